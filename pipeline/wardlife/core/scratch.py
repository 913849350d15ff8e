"""What a run leaves outside its output if it is killed, and how the next run knows that it may go.

A run claims a path by locking a file beside it before making it. The system frees the locks of a process that
dies, so a path whose lock can be taken has been abandoned.
"""

import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from wardlife.core.disk import writing_in

_PREFIX = "wardlife-scratch-"
_LOCK = ".lock"


@contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Raises `TimeoutError` at once if a live run has claimed it."""
    from filelock import FileLock

    lock = path.with_suffix(_LOCK)
    with FileLock(lock, blocking=False, mode=0o600, thread_local=False):
        try:
            yield
        finally:
            with suppress(OSError):
                lock.unlink()


def abandoned(folder: Path, pattern: str) -> Iterator[Path]:
    """Each is claimed until the next is asked for. Those in use, and another user's, are passed over."""
    for path in sorted(folder.glob(pattern)):
        if path.suffix == _LOCK:
            continue
        with ExitStack() as stack:
            try:
                stack.enter_context(claimed(path))
            except OSError:
                continue
            yield path


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder that only this user can read. Use it for anything that may hold counts."""
    clear_scratch()
    folder = Path(tempfile.gettempdir(), f"{_PREFIX}{uuid.uuid4().hex}")
    with writing_in(folder.parent), claimed(folder):
        try:
            folder.mkdir(mode=0o700)
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def clear_scratch() -> None:
    """Remove the folders of runs that were killed."""
    with suppress(OSError):  # A run that needs no temporary folder may have none.
        for folder in abandoned(Path(tempfile.gettempdir()), f"{_PREFIX}*"):
            shutil.rmtree(folder, ignore_errors=True)
