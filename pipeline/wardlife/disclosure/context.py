"""The confidential facts about a run that disclosure rules consult."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from wardlife.core.causes import ALL_CAUSES
from wardlife.core.columns import KEY
from wardlife.core.geography import UNIT
from wardlife.core.pooled import PooledCounts
from wardlife.core.tables import positions_in
from wardlife.disclosure.earlier import HEADLINE, TOTAL_KEY, AlreadyPublished
from wardlife.disclosure.minimum import fewest_deaths
from wardlife.disclosure.noise import Noise, Populations
from wardlife.disclosure.totals import places_to_withhold
from wardlife_kernels.arrays import Bools, Floats, Ints

OLD_AGE = 65
"""The one age, other than birth, at which a place with small counts may have a figure."""


@dataclass(frozen=True)
class DisclosureContext:
    """The confidential counts of a run, and the decisions on what to withhold, that all disclosure rules share.

    Unless it says otherwise, an array has one value for each life table, in the order of the attribute `pooled`.
    """

    smallest: int
    """The smallest count of deaths that may be revealed."""
    noise: Noise | None
    """The noise to add to counts, or None if they are protected by withholding alone."""
    pooled: PooledCounts
    rows: pd.DataFrame
    """The label columns of the headline table."""
    life_table: Ints
    """The position in `pooled` of the life table behind each of `rows`. Pooled areas share one."""
    published: AlreadyPublished

    def life_tables_of(self, frame: pd.DataFrame) -> Ints:
        """Return, for each row of an output table, the position in `pooled` of its place and sex."""
        positions = positions_in(self.rows[list(KEY)], frame)
        assert (positions >= 0).all(), "a table has a row for a place that the release lacks"
        return self.life_table[positions]

    @cached_property
    def count_withheld(self) -> Bools:
        """Under `withhold`, whether the total of deaths is withheld, because it is small or to hide one that is."""
        earlier, is_known = self.published, np.zeros(len(self.pooled.flags), bool)
        hidden = earlier.not_shown(HEADLINE, TOTAL_KEY)(self.rows)
        hidden = self._for_tables(hidden | earlier.withheld(HEADLINE, list(KEY), "deaths")(self.rows))
        if earlier.releases:
            is_known = ~hidden
        return places_to_withhold(self.pooled, self.smallest, hidden, is_known)

    def with_noise(self, deaths: Floats, bands: slice = slice(None), cause: str = ALL_CAUSES) -> Floats:
        """Under `noise`, return the protected count of these age bands of `deaths`, which is life table × age band."""
        assert self.noise is not None
        edges = (*self.pooled.mortality.ages, None)
        first, end, _ = bands.indices(len(edges) - 1)
        ages = (edges[first] or 0, edges[end])
        return self.noise.protect(deaths[:, bands].sum(axis=1), self._populations, ages, cause)

    @cached_property
    def _populations(self) -> Populations:
        assert self.noise is not None
        areas = np.repeat(self.pooled.places.sum(self.noise.area_words), len(self.pooled.sexes))
        labels = self.rows.iloc[np.unique(self.life_table, return_index=True)[1]]
        return self.noise.populations(areas, labels["sex"], labels["first_year"], labels["last_year"])

    @cached_property
    def is_slightly_revised(self) -> Bools:
        """Whether so few deaths were revised that a figure by age or cause, beside its old value, would describe them.

        That is so of a place above the areas whose deaths have moved by less than `smallest` since any earlier
        release, and of the units in such a parent whose deaths have moved at all.
        """
        pooled, places = self.pooled, self.pooled.places
        judged_by = np.where(places.level_names == UNIT, places.above, np.arange(len(places)))
        found = np.zeros(len(places), bool)
        for of_rows in self.published.changes_in(
            self.rows, pooled.mortality.deaths.sum(axis=1)[self.life_table]
        ):
            change = pooled.by_place(self._for_tables(of_rows))
            found |= ((change > 0) & (change[judged_by] < self.smallest)).any(axis=1)
        return np.repeat(found, len(pooled.sexes))

    @cached_property
    def has_small_band(self) -> Bools:
        """Whether each life table has an age band with fewer deaths than the smallest count that may be revealed."""
        return self.pooled.mortality.deaths.min(axis=1) < self.smallest

    def is_unsafe_at(self, age: int | Ints, tables: Ints) -> Bools:
        """Return whether publishing these life tables' life expectancy at `age` could reveal a small count of deaths.

        A table with no small count in any age band is safe at every age. Any other is safe only at birth, and at 65
        if enough people died both below and above that age.
        """
        return (
            self.has_small_band[tables] & (age != 0) & ~(self._is_safe_at_old_age[tables] & (age == OLD_AGE))
        )

    @cached_property
    def _is_safe_at_old_age(self) -> Bools:
        deaths, is_old = self.pooled.mortality.deaths, np.array(self.pooled.mortality.ages) >= OLD_AGE
        older, younger = deaths[:, is_old].sum(axis=1), deaths[:, ~is_old].sum(axis=1)
        return (older >= fewest_deaths(self.smallest)) & (younger >= self.smallest)

    def _for_tables(self, of_rows: np.ndarray) -> np.ndarray:
        """Return, for each life table, the greatest of the values of its `rows`."""
        return pd.Series(of_rows).groupby(self.life_table).max().to_numpy()
