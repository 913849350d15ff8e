"""Cells that hold an error, or a formula that was never calculated. They matter only in what is read."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pyarrow as pa

from wardlife.core.errors import InputError, Problem
from wardlife.inputs.cells import NO_VALUE
from wardlife.inputs.contract import Contract
from wardlife.inputs.findings import problem_from_examples
from wardlife.inputs.input_rows import TextColumn
from wardlife.inputs.layout.grid import Grid
from wardlife.inputs.layout.headings import Layout
from wardlife_kernels.arrays import Bools, Ints

Fault = tuple[int, int, str]
"""A cell's row and column, from 0, and what it holds."""
UNCALCULATED = "an uncalculated formula"
ERROR_TEXT = r"#(REF!|N/A|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!)|Err:\d{3}"


def with_faults(grid: Grid, faults: Iterable[Fault]) -> Grid:
    by_column: dict[int, dict[int, str]] = defaultdict(dict)
    for row, column, what in faults:
        by_column[column][row] = what
    blanks = {column: dict.fromkeys(rows, "") for column, rows in by_column.items()}
    return replace(_overwritten(grid, blanks), faults=dict(by_column))


def shown_in_numbers(grid: Grid, layout: Layout, contract: Contract) -> Grid:
    """Each is then refused like any count that is no number: only in the years that are used."""
    numbers = {*layout.across, *(i for name, i in layout.columns.items() if name not in contract.labels)}
    spare = () if contract.counted else grid.faults.keys() - layout.columns.values()
    texts = {
        column: {row: _described(row, column, what) for row, what in rows.items()}
        for column, rows in grid.faults.items()
        if column in numbers or column in spare
    }
    return _overwritten(grid, texts)


def refuse_lost_rows(
    grid: Grid, layout: Layout, contract: Contract, records: Bools, read: Ints | None, named: Collection[int]
) -> None:
    """Faults that would take a row or a column of counts with them, or give it the wrong label.

    `read` are the records that are kept, or None if all bear on them. `named` are the columns that choose them.
    """
    columns = {n: i for n, i in layout.columns.items() if n != "area_name" or not contract.counted}
    labels = {i for name, i in columns.items() if name in contract.labels}
    last, left_out = len(records) - 1 - int(records[::-1].argmax()), records & (read is not None)
    if read is not None:
        left_out[read] = False
    lost = []
    for column, rows in grid.faults.items():
        at = np.fromiter(rows, np.int64)
        below = at > layout.header
        if column in named:
            matters = below
        elif column in labels:
            matters = below & ~np.isin(at, np.flatnonzero(left_out))
        else:
            holds_counts = column in layout.across or column in columns.values()
            matters = below & holds_counts & np.isin(at, np.flatnonzero(~records[:last]))
        matters |= (at == layout.header) & bool(layout.across)
        lost += [(row, column, rows[row]) for row in at[matters].tolist()]
    others = layout.header + 1 + np.flatnonzero(~records[layout.header + 1 :])
    for column in labels if len(others) else ():
        cells = grid.columns[column]
        written = others[cells.take(others).matches(f"^({ERROR_TEXT})$")]
        lost += [(row, column, cells[row]) for row in written.tolist()]
    if problem := _problem(grid, lost):
        raise InputError(problem)


def problem_of(grid: Grid) -> Problem | None:
    return _problem(grid, [(row, i, what) for i, rows in grid.faults.items() for row, what in rows.items()])


@contextmanager
def as_likely_cause(grid: Grid) -> Iterator[None]:
    """Where no table is found, they may be why."""
    try:
        yield
    except InputError as error:
        raise InputError(*error.problems, *filter(None, [problem_of(grid)])) from None


def _problem(grid: Grid, faults: Iterable[Fault]) -> Problem | None:
    return problem_from_examples(
        (_described(*fault) for fault in sorted(faults)), grid.source, f"a cell {NO_VALUE}", "cell"
    )


def _described(row: int, column: int, what: str) -> str:
    letters, number = "", column + 1
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{what} in cell {letters}{row + 1}"


def _overwritten(grid: Grid, texts: Mapping[int, Mapping[int, str]]) -> Grid:
    columns, stored = list(grid.columns), dict(grid.stored)
    for position in texts.keys() & stored.keys():
        cells = {row: text for row, text in texts[position].items() if row < len(grid)}
        rows, old = np.fromiter(cells, np.int64), columns[position]
        new = TextColumn.of(pa.array(cells.values(), pa.string()))
        codes, stored[position] = old.codes.copy(), stored[position].copy()
        codes[rows], stored[position][rows] = len(old.dictionary) + new.codes, np.nan
        columns[position] = TextColumn(codes, pa.concat_arrays([old.dictionary, new.dictionary]))
    return replace(grid, columns=columns, stored=stored)
