"""Read a sheet that stacks several tables (blocks), each with labels such as its sex or year above its headings."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from wardlife.config.inputs import Source
from wardlife.inputs.labels.labels import PERSONS, looks_like_date, sex_of, words, year_of
from wardlife.inputs.table.cells import NUMBER
from wardlife.inputs.table.contract import is_heading_for
from wardlife.inputs.table.grid import CellGrid
from wardlife.inputs.table.input_rows import TextColumn
from wardlife_kernels.arrays import Ints

MOST_ROWS_ABOVE = 12


def with_labels_above(
    grid: CellGrid, header: int, wanted: Collection[str], settings: Source
) -> CellGrid | None:
    """Return the grid with an added column for each label, such as a year, that is written above the headings.

    Returns None if there is no such label. A sheet may stack several tables, each starting with the same header row
    and each with its own labels. A label is a row such as `gender, Male`, a sex or a year on its own, or a row whose
    first cell a setting names. `wanted` names the labels that the table's own columns lack.
    """
    starts = _block_starts(grid, header)
    floors = np.r_[0, starts[:-1] + 1]
    named = {name.casefold() for name in (*settings.keep, *settings.drop, *settings.summed_column_names)}
    named |= {name.casefold() for name in settings.columns.values()}
    above = [
        list(_rows_above(grid, start, floor, first=start == header))
        for start, floor in zip(starts.tolist(), floors.tolist(), strict=True)
    ]
    labels = [_block_labels(rows, wanted, named, several=len(starts) > 1) for rows in above]
    if not (keys := dict.fromkeys(key for each in labels for key in each)):
        return None
    block = np.maximum(np.searchsorted(starts, np.arange(len(grid)), side="right") - 1, 0)
    given = {
        key: TextColumn.joined([TextColumn.constant(each.get(key, ""), 1) for each in labels]).take(block)
        for key in keys
    }
    between = [row for rows in above[1:] for row, _ in rows]
    return replace(grid, partition={**grid.partition, **given}, titles=between)


def _block_starts(grid: CellGrid, header: int) -> Ints:
    """Return the first row of each table stacked on a sheet: the header row, and each later copy of it."""
    same = np.logical_and.reduce([column.equals(column[header]) for column in grid.columns])
    return header + np.flatnonzero(same[header:])


def _rows_above(grid: CellGrid, start: int, floor: int, *, first: bool) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the filled cells of each row above the headings of one table on a sheet, going upwards.

    The search ends at the data of the previous table, and never goes above the row `floor`.
    """
    for row in range(start - 1, max(floor, start - MOST_ROWS_ABOVE) - 1, -1):
        cells = [column[row] for column in grid.columns if column[row]]
        counts = [cell for cell in cells[1:] if re.match(NUMBER, cell)]
        if not first and (len(cells) > 2 or (counts and not _names_year(cells[0]))):
            return
        yield row, cells


def _names_year(text: str) -> bool:
    return words(text) == "date" or is_heading_for(text, "year")


def _block_labels(
    rows: list[tuple[int, list[str]]], wanted: Collection[str], named: Collection[str], *, several: bool
) -> dict[str, str]:
    """Return the labels, such as `{"year": "2001"}`, that are written in the rows above one table on a sheet.

    A sex or a year on its own is accepted only if the sheet stacks `several` tables. Above a single table, a label
    must say what it is, as in `Year: 2001`.
    """
    labels: dict[str, str] = {}
    for _, cells in rows:
        key, _, value = (part.strip() for part in ":".join(cell.rstrip(":") for cell in cells).partition(":"))
        # A full date is taken to be when the table was printed, and not the year of the counts.
        if value and len(cells) <= 2 and not (words(key) == "date" and looks_like_date(value)):
            name = "year" if _names_year(key) and key.casefold() not in named else key
            if key.casefold() in named or is_heading_for(name, *wanted):
                labels.setdefault(name, value)
        elif several and len(cells) == 1:
            if "year" in wanted and year_of(key) > 0:
                labels.setdefault("year", key)
            elif "sex" in wanted and 0 <= sex_of(key) <= PERSONS and len(key) > 1:
                labels.setdefault("sex", key)
    return labels
