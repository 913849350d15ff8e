"""What a format must offer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from wardlife.config.inputs import Source
from wardlife.core.decoding import FALLBACK
from wardlife.core.disk_faults import diagnosing_failures
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.contract import Contract
from wardlife.inputs.findings import Findings
from wardlife.inputs.formats.western import refuse_unless_western
from wardlife.inputs.input_rows import Part
from wardlife.inputs.layout.grid import Grid
from wardlife.inputs.layout.sheet import read_sheet


@dataclass(frozen=True)
class File:
    path: Path
    name: str
    """What messages call it."""
    partition: Mapping[str, str]
    """What its folders say of every row in it."""


@dataclass(frozen=True)
class Files:
    """One file or, for a format that reads them together, several."""

    members: Sequence[File]
    name: str
    """The paths that the configuration gives."""
    contract: Contract
    settings: Source


@dataclass(frozen=True)
class Sheet:
    """A table as cells, and the settings to read it with, to which its format may have added."""

    grid: Grid
    settings: Source
    name: str = ""
    """Where the file has several."""


@dataclass(frozen=True)
class Format:
    endings: tuple[str, ...]
    """Those of the files that are taken from a folder. Others are read where a path or a glob names them."""
    recognises: Callable[[File, bytes], bool]
    """Given a file and its first bytes."""
    read_parts: Callable[[Files, Findings], Sequence[Part]]
    """Raises `InputError`."""
    sheets: Callable[[Files], Sequence[Sheet]]
    """The cells of every table in it, for working out settings."""
    reads_together: bool = False
    """All its files under one entry of `[input]` are opened at once."""

    def open(self, files: Files, found: Findings) -> Sequence[Part]:
        paths = [file.path for file in files.members]
        with diagnosing_failures(paths, lambda: self.read_parts(files, Findings())):
            return self.read_parts(files, found)

    @classmethod
    def of_one_table(
        cls,
        recognises: Callable[[File, bytes], bool],
        sheet: Callable[[File, Contract, Source], Sheet],
        endings: tuple[str, ...] = (),
    ) -> Self:
        def sheets(files: Files) -> list[Sheet]:
            return [sheet(file, files.contract, files.settings) for file in files.members]

        def open_(files: Files, found: Findings) -> list[Part]:
            (file,), (only,) = files.members, sheets(files)
            return _read(file, only, files.contract, found)

        return cls(endings, recognises, open_, sheets)


def _read(file: File, sheet: Sheet, contract: Contract, found: Findings) -> list[Part]:
    if sheet.settings.sheet or sheet.settings.sheets:
        raise InputError(Problem(file.name, "is not a workbook, so has no sheets"))
    parts = read_sheet(sheet.grid.in_partition(file.partition), contract, sheet.settings, found)
    if sheet.grid.encoding == FALLBACK and not sheet.settings.encoding:
        names = [name for name in contract.labels if name != "area_name" or not contract.counted]
        columns = (rows.text[n] for part in parts for rows in part.rows() for n in names if n in rows.text)
        refuse_unless_western({text for column in columns for text in column.used}, file.path, file.name)
    return parts


def with_columns(settings: Source, contract: Contract, known: Mapping[str, str | None]) -> Source:
    """Adds the headings that a format gives a fixed meaning. The user's own settings come first."""
    spoken_for = {*settings.columns.values(), *settings.summed}
    usable = {
        name: heading
        for name, heading in known.items()
        if heading and name in contract.columns and heading not in spoken_for
    }
    return settings.model_copy(update={"columns": usable | settings.columns})
