"""Infer what a column holds from its cells, where its heading does not say."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from wardlife.inputs.labels import labels
from wardlife.inputs.labels.column_words import BIRTH
from wardlife.inputs.labels.dates import parts_of_years, split_off_date
from wardlife.inputs.labels.labelling import labels_from_context
from wardlife.inputs.layout.across import FEWEST_AGES
from wardlife.inputs.table.cells import MARKS, NUMBER
from wardlife.inputs.table.contract import measure_of
from wardlife.inputs.table.grid import CellGrid
from wardlife.inputs.table.input_rows import TextColumn

Rows = Sequence[Sequence[str]]
MOST_MEASURES = 100


def find_unheaded_labels(
    rows: Rows, headings: Sequence[str], held: Collection[str], taken: Collection[int]
) -> dict[str, int]:
    """Return the positions of columns that have no heading but clearly hold the ages or the sexes.

    The keys are "age" and "sex". A label is returned only if exactly one column fits it, and bare numbers are no
    evidence. `held` names the labels that are already found, and `taken` the positions that are in use.
    """
    cells = {
        position: {row[position] for row in rows if not row[position].isdigit()}
        for position, heading in enumerate(headings)
        if not heading and position not in taken
    }
    fitting = {
        name: [position for position, texts in cells.items() if fits(texts)]
        for name, fits in (("age", _are_ages), ("sex", _are_sexes))
        if name not in held
    }
    return {name: positions[0] for name, positions in fitting.items() if len(positions) == 1}


def _are_ages(texts: Collection[str]) -> bool:
    plain = labels_from_context("age", texts)
    ages = [labels.age_of(plain.get(text, text)).first for text in texts if not re.match(NUMBER, text)]
    return sum(0 <= first <= labels.OLDEST for first in ages) >= FEWEST_AGES


def _are_sexes(texts: Collection[str]) -> bool:
    sexes = {labels.sex_of(text) for text in texts if not re.match(NUMBER, text)}
    return {labels.MALE, labels.FEMALE} <= sexes


def date_columns(grid: CellGrid, header: int) -> list[int]:
    """Return the positions of the columns whose cells are dates, weeks, months or quarters that could date the counts.

    A column of births is left out. So is a column with only one date, which may be that of the export.
    """
    top, found = grid.top(), []
    for position, column in enumerate(grid.columns):
        first = {row[position] for row in top[header + 1 :]} - {""}
        dated = 2 * sum(bool(split_off_date(text)[0]) for text in first) > len(first)
        if dated and not BIRTH.search(labels.words(top[header][position])):
            texts = column.take(slice(header + 1, None)).used
            found += [position] * (len(parts_of_years(texts)) > max(len(texts) / 2, 1))
    return found


def holds_counts(rows: Rows, positions: Iterable[int]) -> bool:
    """Return whether the first filled cell of each of these columns is a number or a suppression mark."""
    firsts = (next((row[position] for row in rows if row[position]), "0") for position in positions)
    return all(re.match(f"{NUMBER}|({MARKS})$", cell) for cell in firsts)


def measure_labels(column: TextColumn, name: str) -> list[str]:
    """Return the labels that mark the rows of `name`, "deaths" or "population", in a table that has rows of both.

    `column` is the one that may tell the two apart, with labels such as `Deaths` and `Population`. The list is empty
    unless it has labels for both.
    """
    if len(column.dictionary) > MOST_MEASURES:
        return []
    measures = {text: measure_of(text) for text in column.used}
    both = {"deaths", "population"} <= set(measures.values())
    return [text for text, measure in measures.items() if both and measure == name]


def without_row_names(grid: CellGrid) -> CellGrid:
    """Return the grid without the column of row numbers that R writes, if it has one.

    R gives that first column no heading, so every heading is one column to the left of its data.
    """
    if not grid.delimiter or len(grid) < 3:
        return grid
    first, second = (sum(bool(column[row]) for column in grid.columns) for row in (0, 1))
    names = grid.columns[0].take(slice(1, None))
    if second != first + 1 or first < 3 or grid.columns[first][0] or not grid.columns[0][0]:
        return grid
    if not names.matches(r"^[1-9]\d*$").all() or len(np.unique(names.codes)) < len(names):
        return grid
    shifted = [
        TextColumn.joined([left.take(slice(1)), column.take(slice(1, None))])
        for left, column in zip(grid.columns, grid.columns[1:], strict=False)
    ]
    return replace(grid, columns=shifted, form=f"{grid.form}, with R's row names")
