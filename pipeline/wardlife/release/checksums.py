"""Files known by their content."""

import hashlib
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """A part of a manifest. Unknown keys are ignored, so a later version may add some to the same format."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class Checksum(Record):
    sha256: str
    bytes: int

    @classmethod
    def of(cls, path: Path) -> Self:
        with path.open("rb") as file:
            return cls(sha256=hashlib.file_digest(file, "sha256").hexdigest(), bytes=file.tell())


def files_under(folder: Path) -> list[str]:
    """Named as a manifest names them: relative to the folder, with forward slashes."""
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if not path.is_dir())
