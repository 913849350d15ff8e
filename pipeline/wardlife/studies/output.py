"""Write a study's tables and pictures: all of them or none, and never over anyone else's files."""

import hashlib
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from wardlife.core.disk import move, writing_in
from wardlife.core.errors import InputError, Problem
from wardlife.core.tables import TEXT, Table
from wardlife.core.text import SIMULATED
from wardlife.studies.pictures import Picture

README = "README.txt"
_RECORD = ".wardlife-study"
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


@dataclass(frozen=True)
class StudyFolder:
    """New, empty, or holding just an unchanged earlier run of the same study, which is replaced.

    Make it before the work, so that a folder that cannot be used is refused at once.
    """

    path: Path
    command: str
    """Such as `wardlife study fines`."""

    def __post_init__(self) -> None:
        self._earlier_files()

    def write(
        self,
        tables: Iterable[Table],
        pictures: Mapping[str, Picture],
        *,
        notes: Sequence[str] = (),
        simulated: bool = False,
    ) -> None:
        """`NAME.csv`, `NAME.png`, and a README with the notes and the meaning of every column.

        If the data is simulated, every file says so.
        """
        tables = list(tables)
        files = {f"{table.spec.name}.csv": _csv(table.frame, simulated) for table in tables}
        files |= {f"{name}.png": picture.render(SIMULATED * simulated) for name, picture in pictures.items()}
        files[README] = _readme([self.command, *[SIMULATED] * simulated, *notes], tables, pictures).encode()
        files[_RECORD] = "\n".join([self.command, *(_entry(*file) for file in files.items())]).encode()
        with writing_in(self.path):
            self._replace_with(files)

    def _replace_with(self, files: Mapping[str, bytes]) -> None:
        """The folder itself stays, since it may be a link, a mount or the working directory."""
        earlier = self._earlier_files()
        made = not self.path.exists()
        self.path.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=f"{_RECORD}-", dir=self.path))
        try:
            for name, content in files.items():
                (staging / name).write_bytes(content)
            _move_all(
                [(path, staging / f"{path.name}.earlier") for path in earlier]
                + [(staging / name, self.path / name) for name in sorted(files)]
            )
        finally:
            shutil.rmtree(staging)
            if made and not any(self.path.iterdir()):
                self.path.rmdir()

    def _earlier_files(self) -> list[Path]:
        places = (self.path, *self.path.absolute().parents)
        nearest = next(place for place in places if place.exists() or place.is_symlink())
        if not nearest.is_dir():
            raise InputError(Problem(str(nearest), "is not a folder"))
        found = sorted(self.path.glob("[!.]*"))
        record = self.path / _RECORD
        lines = record.read_text(encoding="utf-8", errors="replace").splitlines() if record.is_file() else []
        ours = lines[1:] if lines[:1] == [self.command] else []
        others = [
            path.name
            for path in found
            if not (ours and path.is_file() and _entry(path.name, path.read_bytes()) in ours)
        ]
        if others:
            message = (
                f"holds files that `{self.command}` did not make, or that were changed since. "
                "Give --out a new or empty folder"
            )
            raise InputError(Problem(str(self.path), message, len(others), tuple(others), noun="file"))
        return found + [record] * record.is_file()


def _move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    """If one fails, those before it are undone."""
    done = []
    try:
        for source, target in moves:
            done.append((move(source, target), source))
    except BaseException:
        for target, source in reversed(done):
            move(target, source)
        raise


def _entry(name: str, content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()}  {name}"


def _csv(frame: pd.DataFrame, simulated: bool) -> bytes:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    texts = frame.select_dtypes(["object", "string", "category"])
    inert = {name: texts[name].astype(TEXT).str.replace(_FORMULA, r"'\1", regex=True) for name in texts}
    marked = frame.assign(**inert, **({"data": "simulated"} if simulated else {}))
    return marked.to_csv(index=False, lineterminator="\n").encode("utf-8-sig")


def _readme(notes: Sequence[str], tables: Sequence[Table], pictures: Mapping[str, Picture]) -> str:
    paragraphs = [*notes]
    for spec in (table.spec for table in tables):
        columns = (f"    {name}: {meaning}" for name, meaning in spec.columns.items())
        paragraphs.append("\n".join([f"{spec.name}.csv: {spec.description}", *columns]))
    paragraphs += [f"{name}.png: {picture.title}" for name, picture in pictures.items()]
    return "\n\n".join(paragraphs) + "\n"
