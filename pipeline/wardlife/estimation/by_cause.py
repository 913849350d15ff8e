"""Pool the deaths of each cause as those of all causes were, and judge whether the causes can be trusted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wardlife.core.causes import ALL_CAUSES, Causes
from wardlife.core.counts import Counts, rates_of
from wardlife.core.flags import Flag
from wardlife.core.geography import UNIT
from wardlife.estimation.pooled import PooledCounts
from wardlife.estimation.rates import Mortality
from wardlife.estimation.units.forming import Units
from wardlife.inputs.cause_labels import is_vague
from wardlife_kernels.arrays import Floats, Ints

TIMES_AS_VAGUE, MORE_VAGUE, BEYOND_CHANCE = 2, 0.05, 3
"""A place's share of vague causes is too high at this many times the nation's, and this much above it, and this
many standard errors above it."""


@dataclass(frozen=True)
class PooledCauses:
    """For the tables of `pooled`. Each cause is pooled when it is needed, since together they are large."""

    counts: Counts
    causes: Causes | None
    units: Units
    pooled: PooledCounts

    @property
    def names(self) -> tuple[str, ...]:
        """All causes come first."""
        return (ALL_CAUSES, *(self.causes.names if self.causes else ()))

    @property
    def by_area(self) -> Floats:
        """Cause × area × sex × band, in the standard window. Without causes, all causes are the one."""
        window = self.units.windows.standard
        return self.causes.deaths[window] if self.causes else self.counts.over(window)[0][None]

    def __iter__(self) -> Iterator[tuple[Mortality, Floats]]:
        """For each of `names`: the counts of each table's own window, and the deaths of the standard one."""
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
                using = np.flatnonzero(window_of == position)  # The units come first.
                deaths[using] = units.level.sum(by_window[position])[using]
            national = rates_of(np.array([each.sum(axis=0) for each in by_window]), np.array(people))
            own = replace(
                pooled.mortality, deaths=deaths.reshape(shape), reference=national[window_of].reshape(shape)
            )
            yield own, standard.reshape(shape)


def vague_flags(names: Sequence[str], deaths: Floats, national: Floats) -> Ints:
    """For each table, from its deaths and its nation's, table × cause. Vague causes count singly and together."""
    vague = [position for position, name in enumerate(names) if is_vague(name)]
    total = deaths.sum(axis=1, keepdims=True)
    share, usual = (
        rates_of(
            np.column_stack([each[:, vague], each[:, vague].sum(axis=1)]), each.sum(axis=1, keepdims=True)
        )
        for each in (deaths, national)
    )
    chance = BEYOND_CHANCE * np.sqrt(rates_of(np.abs(usual * (1 - usual)), total))
    highest = np.maximum(TIMES_AS_VAGUE * usual, usual + np.maximum(MORE_VAGUE, chance))
    return Flag.VAGUE_CAUSES.where(np.asarray((share > highest).any(axis=1)))
