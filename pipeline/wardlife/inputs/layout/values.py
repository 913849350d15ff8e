"""Parse, scale and add up the numbers in a grid's cells."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from wardlife.config.inputs import Source
from wardlife.core.errors import InputError, Problem, raise_if_found
from wardlife.core.language import message
from wardlife.inputs.findings import Findings, problem_from_mask, quote_cell
from wardlife.inputs.layout.headings import TableLayout
from wardlife.inputs.layout.numbers import parse_numbers
from wardlife.inputs.table.contract import AREAS, DEATHS, Contract, says_scaled
from wardlife.inputs.table.grid import CellGrid
from wardlife.inputs.table.input_rows import TextColumn, finite_or_zero
from wardlife_kernels.arrays import Bools, Floats, Ints

_WEIGHTED = message(
    "The deaths are weighted. The confidence intervals treat them as if all had been counted, and so are too narrow "
    "where the weights are above 1: by a factor of about 1.4 for a weight of 2."
)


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
    at = np.flatnonzero(records)
    if settings.one_row_per_death:
        counts = np.ones(len(at))
    else:
        counts = read_numbers(grid, layout, at, contract, settings)[1][contract.name]
    if settings.weight:
        counts = counts * _read_weights(grid, layout, at, settings).repeat(max(len(layout.across), 1))
    return float(finite_or_zero(counts).sum() * (settings.scale or 1))


def apply_weights(
    grid: CellGrid, layout: TableLayout, at: Ints, deaths: Floats, settings: Source, found: Findings
) -> Floats:
    """Return the deaths of the rows `at` multiplied by the column that `weight` names, and note what that implies.

    Raises `InputError` if a weight is missing or negative.
    """
    weights = _read_weights(grid, layout, at, settings)
    cells = grid.columns[layout.spare_position(settings.weight or "") or 0]

    def describe(row: int) -> str:
        return f"{grid.place(int(at[row]))}: {quote_cell(cells[at[row]])}"

    fault = "a weight is not a number, or is negative"
    remedy = 'If a blank means 1, say so as in labels.weight = { "" = 1 }'
    unusable = ~(np.isfinite(weights) & (weights >= 0))
    raise_if_found(problem_from_mask(unusable, grid.source, fault, describe, remedy=remedy, setting="labels"))
    if (weights != 1).any():
        found.note_once(_WEIGHTED)
    return deaths * weights.repeat(max(len(layout.across), 1))


def _read_weights(grid: CellGrid, layout: TableLayout, at: Ints, settings: Source) -> Floats:
    """Parse the column that the `weight` setting names, in the rows whose positions are `at`."""
    alone = replace(layout, columns={"weight": layout.spare_position(settings.weight or "") or 0}, across={})
    return read_numbers(grid, alone, at, DEATHS, settings)[1]["weight"]
