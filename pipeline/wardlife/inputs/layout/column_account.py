"""List the columns of a table of counts that are passed over or summed over, and warn of those that may matter.

The values of a column may be personal. They go only into the account of the input, which is never published.
"""

import heapq
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from wardlife.config.inputs import Source
from wardlife.core.doubts import Doubt, Scope
from wardlife.core.errors import Problem
from wardlife.inputs.findings import Findings, format_items, format_setting, quote_cell
from wardlife.inputs.layout.column_meanings import Concern, judge_column
from wardlife.inputs.layout.headings import TableLayout
from wardlife.inputs.layout.other_column import OtherColumn, years_of
from wardlife.inputs.layout.selection import fill_down_labels
from wardlife.inputs.layout.weeks import LAST_WEEK, warn_of_long_years, week_number
from wardlife.inputs.table.contract import ANSWERS, DEATHS, POPULATION, SURVEYS, Contract
from wardlife.inputs.table.grid import CellGrid
from wardlife.inputs.table.input_rows import InputRows, TextColumn, finite_or_zero
from wardlife_kernels.arrays import Ints

ACCOUNTED = (DEATHS, POPULATION, *SURVEYS.values(), *ANSWERS.values())
"""The tables whose every column is accounted for."""
VALUES_SHOWN = 8
_NO_ROWS = Scope(np.zeros((1, 1, 1), bool))


def other_columns(
    grid: CellGrid, layout: TableLayout, at: Ints, rows: InputRows, named: Mapping[str, int], settings: Source
) -> Iterator[OtherColumn]:
    """Yield the columns of a grid that are summed over, or that nothing uses, in the rows `at`.

    `rows` were read from those rows of the grid, and `named` holds the positions of the columns that settings name.
    """
    summed = {named[name] for name in settings.sum_over if name != settings.cause}
    used = {*layout.columns.values(), *layout.across, *named.values(), *grid.applied} - summed
    if not (positions := [position for position in range(len(layout.headings)) if position not in used]):
        return
    width, ignored = max(len(layout.across), 1), set(map(layout.spare_position, settings.ignore))
    down = [name for name in (*layout.columns, *layout.constants) if name not in rows.numbers]
    labels = {name: rows.text[name].take(slice(None, None, width)) for name in down}
    counts = np.maximum(finite_or_zero(next(iter(rows.numbers.values()))), 0).reshape(-1, width).sum(axis=1)
    headings = {name: layout.headings[i] or str(i + 1) for name, i in layout.columns.items()}
    filters = {name: grid.columns[i].take(at) for name, i in named.items()}
    for position in positions:
        cells, heading = grid.columns[position].take(at), layout.headings[position]
        if settings.fill_down and not cells.blank[0]:
            cells = fill_down_labels({position: cells})[position]
        if heading or not cells.blank.all():
            beside = {} if position in summed else filters
            heading = heading or str(position + 1)  # A setting may name a column by its number.
            yield OtherColumn(
                heading, cells, labels | beside, counts, position in summed, position in ignored, headings
            )


def account_for_columns(
    columns: Iterable[OtherColumn], source: str, contract: Contract, settings: Source, found: Findings
) -> None:
    """Describe each column with its values, and warn of each that could change what a row means."""
    unclear = []
    for column in columns:
        concern = judge_column(column, contract, settings)
        found.add_description(contract.name, f"  {_describe(column, concern)}")
        if column.summed and contract is DEATHS:
            _check_weeks(column, source, found)
        if concern and concern.rows.any():
            _warn(column, concern, source, contract, settings, found)
        elif concern:
            unclear.append(column.heading)
    if unclear:
        fault = f"every row counts as a death, whatever it has in {format_items(map(quote_cell, unclear))}"
        ignore = format_setting("ignore", [*settings.ignore, *unclear])
        remedy = f"If that is right, set {ignore}. If not, choose rows with keep or drop"
        found.warn(Doubt.UNUSED_COLUMN, Problem(source, fault, remedy=remedy, setting="ignore"))


def _describe(column: OtherColumn, concern: Concern | None) -> str:
    """Return the line of the account that gives a column's values, and says what was made of it."""
    first = heapq.nsmallest(VALUES_SHOWN + 1, column.values, key=lambda text: (len(text), text))
    values = format_items(map(quote_cell, first), VALUES_SHOWN)
    if len(column.values) > VALUES_SHOWN and column.complete:
        values += f" ({len(column.values):,} in all)"
    if concern:
        verdict = f", which may be {concern.meaning}"
    elif column.ignored:
        verdict = ", which is listed in ignore"
    elif len(column.values) == 1:
        verdict = ", which is constant"
    else:
        verdict = f", which follows from {column.follows}" if column.follows else ""
    return f"{'summed over' if column.summed else 'not used'}: {quote_cell(column.heading)}{verdict}. Values: {values}"


def _warn(
    column: OtherColumn, concern: Concern, source: str, contract: Contract, settings: Source, found: Findings
) -> None:
    """Warn that a column may matter. In a survey, that concerns only the figures that rest on the survey."""
    done = "is summed over" if column.summed else "is not used"
    fault = f"the column {quote_cell(column.heading)} {done}, but may be {concern.meaning}"
    ignore = format_setting("ignore", [*settings.ignore, column.heading])
    remedy = f"{concern.remedy}. If it does not matter, set {ignore}"
    problem = Problem(source, fault, remedy=remedy, setting=concern.setting)
    if contract.is_survey:
        found.warn(Doubt.IMPLAUSIBLE_SURVEY, problem, _NO_ROWS)
    else:
        found.warn(
            Doubt.UNEXPLAINED_COLUMN, problem, _scope(column, concern, contract) if column.complete else None
        )


def _scope(column: OtherColumn, concern: Concern, contract: Contract) -> Scope:
    """Return the areas, by their codes as the file writes them, and the years of the rows that are in doubt.

    One year's population may be used for others, so a doubt about it concerns every year.
    """
    readings = column.labels, {**column.labels, **concern.labels}
    codes = years = None
    area_of = year_of = np.zeros(2 * concern.rows.sum(), np.int64)
    if "area_code" in column.labels:
        areas = TextColumn.joined([labels["area_code"].take(concern.rows) for labels in readings]).compacted()
        codes, area_of = np.array(areas.distinct, object), areas.codes.astype(np.int64)
    if "year" in column.labels and contract is DEATHS:
        written = np.concatenate([years_of(labels["year"].take(concern.rows)) for labels in readings])
        if written.min() > 0:
            distinct, year_of = np.unique(written, return_inverse=True)
            years = distinct.tolist()
    cells = np.zeros((area_of.max() + 1, 1, year_of.max() + 1), bool)
    cells[area_of, 0, year_of] = True
    return Scope(cells, codes, years)


def _check_weeks(column: OtherColumn, source: str, found: Findings) -> None:
    """Warn of any year of 53 weeks, if a column that is summed over holds the numbers of weeks."""
    if "year" not in column.labels or not LAST_WEEK <= len(column.values) <= 2 * LAST_WEEK:
        return
    weeks = column.cells.read(week_number)
    if set(np.unique(weeks).tolist()) - {0} == set(range(1, LAST_WEEK + 1)):
        warn_of_long_years(years_of(column.labels["year"]), weeks, column.counts, source, found)
