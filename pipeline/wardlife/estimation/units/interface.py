"""The interface of a strategy for merging small areas into groups (pools), and the calculations that all share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wardlife_kernels.arrays import Floats, Texts

Pool = list[int]
"""A group of areas, given by their positions."""


@dataclass(frozen=True)
class Candidates:
    """The facts about every area from which a strategy chooses which small areas to merge.

    The counts cover the longest run of years that an area may use.
    """

    sizes: Floats
    """Each area's measures of size, as area × measure. A pool must reach `minimum` in every measure.

    The measures are the person-years of each sex and, if deaths have a minimum, each sex's rescaled deaths.
    """
    deaths: Floats
    """Each area's observed deaths, for all sexes and ages together."""
    expected: Floats
    """Each area's expected deaths at national rates, for all sexes and ages together."""
    minimum: float
    classes: Texts | None
    """Each area's `area_class`, or None if the table of areas has no such column."""
    neighbours: Mapping[int, frozenset[int]]
    """The positions of each area's neighbours. Empty unless the strategy is `neighbours`."""

    def reaches(self, pool: Sequence[int]) -> bool:
        """Return whether these areas together reach the minimum size."""
        return bool(self.sizes[list(pool)].sum(axis=0).min() >= self.minimum)

    def smr(self, pool: Sequence[int]) -> float:
        """Return these areas' total deaths divided by those expected at national rates, or 1 if none are expected.

        This is their standardised mortality ratio (SMR).
        """
        expected = sum(self.expected[area] for area in pool)
        return float(sum(self.deaths[area] for area in pool) / expected) if expected > 0 else 1.0

    def nearest(self, pool: Pool, others: Sequence[Pool]) -> Pool:
        """Return the group of areas in `others` whose mortality is most like `pool`'s, the first if there is a tie.

        Mortality is measured as deaths divided by those expected at national rates.
        """
        ratio = self.smr(pool)
        return others[int(np.argmin([abs(self.smr(other) - ratio) for other in others]))]


Strategy = Callable[[Candidates, Pool, Pool], list[Pool]]
"""A function that groups one parent's small areas into pools that each reach the minimum size.

It is given the areas that are too small, and then those that could stand alone but may be drawn into a pool. A small
area that is in no pool is withheld. Both lists are in order of code, which is how ties are settled.
"""


def pool_none(candidates: Candidates, small: Pool, large: Pool) -> list[Pool]:
    """Merge no areas, so that any under the minimum size gets no published figure. This is the strategy `none`."""
    return []
