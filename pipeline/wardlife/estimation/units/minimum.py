"""The minimum person-years and deaths that a place needs for its life expectancy to be published."""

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
        """Return the minimum person-years and deaths for publishing a life expectancy, as set in `method`."""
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
        """Return whether each place is large enough for its life expectancy to be published.

        Every measure along the last axis of `sizes`, such as each sex's person-years, must reach the minimum.
        """
        return np.asarray((sizes >= self.size).all(axis=-1))

    def is_short(self, person_years: Floats, deaths: Floats) -> Bools:
        """Return whether each place has too few person-years or deaths, in any sex, for its figures to be published.

        The last two axes of each argument are sex and age band.
        """
        return ~self.is_reached(self.sizes(person_years.sum(axis=-1), deaths.sum(axis=-1)))
