"""Load a user's table for `wardlife init`, guessing its text encoding, its worksheet and its header row."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from wardlife.config.inputs import Source
from wardlife.core.decoding import FALLBACK_ENCODING, guess_encoding
from wardlife.core.disk_faults import read_with_diagnosis
from wardlife.core.errors import InputError
from wardlife.guessing.draft import DraftSection
from wardlife.inputs.files.partitions import partition_of
from wardlife.inputs.files.paths import first_bytes, listing_of, shown_path
from wardlife.inputs.formats.format import InputSheet, TableFile, TableFiles
from wardlife.inputs.formats.registry import detect_format
from wardlife.inputs.formats.western import refuse_unless_western
from wardlife.inputs.labels import labels
from wardlife.inputs.labels.vocabulary import words
from wardlife.inputs.layout.header import find_header, last_heading_row
from wardlife.inputs.table.cells import NUMBER
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.grid import CellGrid


def load_sheets(entry: DraftSection, contract: Contract, folder: Path) -> list[InputSheet]:
    """Load the first file named in the draft settings (`entry`), returning a grid of cells for each of its tables.

    Empty worksheets are skipped. If the file needs an `encoding` setting, a guess is added to `entry`. Raises
    `InputError` if the file cannot be read at all.
    """
    listing = listing_of(entry.source, folder)
    path, root = next(iter((listing.files or dict.fromkeys(listing.unreachable, folder)).items()))
    file = TableFile(path, shown_path(path, folder), partition_of(path, root, folder, contract, entry.source))

    def read() -> Sequence[InputSheet]:
        form = detect_format(file, first_bytes(path, file.name))
        return form.sheets(TableFiles([file], file.name, contract, entry.source))

    try:
        sheets = read_with_diagnosis([path], read)
        for grid in (sheet.grid for sheet in sheets if sheet.grid.encoding == FALLBACK_ENCODING):
            texts = (text for column in grid.columns for text in column.distinct)
            refuse_unless_western(texts, path, file.name)
    except InputError as error:
        needs_encoding = any(problem.setting == "encoding" for problem in error.problems)
        if not needs_encoding or not (likely := guess_encoding(path, file.name)):
            raise
        reason = "Guessed from few words. Check that the names of the areas read rightly."
        entry.set("encoding", likely, reason)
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
        entry.set("sheets", {sex: each[0].name for sex, each in by_sex.items()}, "A sheet for each sex.")
        return replace(by_sex["male"][0], settings=sheets[0].settings.model_copy(update={"sex": "male"}))
    if len(tables) > 1:
        names = [sheet.name for sheet in tables]
        entry.ask("which sheets hold the counts?", {"sheet": names[0]}, {"sheet": names}, {"sheets": "areas"})
    elif len(sheets) > 1:
        entry.set("sheet", tables[0].name)
    return tables[0]


def sex_in_title(title: str) -> str | None:
    """Return "male" or "female" if a title names exactly one of the two sexes, and otherwise None."""
    sexes = {labels.sex_of(word) for word in words(title).split() if len(word) > 2}
    named = [name for name, sex in (("male", labels.MALE), ("female", labels.FEMALE)) if sex in sexes]
    return named[0] if len(named) == 1 else None
