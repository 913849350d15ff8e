"""Faults of the disk: outlasted where they pass, and otherwise said so that the user knows where to look."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.5, 3.0, 4.0)
"""Seconds. A virus scanner lets go of a new file within a few."""


@contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    """The system names no path when a write to an open file finds the disk full."""
    try:
        yield
    except OSError as error:
        if error.errno in _NO_ROOM and error.filename is None:
            error.filename = str(folder.absolute())
        raise


def flush(path: Path) -> None:
    """Without this a power cut can leave the new name on empty files, and a network disk hide that it is full."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Some file systems cannot flush a folder.
            raise
    finally:
        os.close(descriptor)


def move(source: Path, target: Path) -> Path:
    """`Path.replace`, which Windows refuses while another program holds either, or a file inside one."""
    if sys.platform != "win32":
        return source.replace(target)
    for pause in _PAUSES:
        with suppress(PermissionError):
            return source.replace(target)
        time.sleep(pause)
    try:
        return source.replace(target)
    except PermissionError as error:
        advice = "If it is open in another program, such as Excel, close it and try again"
        raise PermissionError(f"{source} cannot be moved to {target} ({error.strerror}). {advice}") from None
