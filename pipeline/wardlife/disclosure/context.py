"""The confidential facts about a run that disclosure rules consult."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from wardlife.config.publish import Publish
from wardlife.core.columns import KEY
from wardlife.core.geography import Geography
from wardlife.core.pooled import PooledCounts
from wardlife.core.tables import positions_in
from wardlife.disclosure.minimum import fewest_deaths
from wardlife.disclosure.totals import EarlierCounts, levels_safe_by_age, places_to_withhold
from wardlife_kernels.arrays import Bools, Floats, Ints

OLD_AGE = 65
"""The one age, other than birth, at which a place with small counts may have a figure."""


@dataclass(frozen=True)
class AlreadyPublished:
    """What an earlier release of the same year showed. A revision must not reveal what that release withheld."""

    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    protected_headline: pd.DataFrame | None = None
    """That release's headline table, if it protected small counts."""
    is_same_release: bool = False
    """Whether it is the very release that is being recomputed, whose choice of withheld counts is to be repeated."""


@dataclass(frozen=True)
class DisclosureContext:
    """The confidential counts of a run, and the decisions on what to withhold, that all disclosure rules share.

    Unless it says otherwise, an array has one value for each life table, in the order of the attribute `pooled`.
    """

    smallest: int
    """The smallest count of deaths that may be revealed."""
    geography: Geography
    pooled: PooledCounts
    keys: pd.DataFrame
    """The place and sex of each row of the headline table."""
    life_table: Ints
    """The position in `pooled` of the life table behind each of `keys`. Pooled areas share one."""
    count_withheld: Bools
    """Whether the total of deaths is withheld, either because it is small or to hide another that is."""
    levels_safe_by_age: Collection[str]
    """The geographic levels whose public life tables may show their deaths in each age band."""
    earlier_tables: Mapping[str, pd.DataFrame]
    """The tables of the release that this one revises, by name."""

    @classmethod
    def of(
        cls,
        publish: Publish,
        geography: Geography,
        area_deaths: Floats,
        pooled: PooledCounts,
        rows: pd.DataFrame,
        life_table: Ints,
        published: AlreadyPublished,
    ) -> Self:
        """Build the context for disclosure control, deciding once for all tables which counts of deaths are withheld.

        `area_deaths` is area × sex × age band, over the standard period of years. `rows` has the label columns of the
        main table of life expectancy, and `life_table` has the position in `pooled` of each row's life table.
        """
        smallest = publish.smallest_count
        earlier = EarlierCounts.of(published.protected_headline, pooled, rows, life_table)
        if published.is_same_release:
            withheld = earlier.hidden | pooled.by_place(pooled.mortality.deaths.sum(axis=1) < smallest)
        else:
            withheld = places_to_withhold(pooled, geography, smallest, earlier)
        levels = levels_safe_by_age(area_deaths, pooled, withheld, publish.life_tables, smallest)
        keys = rows[list(KEY)]
        return cls(smallest, geography, pooled, keys, life_table, withheld.ravel(), levels, published.tables)

    def life_tables_of(self, frame: pd.DataFrame) -> Ints:
        """Return, for each row of an output table, the index of the life table for that row's area and sex.

        The indices are into the arrays of the attribute `pooled`.
        """
        positions = positions_in(self.keys, frame)
        assert (positions >= 0).all(), "a table has a row for a place that the release lacks"
        return self.life_table[positions]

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
