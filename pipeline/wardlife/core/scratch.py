"""Make temporary folders, and let a later run remove those that a killed run left behind.

A run claims a path by locking a file beside it before making it. The operating system frees the locks of a
process that dies, so a path whose lock can be taken has been abandoned.
"""

import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from wardlife.core.disk import naming_folder_in_errors

_PREFIX = "wardlife-scratch-"
_LOCK = ".lock"


@contextmanager
def claim_path(path: Path) -> Iterator[None]:
    """Mark a path as in use for the length of the block, by locking a file beside it.

    Raises `TimeoutError` at once if a running process has already claimed the path.
    """
    from filelock import FileLock

    lock = path.with_suffix(_LOCK)
    with FileLock(lock, blocking=False, mode=0o600, thread_local=False):
        try:
            yield
        finally:
            with suppress(OSError):
                lock.unlink()


def abandoned_paths(folder: Path, pattern: str) -> Iterator[Path]:
    """Yield each path in a folder that matches a glob pattern and that no running process has claimed.

    Each path is claimed for the caller until the next is asked for. Paths that another user claimed are skipped.
    """
    for path in sorted(folder.glob(pattern)):
        if path.suffix == _LOCK:
            continue
        with ExitStack() as stack:
            try:
                stack.enter_context(claim_path(path))
            except OSError:
                continue
            yield path


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield a temporary folder that only this user can read, and delete it at the end of the block.

    Use it for any temporary file that may hold counts of deaths or people.
    """
    clear_scratch()
    folder = Path(tempfile.gettempdir(), f"{_PREFIX}{uuid.uuid4().hex}")
    with naming_folder_in_errors(folder.parent), claim_path(folder):
        try:
            folder.mkdir(mode=0o700)
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def clear_scratch() -> None:
    """Remove the temporary folders that `scratch_folder` made for runs that were then killed."""
    with suppress(OSError):  # The system may have no usable temporary folder, and this run may not need one.
        for folder in abandoned_paths(Path(tempfile.gettempdir()), f"{_PREFIX}*"):
            shutil.rmtree(folder, ignore_errors=True)
