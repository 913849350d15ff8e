"""The numbers in a grid's cells: read, scaled and added up."""

import numpy as np
import pyarrow as pa

from wardlife.config.inputs import Source
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.contract import AREAS, Contract, says_scaled
from wardlife.inputs.findings import quoted
from wardlife.inputs.input_rows import TextColumn, finite
from wardlife.inputs.layout.grid import Grid
from wardlife.inputs.layout.headings import Layout
from wardlife.inputs.layout.numbers import parse_numbers
from wardlife_kernels.arrays import Bools, Floats, Ints


def numbers_in(
    grid: Grid, layout: Layout, at: Ints, contract: Contract, settings: Source
) -> tuple[dict[str, TextColumn], dict[str, Floats], str | None]:
    """The cells as written, their values and the decimal mark, which the columns of numbers settle together."""
    positions = {name: [i] for name, i in layout.columns.items() if name not in contract.labels}
    if layout.across:
        positions[contract.numbers[0]] = list(layout.across)
    if contract is AREAS:
        spare = {
            name: i
            for i, name in enumerate(layout.headings)
            if name[:1].isalpha() and i not in layout.columns.values()
        }
        positions = {name: [i] for name, i in spare.items() if name not in contract.columns} | positions
    if not positions:
        return {}, {}, None
    cells, stored, typed = {}, {}, []
    for name, group in positions.items():
        cells[name] = TextColumn.interleaved([grid.columns[i].take(at) for i in group]).compacted()
        if grid.stored:
            absent = np.full(len(grid), np.nan)
            stored[name] = np.stack([grid.stored.get(i, absent)[at] for i in group], axis=1).ravel()
        written = cells[name].overwritten(~np.isnan(stored[name]), "").compacted() if stored else cells[name]
        typed.append(written.renamed(settings.labels.get(name, {})))
    texts = pa.chunked_array([column.dictionary for column in typed])
    values, decimal = parse_numbers(texts, settings.decimal, grid.delimiter)
    numbers, start = {}, 0
    for name, column in zip(positions, typed, strict=True):
        numbers[name] = values[start : start + len(column.dictionary)][column.codes]
        start += len(column.dictionary)
        if stored:
            numbers[name] = np.where(np.isnan(stored[name]), numbers[name], stored[name])
    return cells, numbers, decimal


def scaled(
    grid: Grid, layout: Layout, numbers: dict[str, Floats], contract: Contract, settings: Source
) -> dict[str, Floats]:
    """Counts in thousands give the right rates, if both tables are, and an interval thirty times too wide."""
    if settings.scale is not None:
        return {name: values * settings.scale for name, values in numbers.items()}
    if contract.name in layout.columns and says_scaled(
        heading := layout.headings[layout.columns[contract.name]]
    ):
        message = f"its heading, {quoted(heading)}, says that the counts are scaled. For thousands, set scale = 1000"
        raise InputError(Problem(grid.source, message))
    return numbers


def total_in(grid: Grid, layout: Layout, records: Bools, contract: Contract, settings: Source) -> float:
    if settings.one_row_per_death:
        return float(records.sum())
    counts = numbers_in(grid, layout, np.flatnonzero(records), contract, settings)[1][contract.name]
    return float(finite(counts).sum() * (settings.scale or 1))
