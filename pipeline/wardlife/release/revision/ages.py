"""Work out how much of a change in life expectancy between two releases is due to each age band.

The method is that of Arriaga (1984).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from wardlife.core.columns import KEY, Figure, Label
from wardlife.core.tables import Table, TableSpec, pieces_of
from wardlife.disclosure.rules import Internal
from wardlife.estimation.arriaga import arriaga
from wardlife.release.revision.sides import StoredDetail
from wardlife_kernels.arrays import Floats, Ints

BY_AGE = TableSpec(
    "internal/revisions_by_age",
    "What each age band adds to the change, for rows with a figure in both releases (Arriaga's method).",
    key={**KEY, "age": Label("The first age of the band. The bands are those that the two releases share.")},
    columns={
        "contribution": Figure("Years added to life expectancy at birth. A row's bands sum to its change.")
    },
    disclosure=Internal(),
)


@dataclass(frozen=True)
class AgeSplit:
    """What each age band contributes to the change in life expectancy between two releases."""

    keys: pd.DataFrame
    ages: list[int]
    contribution: Floats
    """The years added to life expectancy at birth, as row × age band."""

    @classmethod
    def of(
        cls, old: StoredDetail, new: StoredDetail, old_rows: Ints, new_rows: Ints, keys: pd.DataFrame
    ) -> Self:
        """Calculate how much each age band adds to the change in life expectancy, for each place and sex in `keys`.

        `old_rows` and `new_rows` give their positions in the old and the new release's main table of life expectancy.
        """
        ages = list(old.ages_shared_with(new))
        contribution = np.empty((len(keys), len(ages)))
        for part in pieces_of(len(keys), len(ages)):
            before, after = (
                np.ix_(rows[part], np.searchsorted(detail.ages, ages))
                for detail, rows in ((old, old_rows), (new, new_rows))
            )
            contribution[part] = arriaga(
                old.survivors[before], old.life_expectancy[before], new.life_expectancy[after]
            )
        return cls(keys, ages, contribution)

    @property
    def table(self) -> Table:
        """Each age band's part in the change in life expectancy between two releases, as a confidential table."""
        return Table(BY_AGE, self._pieces)

    def _pieces(self) -> Iterator[pd.DataFrame]:
        for part in pieces_of(max(len(self.keys), 1), len(self.ages)):
            keys = self.keys.iloc[part]
            repeated = keys.take(np.repeat(np.arange(len(keys)), len(self.ages))).reset_index(drop=True)
            yield repeated.assign(
                age=np.tile(self.ages, len(keys)), contribution=self.contribution[part].ravel()
            )
