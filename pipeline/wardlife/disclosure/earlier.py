"""What the public releases of a year have shown, which limits what a revision of that year may show."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wardlife.core.columns import KEY
from wardlife.core.flags import Flag, from_labels
from wardlife.core.tables import positions_in
from wardlife_kernels.arrays import Bools, Floats

UNPROTECTED = "internal/unprotected/"
"""The folder of a release that holds each public table as it was before disclosure control."""
HEADLINE = "life_expectancy"
TOTAL_KEY = (*KEY, "pooled_with", "first_year", "last_year")
"""The columns of the headline table that say whose deaths a row counts, and in which years."""

RowTest = Callable[[pd.DataFrame], Bools]


@dataclass(frozen=True)
class AlreadyPublished:
    """The tables of every release of the year that was ever public, and had the same kind of protection."""

    releases: Sequence[Mapping[str, pd.DataFrame]] = ()
    is_same_release: bool = False
    """Whether `releases` is only the one that is being recomputed, whose choices are to be repeated."""

    def withheld(self, name: str, key: Sequence[str], column: str) -> RowTest:
        """Return a test of whether any release kept a row's `column` confidential, in the table called `name`."""
        found = [rows.loc[_is_withheld(rows) & rows[column].isna(), list(key)] for rows in self._tables(name)]
        return _is_among(found)

    def not_shown(self, name: str, key: Sequence[str]) -> RowTest:
        """Return a test of whether no release showed a row with the same `key`, though one had the table `name`.

        Persons count as shown where both males and females were.
        """
        found = [rows.loc[~_is_withheld(rows), list(key)] for rows in self._tables(name)]
        shown = _is_among(found)

        def test(frame: pd.DataFrame) -> Bools:
            both_sexes = shown(frame.assign(sex="male")) & shown(frame.assign(sex="female"))
            return ~(shown(frame) | both_sexes)

        return test if found else shown

    def changes_in(self, rows: pd.DataFrame, deaths: Floats) -> Iterator[Floats]:
        """Yield, for each release, how far the true `deaths` of each row of the headline table have moved since."""
        for old in self._tables(UNPROTECTED + HEADLINE):
            position = positions_in(old[list(TOTAL_KEY)], rows)
            yield np.where(position < 0, 0, np.abs(deaths - old["deaths"].to_numpy()[position]).round())

    def _tables(self, name: str) -> Iterator[pd.DataFrame]:
        return (tables[name] for tables in self.releases if name in tables)


def _is_withheld(rows: pd.DataFrame) -> Bools:
    return Flag.COUNT_WITHHELD.on(from_labels(rows["flags"]))


def _is_among(keys: Sequence[pd.DataFrame]) -> RowTest:
    """Return a test of whether a row matches a row of any of `keys`, in all of their columns."""
    distinct = pd.concat(keys).drop_duplicates() if keys else pd.DataFrame()
    return lambda frame: positions_in(distinct, frame) >= 0
