"""Tell what a column holds from its cells."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from wardlife.inputs import labels
from wardlife.inputs.cells import MARKS, NUMBER
from wardlife.inputs.input_rows import TextColumn
from wardlife.inputs.labelling import in_context
from wardlife.inputs.layout.across import FEWEST_AGES
from wardlife.inputs.layout.selection import fingerprints
from wardlife_kernels.arrays import Floats

_MOST_LABELS = 400
_NEARLY_ALL = 0.9
_LOWEST_TOP_AGE = 60
_YEARS = range(1800, 2101)


@dataclass(frozen=True, eq=False)
class Column:
    position: int
    heading: str
    cells: TextColumn
    """Of the rows below the headings."""
    name: str | int
    """What a setting calls it: its heading, or its number if that is blank, repeated or a number itself."""

    @cached_property
    def texts(self) -> list[str]:
        return [text for text in self.cells.used if text]

    @cached_property
    def is_numeric(self) -> bool:
        filled = ~self.cells.blank
        return bool(filled.any() and self.cells.matches(f"{NUMBER}|^({MARKS})$")[filled].mean() > 0.5)

    @cached_property
    def is_label(self) -> bool:
        """Numbers that are labels all recur, or have one width. Among counts, many are seen only once."""
        if not self.is_numeric:
            return bool(self.texts)
        times = pd.Series(self.cells.texts[~self.cells.blank]).value_counts()
        padded = any(len(text) > 1 and text[0] == "0" and text.isdigit() for text in self.texts)
        return padded or bool((times < 3).mean() < 0.02 and times.max() <= 10 * times.median())

    @cached_property
    def is_count(self) -> bool:
        """Not a label, nor the number of its row."""
        if not self.is_numeric or self.is_label:
            return False
        return len(self.texts) < len(self.cells) or not pd.Series(self.numbers).is_monotonic_increasing

    @cached_property
    def numbers(self) -> Floats:
        return pd.to_numeric(self.cells.texts, errors="coerce")

    def holds(self, name: str) -> bool:
        """Whether its cells are sexes, years or ages."""
        if not 0 < len(self.texts) <= _MOST_LABELS:
            return False
        plain = in_context(name, self.texts)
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
        """How many of these codes it has."""
        held = {text.lstrip("0") for text in self.texts}
        return sum(code.lstrip("0") in held for code in codes) / max(len(codes), 1)


def combinations(columns: Sequence[Column]) -> int:
    return len(np.unique(fingerprints([each.cells for each in columns]))) if columns else 1


def follows(column: Column, keys: Sequence[Column]) -> bool:
    """It tells apart no rows that the keys do not, as a name does beside its code."""
    return combinations([*keys, column]) == combinations(keys)
