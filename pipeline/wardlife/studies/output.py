"""Write a study's tables and pictures to a folder, completely or not at all, without replacing other files.

`as_text` formats a table for the terminal instead.
"""

import hashlib
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from wardlife.core.disk import move, naming_folder_in_errors
from wardlife.core.tables import TEXT, Table
from wardlife.core.text import SIMULATED
from wardlife.studies.pictures import Picture
from wardlife.studies.refusals import files_in_the_way, refuse_unless_folder

README = "README.txt"
_RECORD = ".wardlife-study"
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


@dataclass(frozen=True)
class StudyFolder:
    """The output folder of a study.

    The folder must be new, or empty, or hold only the unchanged files of an earlier run of the same study, which are
    replaced. Anything else raises `InputError` on construction, so construct this before the study's work begins.
    """

    path: Path
    command: str
    """The command that runs the study, such as `wardlife study fines`. It is recorded with the files."""

    def __post_init__(self) -> None:
        self._earlier_files()

    def write(
        self,
        tables: Iterable[Table],
        pictures: Mapping[str, Picture],
        *,
        notes: Sequence[str] = (),
        simulated: bool = False,
        texts: Mapping[str, str] | None = None,
    ) -> None:
        """Write a CSV file for each table, a PNG file for each picture, and a README.

        The README holds the notes and the meaning of every column. If `simulated` is true, every file says that its
        data is simulated. `texts` has the content of any further files, by name.
        """
        tables = list(tables)
        files = {f"{table.spec.name}.csv": _csv(table.frame, simulated) for table in tables}
        files |= {f"{name}.png": picture.render(SIMULATED * simulated) for name, picture in pictures.items()}
        files |= {name: text.encode() for name, text in (texts or {}).items()}
        files[README] = _readme([self.command, *[SIMULATED] * simulated, *notes], tables, pictures).encode()
        files[_RECORD] = "\n".join([self.command, *(_record_line(*file) for file in files.items())]).encode()
        with naming_folder_in_errors(self.path):
            self._replace_with(files)

    def _replace_with(self, files: Mapping[str, bytes]) -> None:
        """Replace the earlier run's files with `files`, given as content by name, and undo the change if it fails.

        The folder itself is never replaced, since it may be a link, a mount point or the working directory.
        """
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
        """Return the files left by an earlier run of this study. Raise `InputError` if the folder holds others."""
        refuse_unless_folder(self.path)
        found = sorted(self.path.glob("[!.]*"))
        record = self.path / _RECORD
        lines = record.read_text(encoding="utf-8", errors="replace").splitlines() if record.is_file() else []
        ours = lines[1:] if lines[:1] == [self.command] else []
        others = [
            path.name
            for path in found
            if not (ours and path.is_file() and _record_line(path.name, path.read_bytes()) in ours)
        ]
        if others:
            fault = f"holds files that `{self.command}` did not make, or that were changed since"
            raise files_in_the_way(self.path, others, fault, "Give --out a new or empty folder")
        return found + [record] * record.is_file()


def as_text(rows: pd.DataFrame, formats: Mapping[str, str]) -> pd.DataFrame:
    """Return the columns of `rows` that have a format string in `formats`, as text, with a dash for a missing value."""
    shown = {name: form for name, form in formats.items() if name in rows}
    texts = {name: rows[name].dropna().map(form.format).astype("str") for name, form in shown.items()}
    return rows[[]].assign(**texts).fillna("-")


def _move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    """Move each file from its source to its target. If a move fails, undo the earlier moves and raise the error."""
    with ExitStack() as undo:
        for source, target in moves:
            move(source, target)
            undo.callback(move, target, source)
        undo.pop_all()  # Every move succeeded, so none is undone.


def _record_line(name: str, content: bytes) -> str:
    """Return a file's line in the record of what the study wrote: its SHA-256 digest and its name."""
    return f"{hashlib.sha256(content).hexdigest()}  {name}"


def _csv(frame: pd.DataFrame, simulated: bool) -> bytes:
    """Encode a table as CSV, with an extra column `data` that says "simulated" if the data is.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    texts = frame.select_dtypes(["object", "string", "category"])
    inert = {name: texts[name].astype(TEXT).str.replace(_FORMULA, r"'\1", regex=True) for name in texts}
    marked = frame.assign(**inert, **({"data": "simulated"} if simulated else {}))
    return marked.to_csv(index=False, lineterminator="\n").encode("utf-8-sig")


def _readme(notes: Sequence[str], tables: Sequence[Table], pictures: Mapping[str, Picture]) -> str:
    """Return the text of the README: the notes, then a description of each table, its columns and each picture."""
    paragraphs = [*notes]
    for spec in (table.spec for table in tables):
        columns = (f"    {name}: {column.description}" for name, column in spec.columns.items())
        paragraphs.append("\n".join([f"{spec.name}.csv: {spec.description}", *columns]))
    paragraphs += [f"{name}.png: {picture.title}" for name, picture in pictures.items()]
    return "\n\n".join(paragraphs) + "\n"
