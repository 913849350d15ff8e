"""Describe to the user how a table was read, and warn if the reading disagrees with the table's title."""

import re
from itertools import product

from wardlife.config.inputs import Source
from wardlife.core.doubts import Doubt
from wardlife.core.errors import Problem
from wardlife.inputs.findings import Findings, format_items, quote_cell
from wardlife.inputs.labels import labels
from wardlife.inputs.layout.column_account import ACCOUNTED
from wardlife.inputs.layout.headings import TableLayout
from wardlife.inputs.layout.selection import label_matcher
from wardlife.inputs.layout.values import sum_counts
from wardlife.inputs.table.contract import AREAS, DEATHS, POPULATION, Contract, is_heading_for, says_scaled
from wardlife.inputs.table.grid import CellGrid
from wardlife.inputs.table.input_rows import InputRows
from wardlife_kernels.arrays import Bools

MANY_PEOPLE_DROPPED = 0.01
"""The share of a population that may be dropped without a warning. Each 1% lowers life expectancy by about 0.1 year."""


def describe_reading(
    grid: CellGrid,
    layout: TableLayout,
    contract: Contract,
    settings: Source,
    rows: InputRows,
    row_counts: tuple[int, int, Bools],
    decimal: str | None,
    found: Findings,
) -> None:
    """Record in `found` a description of how a table was read: its format, headings, columns and skipped rows.

    `row_counts` holds the number of rows read, the number left out by `keep` or `drop`, and a mask of the rows that
    are notes. `decimal` is the decimal mark, if one was needed.
    """
    read, left_out, notes = row_counts
    columns = [
        name
        if layout.headings[i] == name
        else f"{name} = {quote_cell(layout.headings[i]) if layout.headings[i] else f'column {i + 1}'}"
        for name, i in sorted(layout.columns.items(), key=lambda item: item[1])
    ]
    columns += [f"{name} = {value} (a setting)" for name, value in layout.constants.items()]
    extras = {"weight": settings.weight, "age_unit": settings.age_unit}
    columns += [f"{name} = {quote_cell(heading)}" for name, heading in extras.items() if heading]
    lines = [f"{grid.source}: {grid.form}", f"headings at {grid.place(layout.header)}; {read:,} rows read"]
    lines[-1] += f", {left_out:,} left out by keep or drop" * bool(left_out)
    lines.append(f"columns: {', '.join(columns)}")
    if grid.partition:
        by = "labels above the headings" if grid.titles is not None else "folders"
        added = layout.headings[-len(grid.partition) :]
        lines.append(f"named by {by}: {format_items(map(quote_cell, added))}")
    if layout.across:
        first, *_, last = [quote_cell(layout.headings[position]) for position in layout.across] * 2
        names = " and ".join(next(iter(layout.across.values())))
        lines.append(f"{names} across {len(layout.across)} column(s), from {first} to {last}")
    if rows.unread and contract not in (*ACCOUNTED, AREAS):  # Those have fuller accounts of their own.
        lines.append(f"not used: {format_items(map(quote_cell, rows.unread), 40)}")
    if notes.any():
        row = int(notes.argmax())
        start = quote_cell(next(column[row] for column in grid.columns if column[row]))
        lines.append(f"{notes.sum():,} row(s) of notes passed over, from {grid.place(row)}: {start}")
    if decimal:
        lines.append(f"decimal mark: {decimal!r}")
    sexes = rows.text["sex"].used if "sex" in rows.text else []
    if coded := [f"{code} is {sex}" for code, sex in (("1", "male"), ("2", "female")) if code in sexes]:
        lines.append(f"sex: {', '.join(coded)}")
    found.add_description(contract.name, lines[0], *(f"  {line}" for line in lines[1:]))


def compare_title(
    grid: CellGrid, layout: TableLayout, contract: Contract, settings: Source, found: Findings
) -> None:
    """Warn if a table's title or folders contradict the sex or the year that a setting gives.

    Also warn if the title says that the counts are scaled, as in thousands, and `scale` is not set.
    """
    title = " ".join(cell for row in grid.top()[: layout.header] for cell in row if cell)
    said = {
        "sex": {word.lower() for word in re.findall(r"(?i)\b((?:fe)?male)s?\b", title)},
        "year": set(re.findall(r"\b(?:19|20)\d\d\b", title)),
    }
    for key, column in grid.partition.items():
        for name, meaning in (("sex", labels.sex_of), ("year", labels.year_of)):
            given = layout.constants.get(name)
            if given and is_heading_for(key, name) and {*map(meaning, column.used)} != {meaning(given)}:
                message = f"its {name} is set to {given}, but its folders say {format_items(column.used)}"
                found.warn(Doubt.TITLE_DISAGREES, Problem(grid.source, message))
    for name, values in said.items():
        given = layout.constants.get(name)
        if given and values and given not in values and not (given == "persons" and len(values) > 1):
            message = f"its {name} is set to {given}, but its title says {format_items(sorted(values))}"
            found.warn(Doubt.TITLE_DISAGREES, Problem(grid.source, message))
    if contract in (DEATHS, POPULATION) and settings.scale is None and says_scaled(title):
        fault = "its title says that the counts are not in ones"
        remedy = "Say what they are in, as with scale = 1000"
        found.warn(Doubt.TITLE_DISAGREES, Problem(grid.source, fault, remedy=remedy, setting="scale"))


def warn_of_dropped_unknowns(
    grid: CellGrid, layout: TableLayout, records: Bools, settings: Source, found: Findings
) -> None:
    """Warn if the `drop` setting leaves out many people for being of unknown age or sex, since their deaths remain."""
    for key, name in product(("age", "sex"), settings.drop):
        if key not in layout.columns or layout.position(name) != layout.columns[key]:
            continue
        cells, is_dropped = grid.columns[layout.columns[key]], label_matcher(settings.drop[name])
        unknown = records & cells.read(is_dropped, bool) & cells.read(labels.says_unknown, bool)
        if not unknown.any():
            continue
        dropped, whole = (sum_counts(grid, layout, rows, POPULATION, settings) for rows in (unknown, records))
        if dropped > MANY_PEOPLE_DROPPED * whole:
            fault = (
                f"drop leaves out the {dropped / whole:.0%} of people of unknown {key}, so rates are too high"
            )
            remedy = f'In place of `drop` for them, set unknown_{key} = "spread"'
            found.warn(
                Doubt.MANY_UNKNOWN, Problem(grid.source, fault, remedy=remedy, setting=f"unknown_{key}")
            )
