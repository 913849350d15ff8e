"""Numba's cache of compiled kernels, made safe against damaged files and quick to start.

Numba loads whatever it finds there. A file that was cut short stops every later run, and one with altered
machine code could crash or give wrong figures. So each file gets a checksum as it is written, and one that does
not match is deleted before Numba looks. The kernel is then compiled again.
"""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime import rtsys

LATEST_TRIED = (0, 68)
"""The last Numba whose kernels are known to load without its compiler. A later one starts that first."""


class KernelCache(NullCache):  # type: ignore[misc]
    """Touches the disk only when the kernel is first called, since a run calls few of them."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @cached_property
    def _on_disk(self) -> Any:
        try:
            return _CheckedFiles(self._function)
        except (RuntimeError, OSError):  # No folder can be written, or a damaged file cannot be deleted.
            return NullCache()

    def load_overload(self, signature: Any, context: Any) -> Any:
        return self._on_disk.load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        self._on_disk.save_overload(signature, compiled)


class _CheckedFiles(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._mark = f".{function.__qualname__}-"
        for file in self._files():
            if not _is_sound(file):
                file.unlink(missing_ok=True)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import all that it can compile. Code that is compiled needs only its runtime."""
        if numba.version_info.short > LATEST_TRIED:
            return super().load_overload(signature, context)
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        super().save_overload(signature, compiled)
        for file in self._files():
            with suppress(OSError):  # With no checksum, it is only compiled again next time.
                _checksum_file(file).write_bytes(_checksum(file))

    def _files(self) -> list[Path]:
        folder = Path(self.cache_path)
        names = os.listdir(folder) if folder.is_dir() else []  # noqa: PTH208  A glob for each kernel is slow.
        return [folder / name for name in names if self._mark in name and name.endswith((".nbi", ".nbc"))]


def _checksum(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).hexdigest().encode()


def _checksum_file(file: Path) -> Path:
    return file.with_name(f"{file.name}.sha256")


def _is_sound(file: Path) -> bool:
    try:
        return _checksum_file(file).read_bytes() == _checksum(file)
    except OSError:
        return False
