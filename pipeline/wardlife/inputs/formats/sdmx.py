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
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.grid import CellGrid

_DIMENSIONS = {
    "area_code": r"REF_AREA|GEO|REGION|(ASGS|LGA)(_\d+)?|ITTER107",
    "sex": r"SEX(_ABS|ISTAT1)?|GENDER",
    "age": r"AGE(_GROUP)?|ETA1?",
    "year": r"TIME_PERIOD",
}


def _recognises(_file: TableFile, start: bytes) -> bool:
    top = first_lines(start)[0]
    return bool(re.match(r'"?(DATAFLOW|STRUCTURE)\b', top)) and "OBS_VALUE" in top


def _load_sheet(file: TableFile, contract: Contract, settings: Source) -> InputSheet:
    grid = read_text_grid(file, contract, settings)
    identifiers = [column[0].partition(":")[0].upper() for column in grid.columns]
    applied = ("ACTION", "CONF_STATUS", "OBS_STATUS", "UNIT_MULT")
    grid = replace(grid, applied=[i for i, each in enumerate(identifiers) if each in applied])
    known = {
        name: next((str(i) for i, each in enumerate(identifiers, 1) if re.fullmatch(pattern, each)), None)
        for name, pattern in (_DIMENSIONS | {contract.name: "OBS_VALUE"}).items()
    }
    grid = replace(grid, form=f"SDMX-CSV, as {grid.form}", header=0)
    if {"UNIT_MULT", "OBS_VALUE"} <= set(identifiers) and settings.scale is None:
        grid = _apply_multipliers(grid, identifiers.index("OBS_VALUE"), identifiers.index("UNIT_MULT"))
    return InputSheet(grid, with_columns(settings, contract, known))


def _apply_multipliers(grid: CellGrid, values: int, multipliers: int) -> CellGrid:
    """Convert values that an SDMX file gives in thousands, millions and so on to plain counts.

    Each value is multiplied by ten to the power of its row's `UNIT_MULT`. `values` and `multipliers` are the
    positions of the columns `OBS_VALUE` and `UNIT_MULT`.
    """
    powers = grid.columns[multipliers].read(lambda text: text.partition(":")[0] or "0", object)
    powers = pd.to_numeric(np.r_[["0"], powers[1:]], errors="coerce").astype(float)
    if not powers.any():
        return grid
    texts = grid.columns[values]
    numbers = pd.to_numeric(texts.texts, errors="coerce") * 10.0**powers
    if (unclear := np.isnan(numbers) & (powers != 0) & texts.matches(r"\d")).any():
        fault = f"UNIT_MULT cannot be applied at {grid.place(int(unclear.argmax()))}"
        raise InputError(Problem(grid.source, fault, remedy="Give scale = 1000 or the like", setting="scale"))
    stored = {values: np.where(powers != 0, numbers, np.nan)}
    return replace(grid, stored=stored, form=f"{grid.form}, multiplied as UNIT_MULT says")


SDMX = FileFormat.of_one_table(_recognises, _load_sheet)
