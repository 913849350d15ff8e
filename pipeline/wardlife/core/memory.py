"""Hand memory back to the system between large steps."""

import ctypes
import sys
from contextlib import suppress

import pyarrow as pa


def release_freed_memory() -> None:
    """glibc keeps what NumPy frees, in pieces too small for the next step: 370 MB after 88,500 areas."""
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):
            ctypes.CDLL(None).malloc_trim(0)
