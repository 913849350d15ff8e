"""Parse, scale and add up the numbers in a grid's cells."""

import numpy as np
import pyarrow as pa

from wardlife.config.inputs import Source
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.findings import quote_cell
from wardlife.inputs.layout.headings import TableLayout
from wardlife.inputs.layout.numbers import parse_numbers
from wardlife.inputs.table.contract import AREAS, Contract, says_scaled
from wardlife.inputs.table.grid import CellGrid
from wardlife.inputs.table.input_rows import TextColumn, finite_or_zero
from wardlife_kernels.arrays import Bools, Floats, Ints


def read_numbers(
    grid: CellGrid, layout: TableLayout, at: Ints, contract: Contract, settings: Source
) -> tuple[dict[str, TextColumn], dict[str, Floats], str | None]:
    """Parse the numeric columns of a grid, in the rows whose positions are `at`.

    Returns the cells as written and their values, both by column name, and the decimal mark, which is inferred from
    all the numeric columns together. The counts of a wide table become one column, row by row.
    """
    positions = {name: [i] for name, i in layout.columns.items() if name not in contract.labels}
    if layout.across:
        positions[contract.numbers[0]] = list(layout.across)
    if contract is AREAS:
        taken = layout.columns.values()
        spare = {name: [i] for i, name in enumerate(layout.headings) if name[:1].isalpha() and i not in taken}
        positions = {name: group for name, group in spare.items() if name not in contract.columns} | positions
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


def apply_scale(
    grid: CellGrid, layout: TableLayout, numbers: dict[str, Floats], contract: Contract, settings: Source
) -> dict[str, Floats]:
    """Return the counts multiplied by the `scale` setting, or unchanged if there is no such setting.

    Raises `InputError` if the heading says that the counts are scaled and `scale` is not set. With both tables in
    thousands the death rates would be right, but the confidence intervals about thirty times too wide.
    """
    if settings.scale is not None:
        return {name: values * settings.scale for name, values in numbers.items()}
    heading = layout.headings[layout.columns[contract.name]] if contract.name in layout.columns else ""
    if says_scaled(heading):
        fault = f"its heading, {quote_cell(heading)}, says that the counts are scaled"
        remedy = "For thousands, set scale = 1000"
        raise InputError(Problem(grid.source, fault, remedy=remedy, setting="scale"))
    return numbers


def sum_counts(
    grid: CellGrid, layout: TableLayout, records: Bools, contract: Contract, settings: Source
) -> float:
    """Return the sum of the counts in the rows marked in `records`, after scaling. Unreadable counts add nothing."""
    if settings.one_row_per_death:
        return float(records.sum())
    counts = read_numbers(grid, layout, np.flatnonzero(records), contract, settings)[1][contract.name]
    return float(finite_or_zero(counts).sum() * (settings.scale or 1))
