"""Make a worksheet's columns from those of a table."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from wardlife.core.tables import TEXT
from wardlife.indicators.results import Results
from wardlife.publish import wording
from wardlife.publish.labels import capitalised
from wardlife.publish.sheets.shorthand import CONFIDENTIAL, NOT_APPLICABLE, NOT_AVAILABLE
from wardlife.publish.shown import limit_decimals
from wardlife.publish.xlsx.content import Column

_ALL = "figures"


class FlagColumn(Column):
    """Its labels are written as shorthand and the numbers of notes."""


@dataclass(frozen=True)
class Cells:
    """One row of a table for each row of a worksheet, from which to make columns."""

    results: Results
    table: pa.Table
    source: pa.Array
    """Null where the table has no such row."""
    group: str = ""
    """Starts each heading, as in `Males: deaths`."""

    def __contains__(self, name: str) -> bool:
        return name in self.table.column_names

    def values(self, name: str) -> pa.Array:
        return self.table[name].chunk(0).take(self.source)

    def text(
        self, name: str, heading: str, words: Callable[[Any], str] | None = None, missing: str = NOT_AVAILABLE
    ) -> Column:
        values = self.values(name).dictionary_encode()
        texts = (
            pa.array(map(words, values.dictionary.to_pylist()), pa.string()) if words else values.dictionary
        )
        values = pa.DictionaryArray.from_arrays(values.indices, texts.cast(pa.string()))
        return Column(self._headed(heading), values, missing, group=self.group or _ALL)

    def number(self, name: str, heading: str, decimals: int = 1, missing: str = NOT_AVAILABLE) -> Column:
        values = self.values(name).cast(pa.float64()).to_numpy(zero_copy_only=False)
        numbers = pa.array(values, mask=~np.isfinite(values))
        return Column(self._headed(heading), numbers, missing, decimals, group=self.group or _ALL)

    def interval(self, name: str, heading: str, decimals: int = 1) -> list[Column]:
        """A figure and its limits. Limits that would look equal show more digits, and so does their figure."""
        limits = [
            self.number(end, f"{end} {wording.level(self.results)} limit", decimals)
            for end in ("lower", "upper")
        ]
        lower, upper = (each.values.to_numpy(zero_copy_only=False) for each in limits)
        shown = limit_decimals(lower, upper, decimals)
        by_row = shown if (shown > decimals).any() else None
        figure = replace(self.number(name, heading, decimals), decimals_by_row=by_row)
        return [figure, *(replace(each, decimals_by_row=by_row, follows=True) for each in limits)]

    def counts(self) -> list[Column]:
        withheld = CONFIDENTIAL if self.results.config.publish.smallest_count else NOT_AVAILABLE
        return [self.number("deaths", "deaths", 0, withheld), self.number("person_years", "person-years", 0)]

    def sex(self) -> Column:
        return self.text("sex", "Sex", str.capitalize)

    def notes(self) -> Column:
        return replace(FlagColumn(**vars(self.text("flags", "notes", missing=NOT_APPLICABLE))), follows=True)

    def _headed(self, heading: str) -> str:
        return f"{self.group}: {heading}" if self.group else capitalised(heading)


def spans(frame: pd.DataFrame, start: str, end: str, words: Callable[[Any, Any], str]) -> pd.Series:
    """Two columns of ages or years as one of words."""
    pairs = frame[[start, end]].astype("float64")
    position = pairs.groupby([start, end], sort=False, dropna=False).ngroup().to_numpy()
    distinct = pairs.to_numpy()[np.unique(position, return_index=True)[1]]
    texts = [words(*(None if np.isnan(each) else int(each) for each in pair)) for pair in distinct]
    return pd.Series(pd.array(texts, dtype=TEXT).take(position), frame.index)
