"""Make the columns of a worksheet from the columns of a table of a release."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from wardlife.core.language import capitalised
from wardlife.core.tables import TEXT
from wardlife.publish import wording
from wardlife.publish.sheets.shorthand import CONFIDENTIAL, NOT_APPLICABLE, NOT_AVAILABLE
from wardlife.publish.shown import limit_decimals
from wardlife.publish.xlsx.content import SheetColumn
from wardlife.release.results import Results

_ALL = "figures"


class FlagColumn(SheetColumn):
    """A column of flag labels, which the workbook replaces with shorthand marks and the numbers of notes."""


@dataclass(frozen=True)
class ColumnBuilder:
    """A builder of worksheet columns from the columns of one table of results.

    It knows which row of that table supplies each row of the worksheet, such as the row for males in each place.
    """

    results: Results
    table: pa.Table
    source: pa.Array
    """For each row of the worksheet, the position of its row in `table`, or null if the table has none."""
    group: str = ""
    """The text that starts each column's heading, such as `Males` in `Males: deaths`, or "" for none."""

    def __contains__(self, name: str) -> bool:
        return name in self.table.column_names

    def values(self, name: str) -> pa.Array:
        """Return the values of one of the table's columns, with one for each row of the worksheet."""
        return self.table[name].chunk(0).take(self.source)

    def text(
        self, name: str, heading: str, words: Callable[[Any], str] | None = None, missing: str = NOT_AVAILABLE
    ) -> SheetColumn:
        """Make a text column from the table's column `name`. `words`, if given, converts each value to its text."""
        values = self.values(name).dictionary_encode()
        texts = (
            pa.array(map(words, values.dictionary.to_pylist()), pa.string()) if words else values.dictionary
        )
        values = pa.DictionaryArray.from_arrays(values.indices, texts.cast(pa.string()))
        return SheetColumn(self._headed(heading), values, missing, group=self.group or _ALL)

    def number(self, name: str, heading: str, decimals: int = 1, missing: str = NOT_AVAILABLE) -> SheetColumn:
        """Make a number column from the table's column `name`. A null or non-finite value is shown as `missing`."""
        values = self.values(name).cast(pa.float64()).to_numpy(zero_copy_only=False)
        numbers = pa.array(values, mask=~np.isfinite(values))
        return SheetColumn(self._headed(heading), numbers, missing, decimals, group=self.group or _ALL)

    def interval(self, name: str, heading: str, decimals: int = 1) -> list[SheetColumn]:
        """Make three columns: the figure `name`, and its lower and upper confidence limits.

        In a row whose limits would look equal, all three show more decimal places.
        """
        limits = [
            self.number(end, f"{end} {wording.confidence_text(self.results)} limit", decimals)
            for end in ("lower", "upper")
        ]
        lower, upper = (each.values.to_numpy(zero_copy_only=False) for each in limits)
        shown = limit_decimals(lower, upper, decimals)
        by_row = shown if (shown > decimals).any() else None
        figure = replace(self.number(name, heading, decimals), decimals_by_row=by_row)
        return [figure, *(replace(each, decimals_by_row=by_row, keep_with_previous=True) for each in limits)]

    def counts(self) -> list[SheetColumn]:
        """Make the columns of deaths and person-years. Deaths withheld as small counts are marked confidential."""
        withheld = CONFIDENTIAL if self.results.config.publish.smallest_count else NOT_AVAILABLE
        return [self.number("deaths", "deaths", 0, withheld), self.number("person_years", "person-years", 0)]

    def notes(self) -> SheetColumn:
        """Make the column of notes from the table's flags. It is printed on the same page as the column before it."""
        flags = self.text("flags", "notes", missing=NOT_APPLICABLE)
        return replace(FlagColumn(**vars(flags)), keep_with_previous=True)

    def _headed(self, heading: str) -> str:
        """Return a column's full heading, which starts with the name of its group if it has one."""
        return f"{self.group}: {heading}" if self.group else capitalised(heading)


def range_labels(frame: pd.DataFrame, start: str, end: str, words: Callable[[Any, Any], str]) -> pd.Series:
    """Combine a frame's columns `start` and `end`, of ages or years, into one column of text.

    `words` makes the text from each distinct pair of whole numbers, and is given None for a missing one.
    """
    pairs = frame[[start, end]].astype("float64")
    position = pairs.groupby([start, end], sort=False, dropna=False).ngroup().to_numpy()
    distinct = pairs.to_numpy()[np.unique(position, return_index=True)[1]]
    texts = [words(*(None if np.isnan(each) else int(each) for each in pair)) for pair in distinct]
    return pd.Series(pd.array(texts, dtype=TEXT).take(position), frame.index)
