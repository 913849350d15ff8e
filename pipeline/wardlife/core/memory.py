"""Keep freed memory for the next small step, and hand it back to the system between large ones."""

import ctypes
import sys
from collections.abc import Sized
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_MANY_AREAS = 20_000


def is_large(areas: Sized) -> bool:
    """Whether a country has so many that memory matters more than time."""
    return len(areas) > _MANY_AREAS


def keep_freed_memory(megabytes: int = 64) -> None:
    """glibc returns an array of a few megabytes at once, and the next has to be paged in again: a tenth of a run."""
    _glibc("mallopt", _M_MMAP_THRESHOLD, (megabytes << 20) // 4)
    _glibc("mallopt", _M_TRIM_THRESHOLD, megabytes << 20)


def release_freed_memory() -> None:
    """glibc keeps what NumPy frees, in pieces too small for the next step: 370 MB after 88,500 areas."""
    import pyarrow as pa

    pa.default_memory_pool().release_unused()
    _glibc("malloc_trim", 0)


def _glibc(function: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):
            getattr(ctypes.CDLL(None), function)(*arguments)
