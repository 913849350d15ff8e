"""Tell the data rows of a table from the empty rows, repeated headings and footnotes around them."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from wardlife.core.errors import InputError, Problem, raise_if_found
from wardlife.inputs.findings import problem_from_mask, quote_cell
from wardlife.inputs.labels import labels
from wardlife.inputs.layout.headings import TableLayout
from wardlife.inputs.table.cells import MARKS, NUMBER
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.grid import CellGrid
from wardlife.inputs.table.input_rows import TextColumn
from wardlife_kernels.arrays import Bools

_KNOWN = {
    "sex": lambda text: 0 <= labels.sex_of(text) <= labels.PERSONS,
    "year": lambda text: labels.year_of(text) > 0,
    "age": lambda text: 0 <= labels.age_of(text).first <= labels.OLDEST,
}


def find_records(grid: CellGrid, layout: TableLayout, contract: Contract) -> tuple[Bools, Bools]:
    """Return two masks over a grid's rows: the data rows (records), and the rows of notes.

    A doubtful row counts as data, so that it is refused later for what it lacks and is not silently lost. Raises
    `InputError` if there are no data rows, the file looks cut off, or a row has more cells than headings.
    """
    filled = np.zeros(len(grid), np.int16)
    for column in grid.columns:
        filled += ~column.blank
    body = (filled > 0) & ~_repeated_headings(grid, layout)
    body[: layout.header + 1] = body[list(grid.titles or ())] = False
    if not grid.has_notes or not (layout.across or layout.columns.keys() & set(contract.required)):
        records = body
    elif contract.counted:
        records = body & _has_counts_or_labels(grid, layout, contract)
    else:
        records = body & ~_footnotes(grid, layout, contract, body, filled)
    if not records.any():
        raise InputError(Problem(grid.source, "is empty: it has no rows below its headings"))
    notes = body & ~records
    _refuse_cut_off(grid, layout, contract, records, notes)
    _refuse_extra_cells(grid, layout, records)
    return records, notes


def _repeated_headings(grid: CellGrid, layout: TableLayout) -> Bools:
    """Mark the rows that repeat the header row, as happens when several exports are joined end to end."""
    named = [grid.columns[i] for i in (*layout.columns.values(), *layout.across)]
    return reduce(np.logical_and, (column.equals(column[layout.header]) for column in named or grid.columns))


def _has_counts_or_labels(grid: CellGrid, layout: TableLayout, contract: Contract) -> Bools:
    """Mark the rows that have a count, a suppression mark, or a recognisable sex, year or age."""
    counts = [*layout.across, *(layout.columns[name] for name in contract.numbers if name in layout.columns)]
    signs = np.zeros(len(grid), bool)
    for position in counts:
        signs |= grid.columns[position].matches(f"{NUMBER}|^({MARKS})$")
    known = np.zeros(len(grid), np.int8)
    for name in _KNOWN.keys() & layout.columns.keys():
        known += grid.columns[layout.columns[name]].read(_KNOWN[name], bool)
    # A footnote that was split at its commas may have one piece that looks like a label, so a sentence needs two.
    return signs | (known > grid.columns[0].matches(r"\pL.* "))


def _footnotes(
    grid: CellGrid, layout: TableLayout, contract: Contract, body: Bools, filled: np.ndarray
) -> Bools:
    """Mark the rows that are footnotes, comments or totals in a table with no counts, such as the table of areas.

    Footnotes come after the last complete row whose code looks like the other codes. `body` marks the rows below the
    headings that are not empty, and `filled` is the number of filled cells in each row.
    """
    needed = [grid.columns[layout.columns[name]] for name in contract.required if name in layout.columns]
    code = needed[0]
    whole = body & ~reduce(np.logical_or, (column.blank for column in needed))
    spaced, numbered = code.matches(r"\s"), code.matches(r"\d")
    wordy = spaced & (spaced[whole].sum() * 2 < whole.sum())
    usual = whole & ~wordy & (numbered | (numbered[whole].sum() * 2 < whole.sum()))
    after = np.arange(len(grid)) > np.flatnonzero(usual).max(initial=len(grid) * (not usual.any()))
    set_apart = np.logical_or.accumulate(after & (filled == 0))
    comment = (filled == 1) & grid.columns[0].matches("^#")
    total = code.matches(r"(?i)^((grand )?totals?|all areas)$")
    return comment | total | set_apart | (after & ~whole & ((filled == 1) | wordy))


def _refuse_cut_off(
    grid: CellGrid, layout: TableLayout, contract: Contract, records: Bools, notes: Bools
) -> None:
    """Raise `InputError` if a text file seems to have been cut off in its last line.

    Many sound files lack a final newline. So a file is refused only if its last line is also incomplete, or if it
    stops part of the way through the sequence of ages that its rows repeat.
    """
    if not grid.ends_abruptly:
        return
    first, last = grid.columns[0], grid.columns[max([0, *layout.columns.values(), *layout.across])]
    message = "is cut off"
    if notes[-1] and records[-2]:
        cut = any(text.startswith(first[-1]) for text in first.take(records).used)
    elif not (records[-1] and contract.counted):
        return
    elif cut := not last[-1] and not last.blank[records][:-1].any():
        message += ", or its last cell is blank"
    elif "age" in layout.columns:
        cut = _stops_in_mid_cycle(grid.columns[layout.columns["age"]].take(records))
    if cut:
        place = grid.place(len(grid) - 1)
        raise InputError(Problem(grid.source, f"{message}: it stops short at {place}, with no line end"))


def _stops_in_mid_cycle(ages: TextColumn) -> bool:
    """Return whether the rows repeat one sequence of ages, and end part of the way through that sequence."""
    period, codes = len(ages.used), ages.codes
    return bool(len(codes) > 2 * period and len(codes) % period and (codes[period:] == codes[:-period]).all())


def _refuse_extra_cells(grid: CellGrid, layout: TableLayout, records: Bools) -> None:
    """Raise `InputError` if a data row has cells beyond the last heading.

    In a CSV file an unquoted `1,234` is two cells, and would be read as 1. In other files, only a number beyond the
    headings of a wide table is refused.
    """
    width = 1 + max([*layout.columns.values(), *(i for i, heading in enumerate(layout.headings) if heading)])
    beyond: Sequence[TextColumn] = grid.columns[width:]
    if not beyond or not (grid.delimiter or layout.across):
        return
    extra = reduce(np.logical_or, (~c.blank if grid.delimiter else c.matches(NUMBER) for c in beyond))

    def describe(row: int) -> str:
        return f"{grid.place(row)}: {quote_cell(next(column[row] for column in beyond if column[row]))}"

    fault = "a row has more cells than there are headings"
    remedy = "A number or a name that holds a comma needs quotes"
    raise_if_found(problem_from_mask(extra & records, grid.source, fault, describe, remedy=remedy))
