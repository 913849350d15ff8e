"""Spread work over the processor's cores, using ordinary Python threads.

Kernels release the GIL, so threads run them in parallel. Numba's own threading layers are avoided: one aborts when two
threads launch kernels at once, as Prefect and Dask do, and another does not survive a fork.
"""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from numba import config

Item = TypeVar("Item")
Result = TypeVar("Result")

_PIECES_PER_THREAD = 8
_limit: ContextVar[int | None] = ContextVar("threads", default=None)


def thread_count() -> int:
    """Return the number of threads that parallel work should use.

    Inside a `using_threads` block, this is the number given to that block. Otherwise it is the environment variable
    `NUMBA_NUM_THREADS`, if set. Otherwise it is the number of cores allowed by the process's CPU affinity and by any
    container's CPU quota.
    """
    threads = config.NUMBA_NUM_THREADS  # Without the variable, Numba counts the cores of the CPU affinity.
    if not os.environ.get("NUMBA_NUM_THREADS"):
        threads = min(threads, cpu_quota() or threads)
    return _limit.get() or threads


@cache
def cpu_quota(root: Path = Path("/")) -> int | None:
    """Return the CPU quota that Linux control groups set for this process, rounded up to whole cores.

    Returns None if there is no quota, or none can be read. `root` is the folder that holds `proc` and `sys`.
    """
    try:
        memberships = os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines()
    except OSError:
        return None
    cores = []
    for membership in memberships:
        controllers, _, group = membership.partition(":")[2].partition(":/")
        if not controllers:  # cgroup v2
            mount, names = root / "sys/fs/cgroup", ["cpu.max"]
        elif "cpu" in controllers.split(","):  # cgroup v1
            mount, names = root / "sys/fs/cgroup/cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        # The quota of every enclosing group applies too. A container may see its own group as the top one.
        for folder in (Path(group), *Path(group).parents):
            with suppress(OSError, ValueError):  # A group with no quota has no file, or says "max" or -1.
                text = " ".join((mount / folder / name).read_text() for name in names)
                quota, period = map(int, text.split())
                if quota > 0 and period > 0:
                    cores.append(math.ceil(quota / period))
    return min(cores, default=None)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Make `thread_count` return `count` inside this block. Other threads are not affected."""
    token = _limit.set(count)
    try:
        yield
    finally:
        _limit.reset(token)


def parallel_map(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Call `work` on each item, using up to `thread_count()` threads, and return the results in order.

    Parallel work that `work` itself asks for runs on the calling thread, so threads do not multiply.
    """
    threads = min(thread_count(), len(items))
    if threads <= 1:
        return [work(item) for item in items]

    def alone(item: Item) -> Result:
        with using_threads(1):
            return work(item)

    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(alone, items))


def in_parallel(work: Callable[..., None], count: int, *arguments: Any, fewest: int = 1) -> None:
    """Split `range(count)` into pieces, and call `work(start, stop, *arguments)` for each on a pool of threads.

    Each call must write only its own part of the output. Parallel work that `work` itself asks for starts no more
    threads. `fewest` is the smallest number of items that is worth handing to a thread.
    """
    pieces = min(thread_count() * _PIECES_PER_THREAD, count // fewest)
    if min(thread_count(), pieces) <= 1:
        work(0, count, *arguments)
        return
    size = -(-count // pieces)
    parallel_map(lambda start: work(start, min(start + size, count), *arguments), range(0, count, size))
