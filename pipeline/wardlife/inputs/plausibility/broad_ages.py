"""Merge age bands into a few broad age groups, in which a small area has enough deaths to be checked."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wardlife_kernels.arrays import Floats, Ints
from wardlife_kernels.groups import sum_bands

YOUNG, OLD = 45, 65
_CUTS = (5, YOUNG, OLD, 75)


def limit_at_age(limits: dict[int, tuple[float, float]] | dict[int, float], age: int) -> np.ndarray:
    """Look up the limit that applies at `age`, in a mapping keyed by the age from which each limit applies."""
    return np.array(limits[max(first for first in limits if first <= age)])


@dataclass(frozen=True)
class BroadAges:
    """A grouping of age bands into broad ages, cut at about 5, 45, 65 and 75 and at the open-ended last band."""

    bands: tuple[int, ...]
    """The first age of each of the original age bands."""

    @cached_property
    def ages(self) -> tuple[int, ...]:
        """The first age of each broad age group. The last age band, such as 90+, is a group of its own."""
        cuts = (min((age for age in self.bands if age >= cut), default=self.bands[-1]) for cut in _CUTS)
        return tuple(sorted({self.bands[0], *cuts, self.bands[-1]}))

    @cached_property
    def of_band(self) -> Ints:
        """The position of the broad age group that contains each of the original age bands."""
        return np.searchsorted(self.ages, self.bands, side="right") - 1

    def sum(self, cube: Floats, rates: Floats | float = 1) -> Floats:
        """Sum a place × sex × year × age band array into broad age groups, after multiplying it by `rates`.

        `rates` is sex × year × age band, so passing a population and death rates gives expected deaths.
        """
        return sum_bands(cube, np.asarray(rates), self.of_band)
