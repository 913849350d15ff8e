"""Handle workbook cells that hold an error, such as `#REF!`, or a formula that was never calculated.

Such a cell is refused only if it affects the data that are read.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pyarrow as pa

from wardlife.core.errors import InputError, Problem, raise_if_found
from wardlife.core.text import cell_address
from wardlife.inputs.findings import problem_from_examples
from wardlife.inputs.layout.headings import TableLayout
from wardlife.inputs.table.cells import RECALCULATE, UNCALCULATED_CELL
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.grid import CellGrid
from wardlife.inputs.table.input_rows import TextColumn
from wardlife_kernels.arrays import Bools, Ints

CellFault = tuple[int, int, str]
"""A workbook cell that has no usable value: its row and column, counted from 0, and what it holds instead."""
UNCALCULATED = "an uncalculated formula"
ERROR_TEXT = r"#(REF!|N/A|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!)|Err:\d{3}"


def with_faults(grid: CellGrid, faults: Iterable[CellFault]) -> CellGrid:
    """Return the grid with these error cells and uncalculated formulas blanked, and recorded in `faults`."""
    by_column: dict[int, dict[int, str]] = defaultdict(dict)
    for row, column, what in faults:
        by_column[column][row] = what
    blanks = {column: dict.fromkeys(rows, "") for column, rows in by_column.items()}
    return replace(_overwrite_cells(grid, blanks), faults=dict(by_column))


def spell_out_faults(grid: CellGrid, layout: TableLayout, contract: Contract) -> CellGrid:
    """Return the grid with a description, such as "#REF! in cell C7", in each faulty cell of a numeric column.

    Such a cell is later refused like any other count that is not a number, and so only if its year is used.
    """
    numbers = {*layout.across, *(i for name, i in layout.columns.items() if name not in contract.labels)}
    spare = () if contract.counted else grid.faults.keys() - layout.columns.values()
    texts = {
        column: {row: _describe_cell(row, column, what) for row, what in rows.items()}
        for column, rows in grid.faults.items()
        if column in numbers or column in spare
    }
    return _overwrite_cells(grid, texts)


def refuse_harmful_faults(
    grid: CellGrid,
    layout: TableLayout,
    contract: Contract,
    records: Bools,
    read: Ints | None,
    named: Collection[int],
) -> None:
    """Raise `InputError` if a faulty cell, such as `#REF!`, would lose or mislabel a row or column of counts.

    `records` marks the data rows. `read` lists the data rows that pass the `keep` and `drop` settings. It is None if
    every row matters, as when blank labels are copied from the row above. `named` holds the positions of the columns
    that the settings `keep`, `drop`, `sum_over` and `cause` name.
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
    raise_if_found(_problem(grid, lost))


def problem_from_faults(grid: CellGrid) -> Problem | None:
    """Return a problem that lists every error cell and uncalculated formula in a grid, or None if there is none."""
    return _problem(grid, [(row, i, what) for i, rows in grid.faults.items() for row, what in rows.items()])


@contextmanager
def adding_cell_faults(grid: CellGrid) -> Iterator[None]:
    """Add the grid's error cells and uncalculated formulas to any `InputError` from the `with` block.

    If no table can be found on a worksheet, those cells may be the reason.
    """
    try:
        yield
    except InputError as error:
        raise InputError(*error.problems, *filter(None, [problem_from_faults(grid)])) from None


def _problem(grid: CellGrid, faults: Iterable[CellFault]) -> Problem | None:
    cells = (_describe_cell(*fault) for fault in sorted(faults))
    message = f"a cell {UNCALCULATED_CELL}"
    return problem_from_examples(cells, grid.source, message, "cell", remedy=RECALCULATE)


def _describe_cell(row: int, column: int, what: str) -> str:
    return f"{what} in cell {cell_address(row, column)}"


def _overwrite_cells(grid: CellGrid, texts: Mapping[int, Mapping[int, str]]) -> CellGrid:
    """Return the grid with some cells replaced by `texts`, which is keyed by column and then by row."""
    columns, stored = list(grid.columns), dict(grid.stored)
    for position in texts.keys() & stored.keys():
        cells = {row: text for row, text in texts[position].items() if row < len(grid)}
        rows, old = np.fromiter(cells, np.int64), columns[position]
        new = TextColumn.of(pa.array(cells.values(), pa.string()))
        codes, stored[position] = old.codes.copy(), stored[position].copy()
        codes[rows], stored[position][rows] = len(old.dictionary) + new.codes, np.nan
        columns[position] = TextColumn(codes, pa.concat_arrays([old.dictionary, new.dictionary]))
    return replace(grid, columns=columns, stored=stored)
