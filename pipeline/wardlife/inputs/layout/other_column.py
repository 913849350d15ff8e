"""A column that gives none of a table's fields, and how its values vary with the labels of its rows."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from wardlife.config.inputs import Source
from wardlife.inputs.findings import format_setting
from wardlife.inputs.labels.dates import dates_of
from wardlife.inputs.labels.labels import year_of
from wardlife.inputs.labels.vocabulary import words
from wardlife.inputs.layout.numbers import parse_numbers
from wardlife.inputs.table.contract import is_heading_for
from wardlife.inputs.table.input_rows import TextColumn
from wardlife_kernels.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class OtherColumn:
    """A column that gives no area, sex, year, age or count, beside the labels and counts of its rows."""

    heading: str
    cells: TextColumn
    labels: Mapping[str, TextColumn]
    """The labels of the same rows, such as `area_code` and `age`, as far as the table has them in columns."""
    counts: Floats
    """The deaths or people in each row."""
    summed: bool = False
    """Whether `sum_over` names the column."""
    ignored: bool = False
    """Whether `ignore` names the column."""
    headings: Mapping[str, str] = field(default_factory=dict)
    """The heading of the column that gives each label, where that is not the label's own name."""
    complete: bool = True
    """Whether the rows show every area and year that each value occurs in. Otherwise they are a sample."""

    @cached_property
    def values(self) -> list[str]:
        """The different texts that the column holds."""
        return self.cells.compacted().dictionary.unique().to_pylist()

    @cached_property
    def numbers(self) -> Floats:
        """The value of each cell as a number, or NaN."""
        cells = self.cells.compacted()
        by_mark = [parse_numbers(cells.dictionary, mark, "")[0] for mark in ".,"]
        return np.where(np.isnan(by_mark[0]), by_mark[1], by_mark[0])[cells.codes]

    @cached_property
    def ids(self) -> Ints:
        """A number for each row, which is the same where the cells are."""
        return row_ids(self.cells)

    @cached_property
    def follows(self) -> str | None:
        """The label that settles the column's value, as `area_code` does a parent's code, or None if none does."""
        return next((name for name in self.labels if self.follows_from(name)), None)

    def follows_from(self, *names: str) -> bool:
        """Return whether rows that agree in these labels always agree in this column."""
        held = all(name in self.labels for name in names)
        return held and settles(row_ids(*(self.labels[name] for name in names)), self.ids)

    def says(self, pattern: re.Pattern[str]) -> bool:
        """Return whether the heading has any of the words in a pattern."""
        return bool(pattern.search(words(self.heading)))

    def was_declined(self, label: str, settings: Source) -> bool:
        """Return whether the user has evidently chosen another column over this one for a label such as `year`."""
        return label in settings.columns and (self.summed or is_heading_for(self.heading, label))

    def advice_to_use(self, label: str) -> str:
        """Return the settings that take a label such as `year` from this column."""
        swap = f" and {format_setting('sum_over', self.headings.get(label, label))}" * self.summed
        return format_setting("columns", {label: self.heading}) + swap

    def holds(self, values: list[str]) -> Bools:
        """Mark the rows that have any of these values."""
        return self.cells.read(set(values).__contains__, bool)


def years_of(cells: TextColumn) -> Ints:
    """Return the calendar year of each cell that is a year or a part of one, and a negative number for the rest."""
    cells = cells.compacted()
    dates = dates_of([text for text in cells.distinct if year_of(text) < 0])
    return cells.read(lambda text: dates[text].year if text in dates else year_of(text))


def row_ids(*columns: TextColumn) -> Ints:
    """Return a number from 0 for each row, which is the same for rows that agree in all these columns."""
    ids = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        distinct = column.dictionary.dictionary_encode().indices.to_numpy()
        ids = ids * len(distinct) + distinct[column.codes]
    return ids if len(columns) == 1 else pd.factorize(ids)[0]


def settles(keys: Ints, values: Ints) -> bool:
    """Return whether rows with the same key always have the same value."""
    keys = keys - keys.min()
    last = np.zeros(keys.max() + 1, values.dtype)
    last[keys] = values
    return bool((last[keys] == values).all())
