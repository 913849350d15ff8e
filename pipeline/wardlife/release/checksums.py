"""Identify files by their content, as the manifest of a release does."""

import hashlib
import stat
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict

from wardlife.core.disk import naming_in_errors


class ManifestRecord(BaseModel):
    """The base class of the immutable parts of a manifest.

    Unknown keys are ignored, so that a later version of wardlife may add keys without changing the format version.
    """

    model_config = ConfigDict(frozen=True, defer_build=True)


class Checksum(ManifestRecord):
    """The SHA-256 digest of a file's content, and the file's size in bytes."""

    sha256: str
    bytes: int

    @classmethod
    def of(cls, path: Path) -> Self:
        """Read a file and return its checksum. Any `OSError` names the file."""
        with naming_in_errors(path), path.open("rb") as file:
            return cls(sha256=hashlib.file_digest(file, "sha256").hexdigest(), bytes=file.tell())

    def matches(self, path: Path) -> bool:
        """Return whether there is a file at `path` and it has this checksum."""
        return is_regular_file(path) and self.of(path) == self


def is_regular_file(path: Path) -> bool:
    """Return whether a path leads to a file. A disk error is raised, where `Path.is_file` may return False."""
    try:
        return stat.S_ISREG(path.stat().st_mode)
    except (FileNotFoundError, NotADirectoryError):
        return False


def files_under(folder: Path) -> list[str]:
    """Return the sorted names of all files in a folder and its subfolders.

    The names are written as in a manifest: relative to the folder, with forward slashes.
    """
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if not path.is_dir())
