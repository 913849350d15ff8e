"""The interface that each file format implements, and the values that are passed to its reader."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from wardlife.config.inputs import Source
from wardlife.core.decoding import FALLBACK_ENCODING
from wardlife.core.disk_faults import diagnosing_failures
from wardlife.core.errors import Code, InputError, Problem
from wardlife.inputs.findings import Findings
from wardlife.inputs.formats.western import refuse_unless_western
from wardlife.inputs.layout.sheet import read_sheet
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.grid import CellGrid
from wardlife.inputs.table.input_rows import TablePart


@dataclass(frozen=True)
class TableFile:
    """One input file, with its name for messages and any column values given by folder names such as `year=2001`."""

    path: Path
    name: str
    """The file's name in messages, which is relative to the configuration's folder where it can be."""
    partition: Mapping[str, str]
    """The labels that folders such as `year=2001` give to every row of the file, by column name."""


@dataclass(frozen=True)
class TableFiles:
    """The files that a reader is asked to read, with the columns that are expected and the user's settings.

    There is one file, unless the format reads several together.
    """

    members: Sequence[TableFile]
    name: str
    """The paths as the configuration gives them, for messages about the files as a whole."""
    contract: Contract
    settings: Source


@dataclass(frozen=True)
class InputSheet:
    """One table of a file as a grid of cells, with the settings by which to interpret the cells.

    The format's reader may have added to the user's settings, as when it knows which column holds the areas.
    """

    grid: CellGrid
    settings: Source
    name: str = ""
    """The name of the worksheet in a workbook. Empty for other formats."""


@dataclass(frozen=True)
class FileFormat:
    """A file format for input tables: how to recognise a file of that format, and how to read one."""

    endings: tuple[str, ...]
    """The file extensions that are picked up from a folder.

    A file with another extension is read only if a path or a glob names it.
    """
    recognises: Callable[[TableFile, bytes], bool]
    """A function that says whether a file is in this format, given the file and its first bytes."""
    read_parts: Callable[[TableFiles, Findings], Sequence[TablePart]]
    """A function that reads the files into batches of rows, or raises `InputError`. Call it through `open`."""
    sheets: Callable[[TableFiles], Sequence[InputSheet]]
    """A function that returns every table in the files as raw cells, from which `wardlife init` guesses settings."""
    reads_together: bool = False
    """Whether all the files of one `[input]` entry are passed to the reader at once, and not one by one."""

    def open(self, files: TableFiles, found: Findings) -> Sequence[TablePart]:
        """Read files of this format, returning a source of rows for each file, worksheet or set of Parquet files.

        A description of how they were read is added to `found`. Raises `InputError` for bad input, and `OSError` for
        a fault of the disk or the network.
        """
        paths = [file.path for file in files.members]
        with diagnosing_failures(paths, lambda: self.read_parts(files, Findings())):
            return self.read_parts(files, found)

    @classmethod
    def of_one_table(
        cls,
        recognises: Callable[[TableFile, bytes], bool],
        sheet: Callable[[TableFile, Contract, Source], InputSheet],
        endings: tuple[str, ...] = (),
    ) -> Self:
        """Build a format whose files each hold one table, from a function `sheet` that reads a file's cells."""

        def sheets(files: TableFiles) -> list[InputSheet]:
            return [sheet(file, files.contract, files.settings) for file in files.members]

        def open_(files: TableFiles, found: Findings) -> list[TablePart]:
            (file,), (only,) = files.members, sheets(files)
            return _sheet_to_parts(file, only, files.contract, found)

        return cls(endings, recognises, open_, sheets)


def _sheet_to_parts(
    file: TableFile, sheet: InputSheet, contract: Contract, found: Findings
) -> list[TablePart]:
    """Convert the cells of a file that holds a single table to rows of input.

    Raises `InputError` if the settings name a worksheet, or if the file was assumed to be in Windows-1252 and its
    labels look as if they are in another encoding.
    """
    if sheet.settings.sheet or sheet.settings.sheets:
        raise InputError(Problem(file.name, "is not a workbook, so has no sheets", code=Code.INVALID_SETTING))
    parts = read_sheet(sheet.grid.in_partition(file.partition), contract, sheet.settings, found)
    if sheet.grid.encoding == FALLBACK_ENCODING and not sheet.settings.encoding:
        names = [name for name in contract.labels if name != "area_name" or not contract.counted]
        columns = (rows.text[n] for part in parts for rows in part.rows() for n in names if n in rows.text)
        refuse_unless_western({text for column in columns for text in column.used}, file.path, file.name)
    return parts


def with_columns(settings: Source, contract: Contract, known: Mapping[str, str | None]) -> Source:
    """Return a copy of the settings that also says which heading holds each column, where the file format fixes that.

    `known` maps each standard column name, such as `area_code`, to its heading in the file, or to None. These are
    added to the setting `columns`, in which the user's own entries take precedence.
    """
    spoken_for = {*settings.columns.values(), *settings.summed_column_names}
    usable = {
        name: heading
        for name, heading in known.items()
        if heading and name in contract.columns and heading not in spoken_for
    }
    return settings.model_copy(update={"columns": usable | settings.columns})
