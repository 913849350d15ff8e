"""SDMX-CSV, whose headings are the identifiers of dimensions, perhaps with their names: `SEX: Sex`."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from wardlife.config.inputs import Source
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.contract import Contract
from wardlife.inputs.formats.delimited import first_lines, text_grid
from wardlife.inputs.formats.format import File, Format, Sheet, with_columns
from wardlife.inputs.layout.grid import Grid

_DIMENSIONS = {
    "area_code": r"REF_AREA|GEO|REGION|(ASGS|LGA)(_\d+)?|ITTER107",
    "sex": r"SEX(_ABS|ISTAT1)?|GENDER",
    "age": r"AGE(_GROUP)?|ETA1?",
    "year": r"TIME_PERIOD",
}


def _recognises(_file: File, start: bytes) -> bool:
    top = first_lines(start)[0]
    return bool(re.match(r'"?(DATAFLOW|STRUCTURE)\b', top)) and "OBS_VALUE" in top


def _sheet(file: File, contract: Contract, settings: Source) -> Sheet:
    grid = text_grid(file, contract, settings)
    identifiers = [column[0].partition(":")[0].upper() for column in grid.columns]
    known = {
        name: next((str(i) for i, each in enumerate(identifiers, 1) if re.fullmatch(pattern, each)), None)
        for name, pattern in (_DIMENSIONS | {contract.name: "OBS_VALUE"}).items()
    }
    grid = replace(grid, form=f"SDMX-CSV, as {grid.form}", header=0)
    if {"UNIT_MULT", "OBS_VALUE"} <= set(identifiers) and settings.scale is None:
        grid = _multiplied(grid, identifiers.index("OBS_VALUE"), identifiers.index("UNIT_MULT"))
    return Sheet(grid, with_columns(settings, contract, known))


def _multiplied(grid: Grid, values: int, multipliers: int) -> Grid:
    """`UNIT_MULT` is a power of ten."""
    powers = grid.columns[multipliers].read(lambda text: text.partition(":")[0] or "0", object)
    powers = pd.to_numeric(np.r_[["0"], powers[1:]], errors="coerce").astype(float)
    if not powers.any():
        return grid
    texts = grid.columns[values]
    numbers = pd.to_numeric(texts.texts, errors="coerce") * 10.0**powers
    if (unclear := np.isnan(numbers) & (powers != 0) & texts.matches(r"\d")).any():
        message = f"UNIT_MULT cannot be applied at {grid.place(int(unclear.argmax()))}. Give scale = 1000 or the like"
        raise InputError(Problem(grid.source, message))
    stored = {values: np.where(powers != 0, numbers, np.nan)}
    return replace(grid, stored=stored, form=f"{grid.form}, multiplied as UNIT_MULT says")


SDMX = Format.of_one_table(_recognises, _sheet)
