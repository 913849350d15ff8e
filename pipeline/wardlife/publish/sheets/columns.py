"""Make the columns of a worksheet from the columns of a table of a release."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from wardlife.core.flags import Flag
from wardlife.core.language import _, capitalised
from wardlife.core.tables import TEXT
from wardlife.publish import wording
from wardlife.publish.sheets.shorthand import CONFIDENTIAL, NOT_APPLICABLE, NOT_AVAILABLE, parse_flags
from wardlife.publish.xlsx.content import SheetColumn
from wardlife.release.results import Results
from wardlife_kernels.arrays import Bools, Floats

_ALL = "figures"
_HIDES_FIGURES = (Flag.CONFIDENTIAL,)
HIDES_COUNTS = (Flag.CONFIDENTIAL, Flag.COUNT_WITHHELD)
"""The flags that make a count of deaths confidential, and any figure that is as good as a count."""


class FlagColumn(SheetColumn):
    """A column of flag labels, which the workbook replaces with shorthand marks and the numbers of notes."""


class IntervalColumn(SheetColumn):
    """A column of figures or of one of their confidence limits. They come in threes: figure, lower and upper."""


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
    flags: Sequence[str] = ("flags",)
    """The table's columns of flags that say why a value is missing."""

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
        return self._column(heading, values, missing, None, _HIDES_FIGURES)

    def number(
        self, name: str, heading: str, decimals: int = 1, hidden_by: Collection[Flag] = _HIDES_FIGURES
    ) -> SheetColumn:
        """Make a number column from the table's column `name`.

        A null or non-finite value is marked confidential if its row has a flag in `hidden_by`, and otherwise as not
        available.
        """
        values = self.values(name).cast(pa.float64()).to_numpy(zero_copy_only=False)
        numbers = pa.array(values, mask=~np.isfinite(values))
        return self._column(heading, numbers, NOT_AVAILABLE, decimals, hidden_by)

    def interval(self, name: str, heading: str, decimals: int = 1) -> list[SheetColumn]:
        """Make three columns: the figure `name`, and its lower and upper confidence limits."""
        confidence = wording.confidence_text(self.results)
        columns = [
            self.number(name, heading, decimals),
            self.number("lower", _("lower {confidence} limit", confidence=confidence), decimals),
            self.number("upper", _("upper {confidence} limit", confidence=confidence), decimals),
        ]
        return [
            replace(IntervalColumn(**vars(each)), keep_with_previous=at > 0)
            for at, each in enumerate(columns)
        ]

    def counts(self) -> list[SheetColumn]:
        """Make the columns of deaths and person-years. The short workbook has neither."""
        if is_short(self.results):
            return []
        return [
            self.number("deaths", _("deaths"), 0, HIDES_COUNTS),
            self.number("person_years", _("person-years"), 0),
        ]

    def notes(self) -> SheetColumn:
        """Make the column of notes from the table's flags. It is printed on the same page as the column before it."""
        flags = self.text("flags", _("notes"), missing=NOT_APPLICABLE)
        return replace(FlagColumn(**vars(flags)), keep_with_previous=True)

    def _column(
        self, heading: str, values: pa.Array, missing: str, decimals: int | None, hidden_by: Collection[Flag]
    ) -> SheetColumn:
        """Make a column whose heading starts with the name of its group, and whose confidential cells are marked."""
        if self.group:
            # Translators: a column's heading, as in "Males: deaths" or "2016 to 2018: notes".
            heading = _("{group}: {heading}", group=self.group, heading=heading)
        exception = None
        if values.null_count and missing == NOT_AVAILABLE:
            hidden = self._has_flag(values.is_null().to_numpy(zero_copy_only=False), hidden_by)
            exception = (CONFIDENTIAL, hidden) if hidden.any() else None
        return SheetColumn(capitalised(heading), values, missing, decimals, exception, self.group or _ALL)

    def _has_flag(self, chosen: Bools, wanted: Collection[Flag]) -> Bools:
        """Return whether each row of the worksheet is one of those chosen, and has any of the wanted flags."""
        found = np.zeros(len(chosen), bool)
        for name in filter(self.__contains__, self.flags):
            labels = self.table[name].take(self.source.filter(chosen)).to_pylist()
            hiding = {each for each in set(labels) if set(parse_flags(each or "")).intersection(wanted)}
            found[chosen] |= [each in hiding for each in labels]
        return found


def is_short(results: Results) -> bool:
    """Return whether a release has the short workbook, which is for general readers and not for programs."""
    return results.config.publish.workbook == "short"


def equal_limits(columns: Sequence[SheetColumn], more_decimals: int = 0) -> int:
    """Count the intervals in a table whose limits look equal, when shown with this many more decimal places."""
    intervals = [each for each in columns if isinstance(each, IntervalColumn)]
    return sum(
        int((shown_values(lower, more_decimals) == shown_values(upper, more_decimals)).sum())
        for lower, upper in zip(intervals[1::3], intervals[2::3], strict=True)
    )


def with_limits_apart(columns: Sequence[SheetColumn]) -> Sequence[SheetColumn]:
    """Give all of a table's intervals one more decimal place, if that tells apart some limits that look equal."""
    if equal_limits(columns, 1) >= equal_limits(columns):
        return columns
    return [
        replace(each, decimals=(each.decimals or 0) + 1) if isinstance(each, IntervalColumn) else each
        for each in columns
    ]


def shown_values(column: SheetColumn, more_decimals: int = 0) -> Floats:
    """Return a column of numbers rounded as it is shown, with NaN where there is none and no negative zero."""
    values: Floats = column.values.to_numpy(zero_copy_only=False)
    return values.round((column.decimals or 0) + more_decimals) + 0.0


def labels_of(numbers: pd.DataFrame, words: Callable[..., str]) -> pd.Series:
    """Combine columns of whole numbers, such as the ends of a range of ages, into one column of text.

    `words` makes the text from each distinct row, and is given None for a missing number.
    """
    values, key = numbers.to_numpy(np.float64, na_value=np.nan), np.zeros(len(numbers), np.int64)
    for column in values.T:
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        key = key * len(distinct) + codes
    _keys, first, position = np.unique(key, return_index=True, return_inverse=True)
    texts = [words(*(None if np.isnan(each) else int(each) for each in row)) for row in values[first]]
    return pd.Series(pd.array(texts, dtype=TEXT).take(position), numbers.index)
