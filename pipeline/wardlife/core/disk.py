"""File operations that retry when a file is briefly in use, and name the file or folder when they fail."""

import errno
import os
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_FAULTS_OF_A_FOLDER = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.ENOLCK)
"""The error numbers for a full disk, a quota or size limit, and a disk that has no file locks."""
_RETRY_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.5, 3.0, 4.0)
"""Seconds to wait between attempts to rename on Windows. A virus scanner holds a new file for a few seconds."""


@contextmanager
def naming_folder_in_errors(folder: Path) -> Iterator[None]:
    """Add the folder's path to an `OSError` from the block that says that the disk is full or has no file locks.

    The operating system names no path when an operation on a file that is already open fails.
    """
    try:
        yield
    except OSError as error:
        if error.errno in _FAULTS_OF_A_FOLDER and error.filename is None:
            error.filename = str(folder.absolute())
        raise


@contextmanager
def naming_in_errors(path: Path) -> Iterator[None]:
    """Add a file's path to any operating-system error from the block that names no path of its own."""
    try:
        yield
    except OSError as error:
        if error.errno and error.filename is None:
            error.filename = str(path)
        raise


def check_file_locks(folder: Path) -> None:
    """Raise `OSError`, naming the folder, if its disk cannot lock files. The folder need not exist yet.

    The test uses a temporary file, so it leaves no trace. A folder that cannot be written to passes, since a run may
    turn out to have nothing to write.
    """
    from filelock import lock_descriptor

    existing = next(path for path in (folder, *folder.parents) if path.exists())
    try:
        with tempfile.TemporaryFile(dir=existing, prefix=".wardlife-") as file:
            lock_descriptor(file.fileno(), blocking=False)
    except OSError as error:
        if error.errno in (
            errno.ENOLCK,
            errno.ENOTSUP,
        ):  # For ENOSYS, `filelock` has a substitute for a lock.
            cause = f"{error.strerror}. Output needs a disk with working file locks, and this folder has none"
            raise OSError(error.errno, cause, str(folder.absolute())) from None


def remove_empty_folders(folders: Iterable[Path]) -> None:
    """Remove each of the given folders that is empty, innermost first. Any failure but a disk error is ignored."""
    for folder in sorted(folders, reverse=True):
        try:
            folder.rmdir()
        except OSError as error:
            if error.errno == errno.EIO:
                raise


def flush(path: Path) -> None:
    """Wait until a file's content, or a folder's list of names, has really been stored on the disk.

    Without this, a power cut can leave renamed files empty, and a network disk can fail to report that it is full.
    """
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        with naming_in_errors(path):
            os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Some file systems cannot flush a folder.
            raise
    finally:
        os.close(descriptor)


def move(source: Path, target: Path) -> Path:
    """Rename a file or folder to `target`, replacing any file of that name, and return `target`.

    Windows refuses while another program has either path open, or a file inside one. There the rename is tried again
    for about ten seconds, after which the `PermissionError` says what to do.
    """
    if sys.platform != "win32":
        return source.replace(target)
    for pause in _RETRY_PAUSES:
        with suppress(PermissionError):
            return source.replace(target)
        time.sleep(pause)
    try:
        return source.replace(target)
    except PermissionError as error:
        advice = "If it is open in another program, such as Excel, close it and try again"
        raise PermissionError(f"{source} cannot be moved to {target} ({error.strerror}). {advice}") from None
