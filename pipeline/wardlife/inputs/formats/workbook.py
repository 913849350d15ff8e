"""xlsx, xls and ods, read by calamine."""

import re
import struct
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from xml.etree.ElementTree import ParseError

import numpy as np
import pandas as pd
import pyarrow as pa

from wardlife.config.inputs import Source
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.unpacking import is_unpacking_error
from wardlife.inputs.contract import Contract, squeezed
from wardlife.inputs.findings import Findings, listed, quoted
from wardlife.inputs.formats.format import File, Files, Format, Sheet
from wardlife.inputs.formats.ods_faults import ods_faults
from wardlife.inputs.formats.xls_faults import xls_faults
from wardlife.inputs.formats.xlsx_extent import refuse_if_vast
from wardlife.inputs.formats.xlsx_faults import sheet_xml, xlsx_faults
from wardlife.inputs.input_rows import Part, TextColumn, text_of
from wardlife.inputs.layout.faults import problem_of, with_faults
from wardlife.inputs.layout.grid import Grid
from wardlife.inputs.layout.header import find_header
from wardlife.inputs.layout.shape import find_shape
from wardlife.inputs.layout.sheet import read_sheet

_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")
LARGEST_UNPACKED = 1_000_000_000


class Workbook:
    def __init__(self, file: Path, source: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self.file, self.source = file, source
        with _reporting_damage(self.source), file.open("rb") as stream:
            self._is_zip = stream.read(2) == b"PK"
            _check_size(file, source, is_zip=self._is_zip)
            stream.seek(0)
            self._book = CalamineWorkbook.from_filelike(stream)
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    def grid(self, name: str, header_row: int | None) -> Grid:
        source = f"{self.source}, sheet {name!r}"
        with _reporting_damage(self.source):
            if self._is_zip:
                with zipfile.ZipFile(self.file) as archive:
                    if xml := sheet_xml(archive, name):
                        refuse_if_vast(xml[1], source)
            rows = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        columns, stored = [], {}
        for position, cells in enumerate(np.array(rows, dtype=object).T if rows else ()):
            codes, values = pd.factorize(cells, use_na_sentinel=False)
            columns.append(
                TextColumn(codes.astype(np.int32), pa.array(map(text_of, values), pa.string())).trimmed()
            )
            stored[position] = np.array([v if type(v) in (int, float) else np.nan for v in values], float)[
                codes
            ]
        return Grid(
            source,
            "workbook",
            columns,
            lambda row: f"row {row + 1}",
            stored,
            header=header_row and header_row - 1,
        )

    def with_faults(self, name: str, grid: Grid) -> Grid:
        """calamine gives an error as an empty cell, and a formula as whatever was saved beside it."""
        with _reporting_damage(self.source):
            if not self._is_zip:
                return with_faults(
                    grid, xls_faults(self.file.read_bytes(), self._book.sheet_names.index(name))
                )
            with zipfile.ZipFile(self.file) as archive:
                find = ods_faults if "content.xml" in archive.namelist() else xlsx_faults
                return with_faults(grid, find(archive, name))


@contextmanager
def _reporting_damage(source: str) -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except BaseException as error:
        is_panic = "Panic" in type(error).__name__  # A panic in calamine has no class that can be imported.
        if not (
            is_panic
            or is_unpacking_error(error)
            or isinstance(error, CalamineError | ParseError | struct.error)
        ):
            raise
        fault = f"cannot be read as a workbook: it is damaged, cut off, protected or not one ({error})"
        raise InputError(Problem(source, fault, code=Code.UNREADABLE_FILE)) from None


def _check_size(file: Path, source: str, *, is_zip: bool) -> None:
    size = file.stat().st_size
    if is_zip:
        with zipfile.ZipFile(file) as archive:
            size = sum(member.file_size for member in archive.infolist())
    if size > LARGEST_UNPACKED:
        message = (
            f"unpacks to {size / 1e6:,.0f} MB. The limit is {LARGEST_UNPACKED / 1e6:,.0f} MB: save it as CSV"
        )
        raise InputError(Problem(source, message))


def _open(files: Files, found: Findings) -> list[Part]:
    (file,), contract, settings = files.members, files.contract, files.settings
    book = Workbook(file.path, file.name)
    wanted = settings.by_sheet(book.visible)
    chosen = {_sheet_named(book, sheet): own for sheet, own in wanted}
    if len(chosen) < len(wanted):
        raise InputError(Problem(file.name, "the same sheet is named twice"))
    parts: list[Part] = []
    for name, own in chosen.items():
        grid = book.grid(name, settings.header_row).in_partition(file.partition)
        parts += read_sheet(book.with_faults(name, grid), contract, own, found)
    if not chosen:
        name, grid = _only_table(book, contract, settings, file)
        chosen[name] = settings
        parts = read_sheet(book.with_faults(name, grid), contract, settings, found)
    why = "not named in the settings" if wanted else "no such table found"
    unread = [name for name in book.names if name not in chosen]
    if unread := [f"{quoted(name)} ({why if name in book.visible else 'hidden'})" for name in unread]:
        found.tell(contract.name, f"  sheets not read: {listed(unread, 40)}")
    return parts


def _sheet_named(book: Workbook, name: str) -> str:
    matches = (
        [name] if name in book.names else [each for each in book.names if squeezed(each) == squeezed(name)]
    )
    if len(matches) != 1:
        message = f"has no sheet {quoted(name)}. Its sheets are {listed(map(quoted, book.names))}"
        raise InputError(Problem(book.source, message))
    return matches[0]


def _only_table(book: Workbook, contract: Contract, settings: Source, file: File) -> tuple[str, Grid]:
    """The one sheet that holds the table. Contents and notes are passed over; a second table is not."""
    grids = {
        name: book.grid(name, settings.header_row).in_partition(file.partition)
        for name in book.visible or book.names
    }
    scores = dict(_scores(grids, contract, settings))
    if not scores:
        unread = [problem_of(book.with_faults(name, grid)) for name, grid in grids.items()]
        raise InputError(next(filter(None, unread), Problem(book.source, "is empty")))
    fitting = [name for name in scores if _fits(grids[name], contract, settings)]
    best = fitting or [name for name, points in scores.items() if points == max(scores.values())]
    if len(best) > 1:
        message = (
            f"the table could be on any of the sheets {listed(map(quoted, best))}. Choose with "
            'sheet = "…", a list of them, or sheets = { male = "…", female = "…" }, or sheets = "areas"'
        )
        raise InputError(Problem(book.source, message))
    return best[0], grids[best[0]]


def _scores(grids: dict[str, Grid], contract: Contract, settings: Source) -> Iterator[tuple[str, int]]:
    for name, grid in grids.items():
        with Findings().collecting():
            yield name, find_header(grid, contract, settings)[1]


def _fits(grid: Grid, contract: Contract, settings: Source) -> bool:
    try:
        find_shape(grid, contract, settings)
    except InputError:
        return False
    return True


def _sheets(files: Files) -> list[Sheet]:
    book, settings = Workbook(files.members[0].path, files.members[0].name), files.settings
    return [Sheet(book.grid(name, settings.header_row), settings, name) for name in book.visible]


def _recognises(file: File, start: bytes) -> bool:
    """Any other zip archive may hold text."""
    if not start.startswith(b"PK\x03\x04"):
        return start.startswith(b"\xd0\xcf\x11\xe0")
    # A damaged archive is reported as a workbook, unless its name says that it is a plain zip archive.
    is_named_zip = file.path.suffix.lower() == ".zip"
    on_damage = suppress(zipfile.BadZipFile) if is_named_zip else _reporting_damage(file.name)
    with on_damage, zipfile.ZipFile(file.path) as archive:
        return any(re.match(r"(?i)xl[/\\]|content\.xml|\[content_types", name) for name in archive.namelist())
    return False


WORKBOOK = Format(_ENDINGS, _recognises, _open, _sheets)
