"""The folder of one year's releases, in which a release appears whole or not at all.

A release is written under a hidden name, flushed to the disk, and renamed. Its writer holds the folder's
lock throughout. The system frees the lock of a process that dies, so a hidden folder that is found by the
holder of the lock is always one that was abandoned.
"""

import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from wardlife.core.disk import flush, move, writing_in
from wardlife.core.errors import InputError, Problem
from wardlife.core.scratch import clear_scratch

_RELEASE_NAME = re.compile(r"r([0-9]{3,})")
_STAGING = ".wardlife-staging-"
_LOCK = ".wardlife-lock"


@dataclass(frozen=True)
class Store:
    folder: Path

    def releases(self) -> list[Path]:
        """In order."""
        names = (path.name for path in self.folder.glob("r*"))
        numbered = [(int(match[1]), name) for name in names if (match := _RELEASE_NAME.fullmatch(name))]
        return [self.folder / name for _, name in sorted(numbered)]

    def latest(self) -> Path | None:
        return next(reversed(self.releases()), None)

    def after(self, release: Path | None) -> Path:
        return self.folder / f"r{1 if release is None else int(release.name[1:]) + 1:03d}"

    def add_after(self, latest: Path | None, write: Callable[[Path], None]) -> bool:
        """Have `write` fill an empty folder, and make that the next release.

        Returns False, having written nothing, if another run has added a release since `latest`.
        """
        with staging_in(self.folder) as staging:
            if self.latest() != latest:
                return False
            write(staging)
            for path in (*staging.rglob("*"), staging):
                flush(path)
            move(staging, self.after(latest))
            flush(self.folder)
        return True

    def clear_up(self) -> None:
        """Remove what a killed run left. A folder that is in use or read-only is left for another time."""
        clear_scratch()
        if (self.folder / _LOCK).exists() or any(self.folder.glob(f"{_STAGING}*")):
            with suppress(OSError), _locked(self.folder, wait=False):
                pass


@contextmanager
def staging_in(folder: Path) -> Iterator[Path]:
    """Lock a folder, and yield a hidden one inside it. `tempfile` would not give that ordinary permissions."""
    staging = folder / f"{_STAGING}{uuid.uuid4().hex}"
    with writing_in(folder), _locked(folder, wait=True):
        try:
            staging.mkdir()
            yield staging
        finally:
            shutil.rmtree(staging, ignore_errors=True)


@contextmanager
def _locked(folder: Path, *, wait: bool) -> Iterator[None]:
    from filelock import FileLock

    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / _LOCK, blocking=wait):
        try:
            for abandoned in folder.glob(f"{_STAGING}*"):
                shutil.rmtree(abandoned, ignore_errors=True)
            yield
        finally:
            # Safe while it is held: a run that was waiting sees that the file has gone, and locks a new one.
            with suppress(OSError):
                (folder / _LOCK).unlink()


def refuse_unless_usable(folder: Path) -> None:
    """For a folder that is to be written in, before the work starts. It need not exist yet."""
    for place in (folder, *folder.resolve().parents):
        if os.path.lexists(place) and not place.is_dir():
            raise InputError(Problem(str(place), "is not a folder, so the output cannot go there"))
        if _RELEASE_NAME.fullmatch(place.resolve().name) and (place / "manifest.json").exists():
            raise InputError(
                Problem(str(place), "is a release, which never changes. Give --out another folder")
            )
