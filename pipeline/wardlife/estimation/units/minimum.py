"""The least that a figure may rest on: person-years and, if the office asks, deaths."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wardlife.config import Method
from wardlife_kernels.arrays import Bools, Floats


@dataclass(frozen=True)
class Minimum:
    person_years: float
    deaths: float = 0

    @classmethod
    def of(cls, method: Method) -> Self:
        return cls(method.minimum_population, method.minimum_deaths)

    @property
    def size(self) -> float:
        """What each of `sizes` must reach."""
        return self.person_years or self.deaths

    def sizes(self, person_years: Floats, deaths: Floats) -> Floats:
        """Measures on one scale, which add up over areas. They replace the last dimension, which is sex."""
        if not self.deaths:
            return person_years
        scaled = deaths * (self.size / self.deaths * (1 + 1e-12))  # Exactly enough must not round to too few.
        return np.concatenate([person_years, scaled], axis=-1) if self.person_years else scaled

    def is_reached(self, sizes: Floats) -> Bools:
        return np.asarray((sizes >= self.size).all(axis=-1))

    def is_short(self, person_years: Floats, deaths: Floats) -> Bools:
        """For any sex. The last two dimensions are sex and band."""
        return ~self.is_reached(self.sizes(person_years.sum(axis=-1), deaths.sum(axis=-1)))
