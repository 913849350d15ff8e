"""Read Excel (xlsx and xls) and OpenDocument (ods) workbooks with the calamine library."""

import re
import struct
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from xml.etree.ElementTree import ParseError

import numpy as np
import pandas as pd
import pyarrow as pa

from wardlife.config.inputs import Source
from wardlife.core.disk_faults import unreadable_file
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.unpacking import check_archive_size, is_unpacking_error
from wardlife.inputs.findings import Findings, format_items, quote_cell
from wardlife.inputs.formats.format import FileFormat, InputSheet, TableFile, TableFiles
from wardlife.inputs.formats.ods_faults import ods_faults
from wardlife.inputs.formats.workbook_extent import check_ods_extent, check_xls_extent, check_xlsx_extent
from wardlife.inputs.formats.xls_faults import xls_faults
from wardlife.inputs.formats.xlsx_faults import sheet_xml, xlsx_faults
from wardlife.inputs.layout.faults import problem_from_faults, with_faults
from wardlife.inputs.layout.header import find_header
from wardlife.inputs.layout.shape import try_layout
from wardlife.inputs.layout.sheet import read_sheet
from wardlife.inputs.table.contract import Contract, normalise_heading
from wardlife.inputs.table.grid import CellGrid, numeric_values
from wardlife.inputs.table.input_rows import TablePart, TextColumn, text_of

_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")
_MALFORMED = (ParseError, struct.error, LookupError, ValueError, OverflowError, RuntimeError)
"""The errors that come of searching a workbook whose parts are missing, garbled or protected."""
LARGEST_UNPACKED = 1_000_000_000
"""The size, in bytes after decompression, of the largest workbook that is read."""


class Workbook:
    """An input workbook that has been opened for reading.

    `names` lists all its worksheets, and `visible` lists the worksheets that are not hidden.
    """

    def __init__(self, given: TableFiles) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        (file,), self._header_row = given.members, given.settings.header_row
        self.file, self.source, self._partition = file.path, file.name, file.partition
        with _reporting_damage(self.source), self.file.open("rb") as stream:
            self._is_zip = stream.read(2) == b"PK"
            _check_size(self.file, self.source, is_zip=self._is_zip)
            stream.seek(0)
            self._book = CalamineWorkbook.from_filelike(stream)
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    def grid(self, name: str) -> CellGrid:
        """Read the named worksheet into a grid of cells, with a column for each label that the file's folders give."""
        source = f"{self.source}, sheet {name!r}"
        with _reporting_damage(self.source):
            if self._is_zip:
                with zipfile.ZipFile(self.file) as archive:
                    if xml := sheet_xml(archive, name):
                        check_xlsx_extent(xml[1], source)
            rows = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        columns, stored = [], {}
        filled = [number for number, row in enumerate(rows) if row.count("") < len(row)]
        places = np.zeros(len(rows), np.int32)  # Every empty row shares the first place.
        places[filled] = np.arange(1, len(filled) + 1)
        table = [[""] * len(rows[0]), *(rows[number] for number in filled)] if rows else []
        for position, cells in enumerate(np.array(table, dtype=object).T):
            codes, values = pd.factorize(cells, use_na_sentinel=False)
            if len(values) == 1:
                columns.append(TextColumn.constant("", len(rows)))
                stored[position] = np.broadcast_to(np.nan, len(rows))
                continue
            texts = pa.array(map(text_of, values), pa.string())
            columns.append(TextColumn(codes.astype(np.int32)[places], texts).trimmed())
            stored[position] = numeric_values(values)[codes[places]]
        header = self._header_row and self._header_row - 1
        grid = CellGrid(source, "workbook", columns, lambda row: f"row {row + 1}", stored, header=header)
        return grid.in_partition(self._partition)

    def with_faults(self, name: str, grid: CellGrid) -> CellGrid:
        """Return a worksheet's grid with its error cells and uncalculated formulas blanked and recorded.

        The file must be searched for these cells, because calamine returns an error as an empty cell, and a formula
        as whatever result was saved with it.
        """
        with _reporting_damage(self.source):
            if not self._is_zip:
                position = self._book.sheet_names.index(name)
                return with_faults(grid, xls_faults(self.file.read_bytes(), position))
            with zipfile.ZipFile(self.file) as archive:
                find = ods_faults if "content.xml" in archive.namelist() else xlsx_faults
                return with_faults(grid, find(archive, name))


@contextmanager
def _reporting_damage(source: str) -> Iterator[None]:
    """Turn the errors that a damaged workbook causes in the `with` block into an `InputError`."""
    from python_calamine import CalamineError

    try:
        yield
    except BaseException as error:
        is_panic = "Panic" in type(error).__name__  # A panic in calamine has no class that can be imported.
        is_malformed = isinstance(error, (CalamineError, *_MALFORMED)) and not isinstance(error, InputError)
        if not (is_panic or is_malformed or is_unpacking_error(error)):
            raise
        fault = f"cannot be read as a workbook: it is damaged, cut off, protected or not one ({error})"
        raise unreadable_file(source, fault) from None


def _check_size(file: Path, source: str, *, is_zip: bool) -> None:
    """Raise `InputError` if a workbook is too large to open. An xlsx worksheet is checked later, if it is read."""
    with zipfile.ZipFile(file) if is_zip else nullcontext() as archive:
        size = check_archive_size(archive, source) if archive else file.stat().st_size
        if size > LARGEST_UNPACKED:
            fault = f"unpacks to {size / 1e6:,.0f} MB. The limit is {LARGEST_UNPACKED / 1e6:,.0f} MB"
            raise InputError(Problem(source, fault, remedy="Save it as CSV"))
        if not archive:
            check_xls_extent(file.read_bytes(), source)
        elif "content.xml" in archive.namelist():
            check_ods_extent(archive.read("content.xml"), source)


def _open(files: TableFiles, found: Findings) -> list[TablePart]:
    """Read the worksheets that the settings name or, if they name none, the one worksheet that holds the table."""
    book, contract, settings = Workbook(files), files.contract, files.settings
    wanted = settings.settings_by_sheet(book.visible)
    chosen = {_sheet_named(book, sheet): own for sheet, own in wanted}
    if len(chosen) < len(wanted):
        raise InputError(Problem(book.source, "the same sheet is named twice", code=Code.INVALID_SETTING))
    parts: list[TablePart] = []
    for name, own in chosen.items():
        parts += read_sheet(book.with_faults(name, book.grid(name)), contract, own, found)
    if not chosen:
        name, grid = _find_table_sheet(book, contract, settings)
        chosen[name] = settings
        parts = read_sheet(book.with_faults(name, grid), contract, settings, found)
    why = "not named in the settings" if wanted else "no such table found"
    unread = [name for name in book.names if name not in chosen]
    if unread := [f"{quote_cell(name)} ({why if name in book.visible else 'hidden'})" for name in unread]:
        found.add_description(contract.name, f"  sheets not read: {format_items(unread, 40)}")
    return parts


def _sheet_named(book: Workbook, name: str) -> str:
    """Return the name of the worksheet that a setting means, allowing for differences of case and spacing."""
    if name in book.names:
        return name
    matches = [each for each in book.names if normalise_heading(each) == normalise_heading(name)]
    if len(matches) != 1:
        sheets = format_items(map(quote_cell, book.names))
        message = f"has no sheet {quote_cell(name)}. Its sheets are {sheets}"
        raise InputError(Problem(book.source, message, code=Code.INVALID_SETTING))
    return matches[0]


def _find_table_sheet(book: Workbook, contract: Contract, settings: Source) -> tuple[str, CellGrid]:
    """Return the name and the cells of the one worksheet that holds the table.

    Worksheets of contents and notes are ignored. If two worksheets could each be the table, `InputError` is raised.
    """
    grids = {name: book.grid(name) for name in book.visible or book.names}
    scores = {}
    for name, grid in grids.items():
        with suppress(InputError):  # A worksheet in which no header row can be found is skipped.
            _, scores[name] = find_header(grid, contract, settings)
    if not scores:
        unread = [problem_from_faults(book.with_faults(name, grid)) for name, grid in grids.items()]
        raise InputError(next(filter(None, unread), Problem(book.source, "is empty")))
    fitting = [name for name in scores if try_layout(grids[name], contract, settings)]
    best = fitting or [name for name, points in scores.items() if points == max(scores.values())]
    if len(best) > 1:
        fault = f"the table could be on any of the sheets {format_items(map(quote_cell, best))}"
        remedy = 'Choose with sheet = "…", a list of them, or sheets = { male = "…", female = "…" }'
        remedy += ', or sheets = "areas"'
        raise InputError(Problem(book.source, fault, remedy=remedy, setting="sheet"))
    return best[0], grids[best[0]]


def _load_sheets(files: TableFiles) -> list[InputSheet]:
    book = Workbook(files)
    return [InputSheet(book.grid(name), files.settings, name) for name in book.visible]


def _recognises(file: TableFile, start: bytes) -> bool:
    """Return whether a file is a workbook. A zip archive is one only if it has a workbook's files inside."""
    if not start.startswith(b"PK\x03\x04"):
        return start.startswith(b"\xd0\xcf\x11\xe0")
    # A damaged archive is reported as a workbook, unless its name says that it is a plain zip archive.
    is_named_zip = file.path.suffix.lower() == ".zip"
    on_damage = suppress(zipfile.BadZipFile) if is_named_zip else _reporting_damage(file.name)
    with on_damage, zipfile.ZipFile(file.path) as archive:
        return any(re.match(r"(?i)xl[/\\]|content\.xml|\[content_types", name) for name in archive.namelist())
    return False


WORKBOOK = FileFormat(_ENDINGS, _recognises, _open, _load_sheets)
