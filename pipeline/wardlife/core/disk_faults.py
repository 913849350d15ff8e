"""Tell a fault of the disk or the network from a fault of the file that was being read.

A damaged file is bad input, which its owner must replace. A disk fault says nothing about the file and may pass,
so the read is worth trying again.
"""

import errno
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.stopping import raise_if_stopped

T = TypeVar("T")

_FAULT_NAMES = (
    "EIO ESTALE ETIMEDOUT EAGAIN EBUSY EINTR ENODEV EREMOTEIO ECOMM ENOLINK ENOTCONN "
    "ECONNABORTED ECONNRESET EHOSTDOWN EHOSTUNREACH ENETDOWN ENETRESET ENETUNREACH"
)
_FAULTS = [getattr(errno, name) for name in _FAULT_NAMES.split() if hasattr(errno, name)]
_BLOCK_BYTES = 1 << 20


def is_disk_fault(error: BaseException) -> bool:
    """Return whether an error is a fault of the disk or the network, such as EIO, which may pass.

    A missing file, a refused permission and a full disk are not such faults.
    """
    return isinstance(error, OSError) and error.errno in _FAULTS


def raise_if_disk_fault(error: OSError, path: str | Path) -> None:
    """Raise `error` again, with `path` as its file name, if it comes from a failing disk or network.

    Any other error, such as a missing file, is left for the caller to handle.
    """
    if is_disk_fault(error):
        raise OSError(error.errno, error.strerror, str(path)) from None


def unreadable_file(source: str, fault: str, remedy: str = "", setting: str = "") -> InputError:
    """Return the error by which a reader reports that a file is damaged, or is of a kind that it cannot read."""
    return InputError(Problem(source, fault, code=Code.UNREADABLE_FILE, remedy=remedy, setting=setting))


def read_with_diagnosis(files: Sequence[Path], read: Callable[[], T]) -> T:
    """Call `read`, which reads `files`, and return its result. If it fails, tell a disk fault from a damaged file.

    A disk fault raises `OSError`, and a damaged file raises `InputError`. See `diagnosing_failures` for the details.
    """
    with diagnosing_failures(files, read):
        return read()


@contextmanager
def diagnosing_failures(files: Sequence[Path], read_again: Callable[[], object]) -> Iterator[None]:
    """Wrap a read of `files`, so that it is refused as bad input only if the files themselves are at fault.

    A disk fault comes out as an `OSError` that names the file, and an interruption or a `MemoryError` as itself,
    even where the reader reported damage. A missing or forbidden file comes out as an `InputError`.

    Native libraries may hide why a read failed, and the fault may be over by the time it is looked for. So a report
    of damage is believed only if every byte of the files can be read and `read_again`, which repeats the wrapped
    read, fails too.
    """
    try:
        with _raising_true_cause(files):
            yield
        return
    except InputError as error:
        if all(problem.code is not Code.UNREADABLE_FILE for problem in error.problems):
            raise
    for file in files:
        _read_every_byte(file)
    with _raising_true_cause(files):
        read_again()
    raise OSError(errno.EIO, "A read failed and then succeeded: a fault of the disk or network", _name(files))


def _read_every_byte(file: Path) -> None:
    """Raise an `OSError` that names a file if the disk cannot deliver all of it.

    A file that cannot be opened for another reason, such as its permissions, is left for its reader to report.
    """
    try:
        with file.open("rb") as stream:
            while stream.read(_BLOCK_BYTES):
                pass
    except OSError as error:
        if is_disk_fault(error) or error.filename is None:  # Only a failure to open a file carries its name.
            raise OSError(error.errno, error.strerror, _name([file])) from None


@contextmanager
def _raising_true_cause(files: Sequence[Path]) -> Iterator[None]:
    """Look through the chain of exceptions behind a failed read, and raise the one that explains the failure."""
    # The caller may be handling an earlier failure, which Python adds to the end of the chain.
    unrelated = sys.exception()
    try:
        yield
    except (InputError, OSError) as error:
        raise_if_stopped()
        cause: BaseException | None = error
        while cause is not None and cause is not unrelated:
            if isinstance(cause, KeyboardInterrupt | SystemExit | MemoryError):
                raise cause from None
            if number := _fault_number(cause):
                name = getattr(cause, "filename", None) or _name(files, str(cause))
                raise OSError(number, os.strerror(number), name) from None
            cause = cause.__context__
        if isinstance(error, FileNotFoundError | PermissionError) and error.filename in map(str, files):
            code = Code.MISSING_FILE if isinstance(error, FileNotFoundError) else Code.UNREADABLE_FILE
            problem = Problem(error.filename, f"cannot be read: {error.strerror}", code=code)
            raise InputError(problem) from None
        raise


def _fault_number(error: BaseException) -> int | None:
    """Return the `errno` of the disk fault that an error reports, or None if it reports none.

    A native library may give only the operating system's description of the fault, at the end of a line of its own
    message.
    """
    if isinstance(error, OSError) and error.errno:
        return error.errno if is_disk_fault(error) else None
    text = "" if isinstance(error, InputError) else f"{error}\n"
    return next((number for number in _FAULTS if f": {os.strerror(number)}\n" in text), None)


def _name(files: Sequence[Path], library_message: str = "") -> str:
    """Return the path to report for a failed read of `files`.

    It is the file that `library_message` mentions, or else the longest path that all the files have in common.
    """
    paths = [str(file.absolute()) for file in files]
    named = [path for path in paths if path in library_message]
    return max(named, key=len) if named else os.path.commonpath(paths)
