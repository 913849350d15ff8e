"""What a pooling strategy is given, and the steps that strategies share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wardlife_kernels.arrays import Floats, Texts

Pool = list[int]
"""Positions of areas."""


@dataclass(frozen=True)
class Candidates:
    """Every area of the country, over the longest window."""

    sizes: Floats
    """Area × measure: the person-years of each sex, and any deaths that count. Each must reach the minimum."""
    deaths: Floats
    expected: Floats
    """Deaths at national rates, for all sexes together."""
    minimum: float
    classes: Texts | None
    neighbours: Mapping[int, frozenset[int]]
    """Filled only for the strategy that uses it."""

    def reaches(self, pool: Sequence[int]) -> bool:
        return bool(self.sizes[list(pool)].sum(axis=0).min() >= self.minimum)

    def smr(self, pool: Sequence[int]) -> float:
        """The standardised mortality ratio; 1 where no deaths are expected."""
        expected = sum(self.expected[area] for area in pool)
        return float(sum(self.deaths[area] for area in pool) / expected) if expected > 0 else 1.0

    def nearest(self, pool: Pool, others: Sequence[Pool]) -> Pool:
        """The one of `others` with the closest ratio. The first wins a tie."""
        ratio = self.smr(pool)
        return others[int(np.argmin([abs(self.smr(other) - ratio) for other in others]))]


Strategy = Callable[[Candidates, Pool, Pool], list[Pool]]
"""Given one parent's short areas and those that could stand alone, return pools that reach the minimum.

A short area that is in no pool is withheld. Both lists are in order of code, which is how ties are settled.
"""


def pool_none(candidates: Candidates, short: Pool, able: Pool) -> list[Pool]:
    return []
