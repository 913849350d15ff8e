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
        """The threshold that every measure from `sizes` must reach: `person_years`, or `deaths` if that is 0."""
        return self.person_years or self.deaths

    def sizes(self, person_years: Floats, deaths: Floats) -> Floats:
        """Convert person-years and deaths to measures of size that add up over areas and share one threshold, `size`.

        The last axis of each argument is sex. That of the result is measure: each sex's person-years and then its
        rescaled deaths, leaving out whichever has no minimum.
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
