"""The folder of one year's releases, in which a release appears whole or not at all."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

_RELEASE_NAME = re.compile(r"r([0-9]{3,})")


@dataclass(frozen=True)
class Shelf:
    folder: Path

    def latest(self) -> Path | None:
        names = (path.name for path in self.folder.glob("r*"))
        numbered = [(int(match[1]), name) for name in names if (match := _RELEASE_NAME.fullmatch(name))]
        return self.folder / max(numbered)[1] if numbered else None

    def after(self, release: Path | None) -> Path:
        return self.folder / f"r{1 if release is None else int(release.name[1:]) + 1:03d}"

    @contextmanager
    def staging(self, release: Path) -> Iterator[Path]:
        folder = self.folder / f".staging-{release.name}"
        folder.mkdir(parents=True)
        try:
            yield folder
            folder.rename(release)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
