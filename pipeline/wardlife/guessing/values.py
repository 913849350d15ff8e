"""Judge from its cells whether a column holds counts or labels, and which kind of label."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from wardlife.inputs.labels import labels
from wardlife.inputs.labels.labelling import labels_from_context
from wardlife.inputs.layout.across import FEWEST_AGES
from wardlife.inputs.layout.selection import hash_labels
from wardlife.inputs.table.cells import MARKS, NUMBER
from wardlife.inputs.table.input_rows import TextColumn
from wardlife_kernels.arrays import Floats

_MOST_LABELS = 400
_NEARLY_ALL = 0.9
_LOWEST_TOP_AGE = 60
_YEARS = range(1800, 2101)


@dataclass(frozen=True, eq=False)
class RawColumn:
    """One column of a user's table, with the tests by which `wardlife init` guesses what the column holds."""

    position: int
    heading: str
    cells: TextColumn
    """The column's cells in the data rows, below the headings."""
    name: str | int
    """How a setting refers to the column.

    This is the heading, or the column's number (from 1) if the heading is blank, repeated or has no letters.
    """

    @cached_property
    def texts(self) -> list[str]:
        """The distinct texts in the column, apart from blanks."""
        return [text for text in self.cells.used if text]

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most of the filled cells are numbers, or symbols that stand for a withheld number."""
        filled = ~self.cells.blank
        return bool(filled.any() and self.cells.matches(f"{NUMBER}|^({MARKS})$")[filled].mean() > 0.5)

    @cached_property
    def is_label(self) -> bool:
        """Whether the column holds labels, such as codes or ages, and not counts.

        Numbers are taken as labels if some have leading zeros, or if nearly all recur about equally often. Among
        counts, many values occur only once.
        """
        if not self.is_numeric:
            return bool(self.texts)
        times = pd.Series(self.cells.texts[~self.cells.blank]).value_counts()
        padded = any(len(text) > 1 and text[0] == "0" and text.isdigit() for text in self.texts)
        return padded or bool((times < 3).mean() < 0.02 and times.max() <= 10 * times.median())

    @cached_property
    def is_count(self) -> bool:
        """Whether the column holds counts: numbers that are neither labels nor row numbers."""
        if not self.is_numeric or self.is_label:
            return False
        return len(self.texts) < len(self.cells) or not pd.Series(self.numbers).is_monotonic_increasing

    @cached_property
    def numbers(self) -> Floats:
        """The value of each cell, with NaN where the cell is not a plain number."""
        return pd.to_numeric(self.cells.texts, errors="coerce")

    def holds(self, name: str) -> bool:
        """Return whether the column's cells look like the kind of label that `name` gives: "sex", "year" or "age"."""
        if not 0 < len(self.texts) <= _MOST_LABELS:
            return False
        plain = labels_from_context(name, self.texts)
        texts = [plain.get(text, text) for text in self.texts]
        if name == "sex":
            sexes = set(map(labels.sex_of, texts))
            return {labels.MALE, labels.FEMALE} <= sexes and labels.UNREADABLE not in sexes
        if name == "year":
            return self.is_label and all(labels.year_of(t) in _YEARS or labels.is_total(t) for t in texts)
        firsts = [labels.age_of(text).first for text in texts]
        ages = [first for first in firsts if 0 <= first <= labels.OLDEST]
        return (
            len(ages) >= FEWEST_AGES
            and sum(first != labels.UNREADABLE for first in firsts) >= _NEARLY_ALL * len(texts)
            and min(ages) == 0
            and max(ages) >= _LOWEST_TOP_AGE
        )

    def share_of(self, codes: Collection[str]) -> float:
        """Return the fraction of these area codes that occur in the column, ignoring leading zeros."""
        held = {text.lstrip("0") for text in self.texts}
        return sum(code.lstrip("0") in held for code in codes) / max(len(codes), 1)


def count_distinct(columns: Sequence[RawColumn]) -> int:
    """Return the number of distinct combinations of values in these columns, or 1 if there are no columns."""
    return len(np.unique(hash_labels([each.cells for each in columns]))) if columns else 1


def depends_on(column: RawColumn, keys: Sequence[RawColumn]) -> bool:
    """Return whether the values in the `keys` columns determine the value in `column`, as a code does a name."""
    return count_distinct([*keys, column]) == count_distinct(keys)


def is_one_to_one(first: RawColumn, second: RawColumn) -> bool:
    """Return whether the value in each of two columns determines the value in the other."""
    return depends_on(first, [second]) and depends_on(second, [first])
