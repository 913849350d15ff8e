"""Load a user's table for `wardlife init`, guessing its text encoding, worksheet, header row and rows of data."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from wardlife.config.inputs import Source
from wardlife.core.decoding import FALLBACK_ENCODING, guess_encoding
from wardlife.core.disk_faults import read_with_diagnosis
from wardlife.core.errors import InputError
from wardlife.guessing.draft import Answer, DraftSection
from wardlife.guessing.values import RawColumn, sex_in_title
from wardlife.inputs.files.partitions import partition_of
from wardlife.inputs.files.paths import first_bytes, listing_of, shown_path
from wardlife.inputs.formats.format import InputSheet, TableFile, TableFiles
from wardlife.inputs.formats.registry import detect_format
from wardlife.inputs.formats.western import refuse_unless_western
from wardlife.inputs.layout.header import find_header, last_heading_row
from wardlife.inputs.layout.selection import fill_down_labels
from wardlife.inputs.table.cells import MARKS, NUMBER
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.grid import CellGrid

MOST_SHEETS_OFFERED = 4


def load_sheets(entry: DraftSection, contract: Contract, folder: Path) -> list[InputSheet]:
    """Load the first file named in the draft settings (`entry`), returning a grid of cells for each of its tables.

    Empty worksheets are skipped. If the file needs an `encoding` setting, a guess is added to `entry`. Raises
    `InputError` if the file cannot be read at all.
    """
    listing = listing_of(entry.sources[0], folder)
    path, root = next(iter((listing.files or dict.fromkeys(listing.unreachable, folder)).items()))
    file = TableFile(
        path, shown_path(path, folder), partition_of(path, root, folder, contract, entry.sources[0])
    )

    def read() -> Sequence[InputSheet]:
        form = detect_format(file, first_bytes(path, file.name))
        return form.sheets(TableFiles([file], file.name, contract, entry.sources[0]))

    try:
        sheets = read_with_diagnosis([path], read)
        for grid in (sheet.grid for sheet in sheets if sheet.grid.encoding == FALLBACK_ENCODING):
            texts = (text for column in grid.columns for text in column.distinct)
            refuse_unless_western(texts, path, file.name)
    except InputError as error:
        needs_encoding = any(problem.setting == "encoding" for problem in error.problems)
        if not needs_encoding or not (likely := guess_encoding(path, file.name)):
            raise
        entry.guess("encoding", likely, "from few words. Check that the names of the areas read rightly.")
        sheets = read_with_diagnosis([path], read)
    held = [sheet for sheet in sheets if len(sheet.grid)] or sheets
    return [
        replace(s, grid=s.grid if s.grid.partition else s.grid.in_partition(file.partition)) for s in held
    ]


def guess_header(grid: CellGrid, contract: Contract, settings: Source) -> int:
    """Return the position of a table's last header row, even if its headings are not recognised.

    The usual search can then mistake a data row for the header. The mistake shows because that row's labels recur in
    other rows, and the nearest row above it that is not data is returned instead.
    """
    top, (found, _) = grid.top(), find_header(grid, contract, settings)
    if not grid.has_notes:
        return found

    def is_record(row: int) -> bool:
        cells = [
            (cell, column.equals(cell)) for column, cell in zip(grid.columns, top[row], strict=True) if cell
        ]
        if not cells or not re.match(NUMBER, cells[-1][0]):
            return False
        heads_blocks = np.logical_and.reduce([same for _, same in cells]).sum() > 1
        recur = [same.sum() > 2 for cell, same in cells if not re.match(NUMBER, cell)]
        return not heads_blocks and all(recur or [same.sum() > 2 for _, same in cells[:-1]])

    if not is_record(found):
        return last_heading_row(top, found, contract)
    return next((row for row in range(found, -1, -1) if any(top[row]) and not is_record(row)), found)


def choose_sheet(sheets: list[InputSheet], entry: DraftSection) -> InputSheet:
    """Return a worksheet that holds counts, and record in the draft settings (`entry`) which worksheets to read.

    The table's layout is then guessed from the worksheet returned. Worksheets of notes are recognised by holding few
    numbers. If several hold counts and they are not one for each sex, the user is asked to choose.
    """
    sizes = [sum(int(column.matches(r"^\d").sum()) for column in sheet.grid.columns) for sheet in sheets]
    tables = [sheet for sheet, size in zip(sheets, sizes, strict=True) if 4 * size >= max(sizes)]
    by_sex = {
        sex: [sheet for sheet in tables if sex_in_title(sheet.name) == sex] for sex in ("male", "female")
    }
    if all(len(each) == 1 for each in by_sex.values()):
        entry.guess("sheets", {sex: each[0].name for sex, each in by_sex.items()}, "a sheet for each sex.")
        return replace(by_sex["male"][0], settings=sheets[0].settings.model_copy(update={"sex": "male"}))
    if len(tables) > 1:
        names = [sheet.name for sheet in tables]
        entry.ask(
            "which sheets hold the counts?",
            *(Answer("This sheet alone", {"sheet": name}) for name in names[:MOST_SHEETS_OFFERED]),
            Answer("Each sheet holds a part of them", {"sheet": names}),
            Answer("Each sheet holds one area", {"sheet": names, "sheets": "areas"}),
        )
    elif len(sheets) > 1:
        entry.guess("sheet", tables[0].name, "the other sheets hold few numbers.")
    return tables[0]


def body_columns(
    grid: CellGrid, header: int, headings: Sequence[str], *, counted: bool = True
) -> list[RawColumn]:
    """Return the columns of a grid with only their data rows, leaving out the title, headings and notes.

    A data row has at least two filled cells. If the table is `counted` (holds counts), one must be a number or a
    suppression mark.
    """
    body = np.arange(len(grid)) > header
    body &= sum((~column.blank).astype(np.int16) for column in grid.columns) > 1
    if counted:
        body &= np.logical_or.reduce([column.matches(f"{NUMBER}|^({MARKS})$") for column in grid.columns])
    columns = []
    for at, (heading, cells) in enumerate(zip(headings, grid.columns, strict=False)):
        name = heading if headings.count(heading) == 1 and re.search(r"[^\W\d]", heading) else at + 1
        columns.append(RawColumn(at, heading, cells.take(body), name))
    return columns


def guess_fill_down(columns: Sequence[RawColumn], entry: DraftSection) -> list[RawColumn]:
    """Fill blank labels from the row above, if the table writes each label only on the first row that it applies to.

    In that case `fill_down` is also set in the draft settings, `entry`. Otherwise the columns are returned unchanged.
    """
    sparse = [c for c in columns if c.texts and c.cells[0] and c.cells.blank.mean() >= 0.45]
    if not any(not each.is_numeric or each is columns[0] for each in sparse):
        return list(columns)
    entry.guess("fill_down", True, "labels are on a block's first row only.")
    cells = fill_down_labels({each.position: each.cells for each in sparse})
    return [replace(each, cells=cells.get(each.position, each.cells)) for each in columns]
