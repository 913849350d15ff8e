"""The minimum size of a place that is given a life expectancy."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wardlife.config import Method
from wardlife_kernels.arrays import Bools, Floats


@dataclass(frozen=True)
class Minimum:
    """The person-years, and optionally the deaths, that each sex of a place needs for its figure to be published."""

    person_years: float
    deaths: float = 0

    @classmethod
    def of(cls, method: Method) -> Self:
        """Return the minimum that the method's settings ask for."""
        return cls(method.minimum_population, method.minimum_deaths)

    @property
    def size(self) -> float:
        """The minimum as a single number: the person-years required, or the deaths required if no person-years are.

        Every measure that `sizes` returns is compared with this number.
        """
        return self.person_years or self.deaths

    def sizes(self, person_years: Floats, deaths: Floats) -> Floats:
        """Put person-years and deaths on one scale, so that both can be compared with one threshold, `self.size`.

        For example, if the minimum is 5,000 person-years and 50 deaths, each death counts as 100. The results can be
        summed over areas. The last axis of each argument is sex. That of the result holds each sex's person-years and
        then each sex's rescaled deaths, leaving out whichever has no minimum.
        """
        if not self.deaths:
            return person_years
        # The tiny excess stops a count that is exactly the minimum from rounding to just under it.
        scaled = deaths * (self.size / self.deaths * (1 + 1e-12))
        return np.concatenate([person_years, scaled], axis=-1) if self.person_years else scaled

    def is_reached(self, sizes: Floats) -> Bools:
        """Return whether every measure of size, along the last axis of `sizes`, reaches the minimum."""
        return np.asarray((sizes >= self.size).all(axis=-1))

    def is_short(self, person_years: Floats, deaths: Floats) -> Bools:
        """Return whether any sex of each place is under the minimum. The last two axes are sex and age band."""
        return ~self.is_reached(self.sizes(person_years.sum(axis=-1), deaths.sum(axis=-1)))
