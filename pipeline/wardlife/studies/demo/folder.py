"""Replace the demonstration's files in a folder, without ever replacing a file that it did not make.

A newcomer may well save real data under the name of a demonstration file. So a file counts as the demonstration's own
only if its digest is in the folder's record of what was generated there.
"""

import hashlib
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from wardlife.core.disk import move, naming_folder_in_errors
from wardlife.studies.refusals import files_in_the_way, refuse_unless_folder

RECORD = ".wardlife-demo.sha256"
_STAGING = ".wardlife-demo.partial"
_LOCK = ".wardlife-demo.lock"


@contextmanager
def staged_files(folder: Path, names: Sequence[str]) -> Iterator[Path]:
    """Yield a temporary folder in which to write the files called `names`, and then move them into `folder`.

    The files are moved in order, so the last is present only if all are. Raises `InputError` at the start if `folder`
    holds data that the demonstration did not make.
    """
    _refuse_other_data(folder, names)
    folder.mkdir(parents=True, exist_ok=True)
    staging = folder / _STAGING
    with naming_folder_in_errors(folder), FileLock(folder / _LOCK):
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir()
        try:
            yield staging
            _move_in(staging, folder, names)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def _refuse_other_data(folder: Path, names: Sequence[str]) -> None:
    """Raise `InputError` if writing the demonstration to `folder` could replace, or mix with, someone's own files."""
    refuse_unless_folder(folder)
    if not folder.exists():
        return
    if recorded := _recorded(folder):
        fault = "holds files that were changed after `wardlife demo` made them"
        remedy = "Move them, or name a new folder"
        found = [folder / name for name in names if (folder / name).exists()]
        others = [path.name for path in found if not path.is_file() or _record_line(path) not in recorded]
    else:
        fault, remedy = "holds files that `wardlife demo` did not make", "Name a new or empty folder"
        others = sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))
    if others:
        raise files_in_the_way(folder, others, fault, remedy)


def _move_in(staging: Path, folder: Path, names: Sequence[str]) -> None:
    """Replace the demonstration's files in `folder` with the new ones in `staging`, first recording their checksums."""
    # Old entries stay in the record, so that every file left by an interrupted move is still recognised.
    entries = _recorded(folder) | {_record_line(staging / name) for name in names}
    text = "".join(f"{entry}\n" for entry in sorted(entries))
    (staging / RECORD).write_text(text, encoding="utf-8", newline="\n")
    move(staging / RECORD, folder / RECORD)
    for name in reversed(names):
        (folder / name).unlink(missing_ok=True)
    for name in names:
        move(staging / name, folder / name)


def _recorded(folder: Path) -> set[str]:
    """Return the lines of the folder's record of generated files, or an empty set if it has no record."""
    record = folder / RECORD
    text = record.read_text(encoding="utf-8", errors="replace") if record.exists() else ""
    return set(text.splitlines())


def _record_line(path: Path) -> str:
    """Return a file's line in the record of generated files: its SHA-256 digest and its name."""
    with path.open("rb") as file:
        return f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {path.name}"
