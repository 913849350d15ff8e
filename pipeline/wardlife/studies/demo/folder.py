"""Replace the demonstration's own files in a folder, and never anyone else's.

A newcomer may well put real data under a demonstration file's name. So a file is ours only if its content
is in the record of what was generated there.
"""

import hashlib
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from wardlife.core.disk import move, writing_in
from wardlife.core.errors import InputError, Problem

RECORD = ".wardlife-demo.sha256"
_STAGING = ".wardlife-demo.partial"
_LOCK = ".wardlife-demo.lock"


@contextmanager
def replacing(folder: Path, names: Sequence[str]) -> Iterator[Path]:
    """Give a place to write `names`, then move them into `folder`. The last is there only if all are."""
    _refuse_other_data(folder, names)
    folder.mkdir(parents=True, exist_ok=True)
    staging = folder / _STAGING
    with writing_in(folder), FileLock(folder / _LOCK):
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir()
        try:
            yield staging
            _move_in(staging, folder, names)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def _refuse_other_data(folder: Path, names: Sequence[str]) -> None:
    nearest = next(
        path for path in (folder, *folder.absolute().parents) if path.exists() or path.is_symlink()
    )
    if not nearest.is_dir():
        raise InputError(Problem(str(nearest), "is not a folder"))
    if not folder.exists():
        return
    if recorded := _recorded(folder):
        message = (
            "holds files that were changed after `wardlife demo` made them. Move them, or name a new folder"
        )
        found = [folder / name for name in names if (folder / name).exists()]
        others = [path.name for path in found if not path.is_file() or _entry(path) not in recorded]
    else:
        message = "holds files that `wardlife demo` did not make. Name a new or empty folder"
        others = sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))
    if others:
        raise InputError(Problem(str(folder), message, len(others), tuple(others), noun="file"))


def _move_in(staging: Path, folder: Path, names: Sequence[str]) -> None:
    # Old entries stay in the record, so that a move that is cut short leaves only files known to be ours.
    entries = _recorded(folder) | {_entry(staging / name) for name in names}
    (staging / RECORD).write_text(
        "".join(f"{entry}\n" for entry in sorted(entries)), encoding="utf-8", newline="\n"
    )
    move(staging / RECORD, folder / RECORD)
    for name in reversed(names):
        (folder / name).unlink(missing_ok=True)
    for name in names:
        move(staging / name, folder / name)


def _recorded(folder: Path) -> set[str]:
    record = folder / RECORD
    return (
        set(record.read_text(encoding="utf-8", errors="replace").splitlines()) if record.exists() else set()
    )


def _entry(path: Path) -> str:
    with path.open("rb") as file:
        return f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {path.name}"
