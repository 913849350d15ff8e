"""The standard columns of a life table, such as survivors and life expectancy, for many life tables at once.

Demographers write the columns as q, l, d, L, T and e.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wardlife_kernels.arrays import Floats
from wardlife_kernels.schedule import Bands

RADIX = 100_000


@dataclass(frozen=True)
class LifeTables:
    """The columns of many life tables, which may be estimates or their Monte Carlo replicates.

    Age is the last axis of every column: area × age for estimates, and area × replicate × age for replicates.
    """

    bands: Bands
    probability_of_death: Floats
    """The probability that a person who enters an age band dies in it (q). It is 1 in the open band."""
    years_per_entrant: Floats
    """The mean years lived in an age band by each person who enters it (L / l)."""
    life_expectancy: Floats
    """The mean years of life remaining at the start of each age band (e)."""
    open_rate: Floats
    """The death rate of the open-ended last age band. This array has no age axis."""
    survey: Floats | None = field(default=None, kw_only=True)
    """The share of each age band's people who are in poor health, or None if there is no health survey."""

    @property
    def ages(self) -> Floats:
        """The first age of each age band."""
        return self.bands.ages

    def band(self, age: float) -> int:
        """Return the position of the age band that starts at `age`. Raises `ValueError` if none does."""
        if age not in self.ages:
            raise ValueError(f"no age band starts at {age}")
        return int(np.searchsorted(self.ages, age))

    def surviving_from(self, band: int) -> Floats:
        """Return the probability that a person who enters age band `band` lives to enter each later band.

        The last axis of the result starts at `band` itself, where the probability is 1.
        """
        surviving = np.empty_like(self.probability_of_death[..., band:])
        surviving[..., 0] = 1
        # A loop over ages keeps each step contiguous across replicates, which cumprod does not.
        for step in range(1, surviving.shape[-1]):
            surviving[..., step] = surviving[..., step - 1] * (
                1 - self.probability_of_death[..., band + step - 1]
            )
        return surviving

    @cached_property
    def survivors(self) -> Floats:
        """The number alive at the start of each age band, out of 100,000 at the first age (l)."""
        return RADIX * self.surviving_from(0)

    @property
    def life_table_deaths(self) -> Floats:
        """The number who die in each age band, out of 100,000 alive at the first age (d)."""
        return self.survivors * self.probability_of_death

    @property
    def years_lived(self) -> Floats:
        """The total years lived in each age band by 100,000 people who start at the table's first age (L)."""
        return self.survivors * self.years_per_entrant

    @property
    def years_remaining(self) -> Floats:
        """The total years lived in each age band and all older ones, by 100,000 people alive at the first age (T)."""
        return self.survivors * self.life_expectancy

    @property
    def death_rate(self) -> Floats:
        """The death rate of each age band (m), calculated as life-table deaths over person-years lived."""
        with np.errstate(divide="ignore"):
            rate = self.probability_of_death / self.years_per_entrant
        rate[..., -1] = self.open_rate
        return rate

    @property
    def prevalence(self) -> Floats:
        """The share of each age band's people who are in poor health. Raises `ValueError` without a survey."""
        if self.survey is None:
            raise ValueError("these life tables have no survey of health: pass health=")
        return self.survey

    @cached_property
    def healthy_life_expectancy(self) -> Floats:
        """The years expected to be lived in good health from the start of each age band, by Sullivan's method."""
        years = self.years_per_entrant * (1 - self.prevalence)
        for band in range(len(self.ages) - 2, -1, -1):
            years[..., band] += (1 - self.probability_of_death[..., band]) * years[..., band + 1]
        return years

    @property
    def unhealthy_life_expectancy(self) -> Floats:
        """The years expected to be lived in poor health from the start of each age band."""
        return self.life_expectancy - self.healthy_life_expectancy

    @property
    def healthy_share(self) -> Floats:
        """The share of remaining life expected to be lived in good health, from the start of each age band."""
        return self.healthy_life_expectancy / self.life_expectancy
