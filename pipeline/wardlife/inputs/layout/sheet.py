"""Convert a grid of cells to rows with the standard columns of an input, applying the user's settings."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from wardlife.config.inputs import Source
from wardlife.core.errors import Code, InputError, Problem
from wardlife.inputs.findings import Findings, format_items, quote_cell
from wardlife.inputs.labels.dates import parts_of_years
from wardlife.inputs.layout import faults, selection
from wardlife.inputs.layout.age_units import ages_in_years
from wardlife.inputs.layout.column_account import ACCOUNTED, account_for_columns, other_columns
from wardlife.inputs.layout.definitions import note_definitions
from wardlife.inputs.layout.description import (
    compare_title,
    describe_reading,
    warn_of_dropped_unknowns,
)
from wardlife.inputs.layout.headings import TableLayout
from wardlife.inputs.layout.records import find_records
from wardlife.inputs.layout.shape import find_shape, with_measure_kept
from wardlife.inputs.layout.tidying import tidy_rows
from wardlife.inputs.layout.values import apply_scale, apply_weights, read_numbers, sum_counts
from wardlife.inputs.table.contract import AREAS, DEATHS, POPULATION, Contract
from wardlife.inputs.table.grid import CellGrid
from wardlife.inputs.table.input_rows import InputRows, TablePart, TextColumn, finite_or_zero
from wardlife_kernels.arrays import Bools

_LEFT_OUT = "left out by keep or drop"


def read_sheet(grid: CellGrid, contract: Contract, settings: Source, found: Findings) -> list[TablePart]:
    """Convert a grid of cells to rows with the standard columns, and record in `found` how it was read.

    A wide table, such as one with a column for each age, gives one row for each count. The list that is returned has
    one item, which holds all the rows, or is empty if the `keep` and `drop` filters leave none. Raises `InputError`
    if the table cannot be understood.
    """
    with faults.adding_cell_faults(grid):
        grid, layout = find_shape(grid, contract, settings)
        records, notes = find_records(grid, layout.within(len(grid.columns)), contract)
    grid = replace(grid, columns=[*grid.columns, *grid.partition.values()])
    settings = _without_summed_dates(grid, layout, with_measure_kept(grid, layout, contract, settings))
    whole, layout = layout, replace(layout, across=_chosen_across(layout, settings))
    named = _named_columns(grid, layout, settings)
    at = np.flatnonzero(records)
    label_positions = {*named.values(), *(i for name, i in layout.columns.items() if name in contract.labels)}
    columns = {position: grid.columns[position].take(records) for position in label_positions}
    if settings.fill_down:
        columns = selection.fill_down_labels(columns)
    if not (chosen := _chosen_rows(columns, named, layout, settings)).all():
        at, columns = at[chosen], {position: column.take(chosen) for position, column in columns.items()}
    read = None if settings.fill_down else at
    faults.refuse_harmful_faults(grid, layout, contract, records, read, named.values())
    grid = faults.spell_out_faults(grid, layout, contract)
    if not len(at):
        found.add_description(contract.name, f"{grid.source}: all {len(chosen):,} rows {_LEFT_OUT}")
        if contract in (DEATHS, POPULATION):
            found.left_out[contract.name][_LEFT_OUT] += sum_counts(grid, whole, records, contract, settings)
        return []

    width, lines = max(len(layout.across), 1), grid.place
    written_ages = None
    if settings.age_unit:
        columns, written_ages = ages_in_years(grid, layout, at, columns, settings)
    text = _label_columns(columns, layout, contract, settings)
    cells, numbers, decimal = read_numbers(grid, layout, at, contract, settings)
    if settings.one_row_per_death:
        numbers["deaths"] = np.ones(len(at))
    if settings.weight:
        numbers["deaths"] = apply_weights(grid, layout, at, numbers["deaths"], settings, found)
    if contract in (DEATHS, POPULATION):
        numbers = apply_scale(grid, layout, numbers, contract, settings)
        if not chosen.all() or layout != whole:
            in_file = sum_counts(grid, whole, records, contract, settings)
            found.left_out[contract.name][_LEFT_OUT] += in_file - finite_or_zero(numbers[contract.name]).sum()
    used = {*layout.columns.values(), *layout.across, *named.values()}
    area = layout.columns.get("area_code")
    note_rows = np.flatnonzero(notes).tolist()
    rows = InputRows(
        grid.source,
        text | cells,
        numbers,
        lambda row: lines(int(at[row // width])),
        unread=tuple(name for i, name in enumerate(layout.headings) if name and i not in used),
        note_codes={} if area is None else {grid.columns[area][i]: lines(i) for i in note_rows},
    )
    others = list(other_columns(grid, layout, at, rows, named, settings)) if contract in ACCOUNTED else []
    summed = {
        name: columns[named[name]].repeat(width) for name in settings.summed_column_names if name in named
    }
    if written_ages:
        summed["age as written"] = written_ages.repeat(width)
    part = tidy_rows(rows, summed, contract, settings, found)
    rows = part.held
    describe_reading(
        grid, layout, contract, settings, rows, (len(at), int((~chosen).sum()), notes), decimal, found
    )
    account_for_columns(others, grid.source, contract, settings, found)
    compare_title(grid, layout, contract, settings, found)
    if contract is POPULATION:
        warn_of_dropped_unknowns(grid, whole, records, settings, found)
    if contract.counted:
        note_definitions(grid, layout, notes, rows, contract, settings, found)
    return [part]


def _without_summed_dates(grid: CellGrid, layout: TableLayout, settings: Source) -> Source:
    """Return the settings without any `sum_over` of the dates that give the year, since those are summed anyway."""
    year = layout.columns.get("year")
    others = tuple(name for name in settings.sum_over if year is None or layout.spare_position(name) != year)
    if year is None or others == settings.sum_over or len(parts_of_years(grid.columns[year].used)) < 2:
        return settings
    return settings.model_copy(update={"sum_over": others})


def _across_names(layout: TableLayout) -> set[str]:
    """Return the kinds of label, such as "age", that run across the columns of a wide table."""
    return {name for labels in layout.across.values() for name in labels}


def _chosen_across(layout: TableLayout, settings: Source) -> dict[int, Mapping[str, str]]:
    """Apply the user's `keep` and `drop` filters to the columns of a table that has, say, one column for each age.

    Returns the labels of the columns of counts that pass, by position, or of all of them if none passes.
    """
    chosen = dict(layout.across)
    for patterns, wanted in ((settings.keep, True), (settings.drop, False)):
        for name in patterns.keys() & _across_names(layout):
            matches = selection.label_matcher(patterns[name])
            chosen = {i: labels for i, labels in chosen.items() if matches(labels[name]) == wanted}
    return chosen or dict(layout.across)


def _named_columns(grid: CellGrid, layout: TableLayout, settings: Source) -> dict[str, int]:
    """Return the position of each column that a setting such as `cause`, `sum_over`, `weight` or `keep` names."""
    filtered = [name for name in (*settings.keep, *settings.drop) if name not in _across_names(layout)]
    single = {settings.cause: "cause", settings.weight: "weight", settings.age_unit: "age_unit"}
    setting_of = dict.fromkeys(settings.sum_over, "sum_over") | {
        name: key for name, key in single.items() if name
    }
    names = [*setting_of, *filtered]
    found = {name: (layout.spare_position if name in setting_of else layout.position)(name) for name in names}
    named = {name: position for name, position in found.items() if position is not None}
    if settings.cause in named:
        named = {name: named[settings.cause] for name in names if name == "cause"} | named
    # Some files may lack the cause, so it is missed only once they have all been read.
    optional = (settings.cause, "cause") if settings.cause and settings.cause not in named else ()
    if missing := [name for name in names if name not in (*named, *optional)]:
        setting = setting_of.get(missing[0], "keep or drop")
        fault = f"has no one column {format_items(map(quote_cell, missing))}, which {setting} names"
        fault += f". Headings: {format_items(filter(None, layout.headings))}"
        raise InputError(Problem(grid.source, fault, code=Code.MISSING_COLUMN))
    if keys := [name for name in setting_of if named.get(name) in layout.columns.values()]:
        fault = f"{setting_of[keys[0]]} cannot name {format_items(keys)}, which the table needs"
        raise InputError(Problem(grid.source, fault, code=Code.INVALID_SETTING))
    return named


def _chosen_rows(
    columns: Mapping[int, TextColumn], named: Mapping[str, int], layout: TableLayout, settings: Source
) -> Bools:
    """Mark the rows that pass the user's `keep` and `drop` settings, which select rows by the text of their cells."""
    chosen = np.ones(len(next(iter(columns.values()))), bool)
    for patterns, wanted in ((settings.keep, True), (settings.drop, False)):
        for name in patterns.keys() & named.keys():
            chosen &= columns[named[name]].read(selection.label_matcher(patterns[name]), bool) == wanted
    return chosen


def _label_columns(
    columns: Mapping[int, TextColumn], layout: TableLayout, contract: Contract, settings: Source
) -> dict[str, TextColumn]:
    """Return a table's columns of labels, such as area, sex, year and age, with one entry for each count.

    If the table has several columns of counts, such as one for each age, a row's own labels are repeated for each of
    its counts, and the labels from the headings are repeated for each row.
    """
    length, width = len(next(iter(columns.values()))), max(len(layout.across), 1)
    text = {
        name: columns[position].renamed(settings.labels.get(name, {})).repeat(width)
        for name, position in layout.columns.items()
        if name in contract.labels
    }
    for name in _across_names(layout):
        across = TextColumn.of(pa.array([labels[name] for labels in layout.across.values()]))
        across = across.renamed(settings.labels.get(name, {}) if name == "area_code" else {})
        text[name] = TextColumn(np.tile(across.codes, length), across.dictionary)
    text |= {name: TextColumn.constant(value, length * width) for name, value in layout.constants.items()}
    if contract is AREAS:
        text = {"area_name": text["area_code"], "parent_name": text["parent_code"]} | text
    return text
