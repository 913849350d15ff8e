"""Judge from its cells which roles a column could have: the counts, or a label such as the sex or the area."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from wardlife.inputs.findings import format_items, quote_cell
from wardlife.inputs.labels import labels
from wardlife.inputs.labels.dates import parts_of_years
from wardlife.inputs.labels.infant_ages import days_of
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
KINDS = ("sex", "year", "age")
"""The labels that can be recognised from their values alone."""
_ADDITIVE_HEADINGS = re.compile(
    r"caus|icd|chapter|ursache|orsak|race|ethnic|hispanic|marital|civil|citizen|national|birth|educ|indigenous"
)
_RANGE_OF_CAUSES = re.compile(r"\b[A-Z]\d\d ?[-–] ?[A-Z]\d\d\b")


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

    @cached_property
    def kind(self) -> str | None:
        """Which of `KINDS` the column's values are, or None if they are none of them."""
        tests = {"sex": self._are_sexes, "year": self._are_years, "age": self._are_ages}
        return next((name for name in KINDS if self.texts and tests[name]()), None)

    @cached_property
    def is_additive(self) -> bool:
        """Whether the column holds categories, such as causes or ethnic groups, that add up to everyone."""
        ranges = sum(bool(_RANGE_OF_CAUSES.search(text)) for text in self.texts)
        return 2 * ranges > len(self.texts) or bool(_ADDITIVE_HEADINGS.search(labels.words(self.heading)))

    def allows(self, role: str) -> bool:
        """Return whether the values leave it possible that the column is a standard one, such as `age` or `deaths`.

        This asks less than `kind` does, since a file may have codes of its own. Bare numbers may be codes of a
        sex, an age or an area.
        """
        if role in ("deaths", "population"):
            return self.is_numeric
        if not self.texts or (self.kind not in (None, role) and not self.is_numeric):
            return False
        if role == "year" and self.kind not in (None, role):
            return False
        return role not in ("year", "age") or any(re.search(r"\d", text) for text in self.texts)

    def is_plain(self, role: str) -> bool:
        """Return whether the column is of one of `KINDS`, and needs no codes such as `A04` to be interpreted."""
        ages = (labels.age_of(text).first for text in self.texts if role == "age" and not days_of(text))
        return self.kind == role and labels.UNREADABLE not in ages

    @property
    def could_be_sexes(self) -> bool:
        """Whether the column has two values besides any total, which may be the sexes in unknown words or codes."""
        return sum(not labels.is_total(text) for text in self.texts[:4]) == 2 and len(self.texts) <= 3

    @cached_property
    def sexes_in_words(self) -> dict[str, str]:
        """The sex that each label names among other words, as `Sexe masculin` does, if it cannot be read whole."""
        unread = (text for text in self.texts if labels.sex_of(text) == labels.UNREADABLE)
        return {text: sex for text in unread if (sex := sex_in_title(text))}

    def _are_sexes(self) -> bool:
        if len(self.texts) > _MOST_LABELS:
            return False
        plain = labels_from_context("sex", self.texts) | self.sexes_in_words
        sexes = [labels.sex_of(plain.get(text, text)) for text in self.texts]
        once = len(self.sexes_in_words) <= 2  # More would be ages or causes by sex.
        return once and {labels.MALE, labels.FEMALE} <= set(sexes) and labels.UNREADABLE not in sexes

    def _are_years(self) -> bool:
        texts = [text for text in self.texts if not labels.is_total(text)]
        if not texts or (self.is_numeric and 2 * len(texts) > len(self.cells)):
            return False
        others = [t for t in texts if labels.year_of(t) not in _YEARS and not labels.period_of(t)]
        return not others or (not self.is_numeric and len(parts_of_years(others)) == len(others))

    def _are_ages(self) -> bool:
        if len(self.texts) > _MOST_LABELS:
            return False
        plain = labels_from_context("age", self.texts)
        firsts = [0 if days_of(text) else labels.age_of(plain.get(text, text)).first for text in self.texts]
        ages = [first for first in firsts if 0 <= first <= labels.OLDEST]
        return (
            len(ages) >= FEWEST_AGES
            and sum(first != labels.UNREADABLE for first in firsts) >= _NEARLY_ALL * len(firsts)
            and min(ages) == 0
            and max(ages) >= _LOWEST_TOP_AGE
        )

    def overlap(self, codes: Collection[str]) -> float:
        """Return the share of these codes and the column's values that are in both, ignoring leading zeros."""
        ours, theirs = (
            {t.lstrip("0") for t in each if not labels.is_total(t)} for each in (self.texts, codes)
        )
        return len(ours & theirs) / max(len(ours | theirs), 1)

    def __str__(self) -> str:
        name = f"column {self.name}" if isinstance(self.name, int) else quote_cell(self.name)
        return f"{name} ({format_items(map(quote_cell, self.texts), 3)})"


def sex_in_title(title: str) -> str | None:
    """Return "male" or "female" if a title names exactly one of the two sexes, and otherwise None."""
    sexes = {labels.sex_of(word) for word in labels.words(title).split() if len(word) > 2}
    named = [name for name, sex in (("male", labels.MALE), ("female", labels.FEMALE)) if sex in sexes]
    return named[0] if len(named) == 1 else None


def count_distinct(columns: Sequence[RawColumn]) -> int:
    """Return the number of distinct combinations of values in these columns, or 1 if there are no columns."""
    return len(np.unique(hash_labels([each.cells for each in columns]))) if columns else 1


def depends_on(column: RawColumn, keys: Sequence[RawColumn]) -> bool:
    """Return whether the values in the `keys` columns determine the value in `column`, as a code does a name."""
    return count_distinct([*keys, column]) == count_distinct(keys)


def is_one_to_one(first: RawColumn, second: RawColumn) -> bool:
    """Return whether the value in each of two columns determines the value in the other."""
    return depends_on(first, [second]) and depends_on(second, [first])
