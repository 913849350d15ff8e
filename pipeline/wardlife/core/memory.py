"""Keep the memory of a run within bounds when a country has very many areas."""

import ctypes
import sys
from collections.abc import Callable, Sequence, Sized
from contextlib import suppress
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MANY_AREAS = 20_000


def is_large(areas: Sized) -> bool:
    """Return whether a country has so many areas that saving memory matters more than saving time."""
    return len(areas) > _MANY_AREAS


def map_within_memory(work: Callable[[Item], Result], items: Sequence[Item], areas: Sized) -> list[Result]:
    """Call `work` on each item and return the results in order, using threads unless the country is large.

    The C library keeps some of the memory that each thread frees, and `release_freed_memory` cannot reach it.
    """
    from wardlife_kernels.threads import parallel_map  # Imported here, so that `--help` does not load NumPy.

    return [work(item) for item in items] if is_large(areas) else parallel_map(work, items)


def release_freed_memory() -> None:
    """Hand memory that has been freed back to the operating system.

    The GNU C library keeps what NumPy frees, in pieces too small for the next step: 370 MB after 88,500 areas.
    """
    import pyarrow as pa

    pa.default_memory_pool().release_unused()
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):
            ctypes.CDLL(None).malloc_trim(0)
