"""Run a kernel on every core.

Kernels release the GIL and ordinary threads run them. Numba's own threading layers are avoided: one
aborts when two threads launch kernels at once, as Prefect and Dask do, and another does not survive a fork.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from itertools import islice
from typing import Any, Self, TypeVar

from numba import config

Item = TypeVar("Item")
Result = TypeVar("Result")

_PIECES_PER_THREAD = 8
_limit: ContextVar[int | None] = ContextVar("threads", default=None)


def thread_count() -> int:
    """Every core, unless `NUMBA_NUM_THREADS` or `using_threads` says fewer."""
    return _limit.get() or config.NUMBA_NUM_THREADS


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    token = _limit.set(count)
    try:
        yield
    finally:
        _limit.reset(token)


def side_by_side(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`work` on each item, a thread for each core. A call from inside one starts no more threads."""
    threads = min(thread_count(), len(items))
    if threads <= 1:
        return [work(item) for item in items]

    def alone(item: Item) -> Result:
        with using_threads(1):
            return work(item)

    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(alone, items))


class Meanwhile:
    """Work that goes on, in the order given, on one more thread. With no core to spare it waits until asked for."""

    def __init__(self, *, allowed: bool = True) -> None:
        self._pool = ThreadPoolExecutor(1) if allowed and thread_count() > 1 else None

    def start(self, work: Callable[[], Result]) -> Callable[[], Result]:
        """Gives a function to call for the result."""
        return self._pool.submit(copy_context().run, work).result if self._pool else cache(work)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)


def one_ahead(items: Iterable[Item]) -> Iterator[Item]:
    """The same items, each made on another thread while the one before is used."""
    if thread_count() == 1:
        yield from items
        return
    source = iter(items)
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(list, islice(source, 1))
        while made := coming.result():
            coming = pool.submit(list, islice(source, 1))
            yield made.pop()


def in_parallel(work: Callable[..., None], count: int, *arguments: Any, fewest: int = 1) -> None:
    """Call `work(start, stop, *arguments)` on pieces that cover `range(count)`.

    Each piece must write only its own part of the output. A call from inside a piece starts no more threads.
    `fewest` is how many make a piece worth handing to one.
    """
    pieces = min(thread_count() * _PIECES_PER_THREAD, count // fewest)
    if min(thread_count(), pieces) <= 1:
        work(0, count, *arguments)
        return
    size = -(-count // pieces)
    side_by_side(lambda start: work(start, min(start + size, count), *arguments), range(0, count, size))
