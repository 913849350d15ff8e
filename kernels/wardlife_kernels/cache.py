"""Keep compiled kernels on disk between runs, without letting a fault in that cache stop a run.

Numba's own `cache=True` falls short in three ways, which this module makes good:

- Numba notices a change only in a kernel's own file, though the machine code also holds the constants, tuple
  layouts and kernels of other files. So every cache file is named with a digest of the whole package.
- Numba loads whatever it finds. A truncated file stops every later run, and altered machine code could crash or
  give wrong figures. So every file gets a checksum, and a file that does not match is deleted.
- Numba raises an error when it cannot read or write the cache. Here the kernel is compiled and used all the same.

Numba has no public hook for this. The private names used are `FunctionCache`, `NullCache` and a compiled
function's `_cache`, all in this module.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, NullCache

_STAMPED_FILES = f"*_{'[0-9a-f]' * 8}-*.nb[ic]*"
"""A glob for the cache files and checksum files of any version of the package."""


def _package_digest() -> str:
    """Return a short digest of all the source files of this package."""
    files = sorted(Path(__file__).parent.rglob("[!.]*.py"))
    return hashlib.sha256(b"".join(map(_checksum, files))).hexdigest()[:8]


def _checksum(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).hexdigest().encode()


_STAMP = _package_digest()


def enable_cache(compiled: Any) -> None:
    """Make a function that `numba.njit` returned keep its machine code on disk."""
    compiled.py_func.__qualname__ += f"_{_STAMP}"  # Numba names the cache files after the function.
    compiled._cache = _KernelCache(compiled.py_func)


class _KernelCache(NullCache):  # type: ignore[misc]
    """The disk cache of one compiled function: Numba's own cache, with checksums, and with disk errors ignored."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @cached_property
    def _on_disk(self) -> Any:
        """Numba's disk cache for this function, with damaged files deleted, or None if the cache cannot be used.

        It is not opened until the function is first called, since a run calls few of the compiled functions.
        """
        try:
            cache = FunctionCache(self._function)
            for file in self._own_files(cache):
                if not _matches_checksum(file):
                    file.unlink(missing_ok=True)
        except (RuntimeError, OSError):  # No folder can be written, or a damaged file cannot be deleted.
            return None
        return cache

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the cached machine code for these argument types, or None to have Numba compile it."""
        with suppress(OSError):
            return self._on_disk and self._on_disk.load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Save newly compiled code with its checksums, and delete the files of other versions of the package."""
        if self._on_disk is None:
            return
        try:
            _delete_stale_files(Path(self._on_disk.cache_path))
            self._on_disk.save_overload(signature, compiled)
            for file in self._own_files(self._on_disk):
                _checksum_file(file).write_bytes(_checksum(file))
        except OSError:
            # Numba's index may name code that was never written, so no later save may give it a valid checksum.
            self._on_disk = None

    def _own_files(self, cache: Any) -> list[Path]:
        return list(Path(cache.cache_path).glob(f"*.{self._function.__qualname__}-*.nb[ic]"))


def _delete_stale_files(folder: Path) -> None:
    """Delete the cache files that other versions of the package left in this folder."""
    for file in list(folder.glob(_STAMPED_FILES)):
        if f"_{_STAMP}-" not in file.name:
            with suppress(OSError):  # The file may belong to another user.
                file.unlink()


def _checksum_file(file: Path) -> Path:
    return file.with_name(f"{file.name}.sha256")


def _matches_checksum(file: Path) -> bool:
    try:
        return _checksum_file(file).read_bytes() == _checksum(file)
    except OSError:
        return False
