"""Add up deaths by cause for each life table, and flag areas where many deaths have an ill-defined cause.

The sums cover the same areas and years as the life table's deaths from all causes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wardlife.core.causes import ALL_CAUSES, Causes
from wardlife.core.counts import Counts, rates_of
from wardlife.core.flags import Flag
from wardlife.core.geography import UNIT
from wardlife.core.pooled import Mortality, PooledCounts
from wardlife.estimation.units.formation import Units
from wardlife.inputs.table.cause_labels import is_vague
from wardlife_kernels.arrays import Floats, Ints

VAGUE_RATIO, VAGUE_EXCESS, VAGUE_STANDARD_ERRORS = 2, 0.05, 3
"""The three thresholds that a place's share of deaths from ill-defined causes must all exceed to be flagged.

They are a multiple of the nation's share, an excess over that share, and a number of standard errors above it.
"""


@dataclass(frozen=True)
class PooledCauses:
    """The deaths from each cause, added up over the same areas, sex and years as each life table of a release.

    Each cause is summed only when iteration reaches it, since all the causes together take much memory.
    """

    counts: Counts
    causes: Causes | None
    units: Units
    pooled: PooledCounts

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the causes, starting with the name for all causes together."""
        return (ALL_CAUSES, *(self.causes.names if self.causes else ()))

    @property
    def by_area(self) -> np.ndarray:
        """Each area's deaths in the release's usual period of years, as cause × area × sex × age band.

        Where the input has no causes, the first axis has one entry, for all causes together.
        """
        window = self.units.windows.standard
        return self.causes.deaths[window] if self.causes else self.counts.over(window)[0][None]

    def __iter__(self) -> Iterator[tuple[Mortality, Floats]]:
        """Yield the deaths from each cause in turn, in the order of `names`, added up over two periods of years.

        The first item of each pair has the counts for the years that each life table uses, which may be extended for
        a small area. The second has the deaths in the release's usual years alone, as life table × age band.
        """
        pooled, units, windows = self.pooled, self.units, self.units.windows
        yield pooled.mortality, pooled.standard_deaths
        if self.causes is None:
            return
        people = [self.counts.over(window)[1].sum(axis=0) for window in windows]
        window_of = np.zeros(len(pooled.places), np.int64)
        window_of[pooled.places.positions(UNIT)] = units.window[units.level.first_member]
        shape = pooled.mortality.deaths.shape
        for by_window in zip(*(self.causes.deaths[window] for window in windows), strict=True):
            standard = pooled.places.sum(by_window[0])
            deaths = standard.copy()
            for position in np.unique(window_of[window_of > 0]):
                using = np.flatnonzero(window_of == position)  # Units are the first of the places.
                deaths[using] = units.level.sum(by_window[position])[using]
            national = rates_of(np.array([each.sum(axis=0) for each in by_window]), np.array(people))
            reference = national[window_of].reshape(shape)
            own = replace(pooled.mortality, deaths=deaths.reshape(shape), reference=reference)
            yield own, standard.reshape(shape)


def vague_flags(names: Sequence[str], deaths: Floats, national: Floats) -> Ints:
    """Flag the life tables in which far more of the deaths have an ill-defined cause than in the whole country.

    Returns the bit of the flag `vague_causes`, or 0, for each table.

    `deaths` and `national` are the table's and the nation's deaths, as table × cause, with causes in the order of
    `names`. The ill-defined causes are tested one at a time, and all together.
    """
    vague = [position for position, name in enumerate(names) if is_vague(name)]
    total = deaths.sum(axis=1, keepdims=True)
    share, usual = (
        rates_of(np.column_stack([each[:, vague], each[:, vague].sum(axis=1)]), each.sum(axis=1)[:, None])
        for each in (deaths, national)
    )
    chance = VAGUE_STANDARD_ERRORS * np.sqrt(rates_of(np.abs(usual * (1 - usual)), total))
    highest = np.maximum(VAGUE_RATIO * usual, usual + np.maximum(VAGUE_EXCESS, chance))
    return Flag.VAGUE_CAUSES.where(np.asarray((share > highest).any(axis=1)))
