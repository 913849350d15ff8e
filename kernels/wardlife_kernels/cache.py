"""Keep damaged files out of Numba's cache.

Numba loads whatever it finds there. A file that was cut short stops every later run, and one with altered
machine code could crash or give wrong figures. So each file gets a checksum as it is written, and one that does
not match is deleted before Numba looks. The kernel is then compiled again.
"""

import hashlib
import os
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import event

_guarded: set[Any] = set()


def guard_cache(kernel: Any) -> None:
    """Call it before a kernel's first use. Raises `OSError` if a damaged file cannot be deleted."""
    for file in _files_of(kernel):
        if not _is_sound(file):
            file.unlink(missing_ok=True)
    _guarded.add(kernel)


def _files_of(kernel: Any) -> list[Path]:
    folder, mark = Path(kernel.stats.cache_path), f".{kernel.__qualname__}-"
    names = os.listdir(folder) if folder.is_dir() else []  # noqa: PTH208  A glob for each kernel is slow.
    return [folder / name for name in names if mark in name and name.endswith((".nbi", ".nbc"))]


def _checksum(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).hexdigest().encode()


def _checksum_file(file: Path) -> Path:
    return file.with_name(f"{file.name}.sha256")


def _is_sound(file: Path) -> bool:
    try:
        return _checksum_file(file).read_bytes() == _checksum(file)
    except OSError:
        return False


class _ChecksumWriter(event.Listener, threading.local):  # type: ignore[misc]
    """Numba saves a kernel after it reports the end of compiling, and before it lets go of the compiler's lock."""

    def __init__(self) -> None:
        self._locks_held = 0
        self._compiled: set[Any] = set()

    def on_start(self, started: Any) -> None:
        if started.kind == "numba:compiler_lock":
            self._locks_held += 1
        elif started.data["dispatcher"] in _guarded:
            self._compiled.add(started.data["dispatcher"])

    def on_end(self, ended: Any) -> None:
        if ended.kind == "numba:compiler_lock":
            self._locks_held -= 1
        while self._compiled and not self._locks_held:
            for file in _files_of(self._compiled.pop()):
                with suppress(OSError):  # With no checksum, it is only compiled again next time.
                    _checksum_file(file).write_bytes(_checksum(file))


_writer = _ChecksumWriter()
event.register("numba:compile", _writer)
event.register("numba:compiler_lock", _writer)
