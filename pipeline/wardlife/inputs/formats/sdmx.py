"""Read CSV files that follow SDMX, a standard for exchanging statistics.

Each heading is an identifier, perhaps followed by a name, as in `SEX: Sex`.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from wardlife.config.inputs import Source
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.formats.delimited import first_lines, read_text_grid
from wardlife.inputs.formats.format import FileFormat, InputSheet, TableFile, with_columns
from wardlife.inputs.layout.numbers import parse_numbers
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.grid import CellGrid
from wardlife_kernels.arrays import Bools

_DIMENSIONS = {
    "area_code": r"REF_AREA|GEO|REGION|(ASGS|LGA)(_\d+)?|ITTER107",
    "sex": r"SEX(_ABS|ISTAT1)?|GENDER",
    "age": r"AGE(_GROUP)?|ETA1?",
    "year": r"TIME_PERIOD",
}
_NO_VALUE = {"[missing]": ("H", "K", "L", "M", "O"), "[suppressed]": ("Q",)}
"""The codes of `OBS_STATUS` that say that an observation has no value, under the mark that is put in its place."""
_APPLIED = ("ACTION", "OBS_STATUS", "CONF_STATUS", "UNIT_MULT")
"""The columns that this reader acts on, and that therefore need no warning."""
_NOT_A_DIMENSION = r"ACTION|OBS(ERVATION)?_\w+|CONF_STATUS|UNIT_MULT|DECIMALS"
_CONFIDENTIAL = ("C", "D", "S")
"""The codes of `CONF_STATUS` for an observation that may not be published."""


def _recognises(_file: TableFile, start: bytes) -> bool:
    """Return whether a line near the top has SDMX's headings, which may have been reordered or put under a title."""
    others = r"^\W*(DATAFLOW|STRUCTURE)\b|\b(UNIT.MULT|(OBS|CONF).STATUS|ACTION)\b"
    lines = map(str.upper, first_lines(start))
    return any(re.search("OBS.VALUE", line) and re.search(others, line) for line in lines)


def _load_sheet(file: TableFile, contract: Contract, settings: Source) -> InputSheet:
    """Read an SDMX file, applying its statuses, actions and multipliers.

    The dimensions are named here only if the file is as the standard lays it out. Otherwise they are found from their
    headings, as in any other text.
    """
    grid = read_text_grid(file, contract, settings)
    top = [[cell.partition(":")[0].upper() for cell in row] for row in grid.top()]
    if re.match(r"(DATAFLOW|STRUCTURE)\b", top[0][0]) and "OBS_VALUE" in top[0]:
        known = {
            name: next((str(i) for i, each in enumerate(top[0], 1) if re.fullmatch(pattern, each)), None)
            for name, pattern in (_DIMENSIONS | {contract.name: "OBS_VALUE"}).items()
        }
        grid, settings = replace(grid, header=0), with_columns(settings, contract, known)
    rows = ([cell.replace(" ", "_") for cell in row] for row in top)
    if identifiers := next((row for row in rows if "OBS_VALUE" in row), None):
        grid = replace(grid, form=f"SDMX-CSV, as {grid.form}")
        grid = _apply_actions(_apply_statuses(grid, identifiers), identifiers)
        if "UNIT_MULT" in identifiers and settings.scale is None:
            grid = _apply_multipliers(grid, identifiers, settings.decimal)
        grid = replace(grid, applied=[i for i, name in enumerate(identifiers) if name in _APPLIED])
    return InputSheet(grid, settings)


def _has_code(grid: CellGrid, identifiers: list[str], identifier: str, codes: tuple[str, ...]) -> Bools:
    """Mark the rows that have one of `codes` in the named column. None has, if there is no such column."""
    if identifier not in identifiers:
        return np.zeros(len(grid), bool)
    column = grid.columns[identifiers.index(identifier)]
    return column.read(lambda text: text.partition(":")[0] in codes, bool)


def _with_mark(grid: CellGrid, values: int, rows: Bools, mark: str) -> CellGrid:
    """Put a mark in place of these rows' values, so that they are refused if used, as any suppressed count is."""
    columns = list(grid.columns)
    columns[values] = columns[values].overwritten(rows, mark)
    return replace(grid, columns=columns)


def _apply_statuses(grid: CellGrid, identifiers: list[str]) -> CellGrid:
    """Replace each value that its status shows to be a placeholder by a mark such as `[suppressed]`.

    An office's own file may hold the real values of confidential cells, so those are placeholders only if all are 0.
    """
    values = identifiers.index("OBS_VALUE")
    confidential = _has_code(grid, identifiers, "CONF_STATUS", _CONFIDENTIAL)
    if not grid.columns[values].matches("[1-9]")[confidential].any():
        grid = _with_mark(grid, values, confidential, "[suppressed]")
    for mark, codes in _NO_VALUE.items():
        grid = _with_mark(grid, values, _has_code(grid, identifiers, "OBS_STATUS", codes), mark)
    return grid


def _apply_actions(grid: CellGrid, identifiers: list[str]) -> CellGrid:
    """Carry out the rows whose `ACTION` is to delete an observation, in the order of the file.

    Earlier rows for that observation are blanked. If no later row gives it again, its value becomes `[deleted]`, since
    a count that was withdrawn is unknown and is not zero.
    """
    deletes = _has_code(grid, identifiers, "ACTION", ("D",))
    if not deletes.any():
        return grid
    values = identifiers.index("OBS_VALUE")
    named = zip(grid.columns, identifiers, strict=True)
    keys = [column.texts for column, name in named if not re.fullmatch(_NOT_A_DIMENSION, name)]
    rows = pd.Series(np.arange(len(grid)))
    last_deletion = rows.where(deletes, -1).groupby(keys).transform("max")
    superseded = ((rows <= last_deletion) & (rows < rows.groupby(keys).transform("max"))).to_numpy()
    grid = _with_mark(grid, values, deletes, "[deleted]")
    columns = [column.overwritten(superseded, "") for column in grid.columns]
    return replace(grid, columns=columns, form=f"{grid.form}, with the deletions that ACTION asks for")


def _apply_multipliers(grid: CellGrid, identifiers: list[str], decimal: str | None) -> CellGrid:
    """Convert values that an SDMX file gives in thousands, millions and so on to plain counts.

    Each value is multiplied by ten to the power of its row's `UNIT_MULT`. `decimal` is the decimal mark that the user
    stated, if any. SDMX's own is a point.
    """
    values = identifiers.index("OBS_VALUE")
    texts = grid.columns[values]
    powers = np.where(
        texts.matches(r"\d"), grid.columns[identifiers.index("UNIT_MULT")].read(_power_of_ten, float), 0
    )
    if not powers.any():
        return grid
    if np.isnan(powers).any():
        fault = f"UNIT_MULT is not a power of ten at {grid.place(int(np.isnan(powers).argmax()))}"
        raise InputError(Problem(grid.source, fault, remedy="Give scale = 1000 or the like", setting="scale"))
    decimal = decimal or (None if texts.matches(r"\d,\d").any() else ".")
    numbers = parse_numbers(texts.dictionary, decimal, grid.delimiter)[0][texts.codes] * 10.0**powers
    if (unclear := np.isnan(numbers) & (powers != 0)).any():
        fault = f"UNIT_MULT cannot be applied to the value at {grid.place(int(unclear.argmax()))}"
        remedy = 'If it is a number, give its decimal mark, with decimal = "." or decimal = ","'
        raise InputError(Problem(grid.source, fault, remedy=remedy, setting="decimal"))
    stored = {values: np.where(powers != 0, numbers, np.nan)}
    return replace(grid, stored=stored, form=f"{grid.form}, multiplied as UNIT_MULT says")


def _power_of_ten(text: str) -> float:
    """Parse a cell of `UNIT_MULT`, such as `3: Thousands`. A blank is 0, and any other text is NaN."""
    code = text.partition(":")[0].strip() or "0"
    return float(code) if re.fullmatch(r"[-+]?[0-9]{1,2}(\.0+)?", code) else np.nan


SDMX = FileFormat.of_one_table(_recognises, _load_sheet)
