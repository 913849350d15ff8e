"""The columns of many life tables. The same class holds estimates and Monte Carlo replicates."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wardlife_kernels.arrays import Floats
from wardlife_kernels.schedule import Bands

RADIX = 100_000


@dataclass(frozen=True)
class LifeTables:
    """Age is the last dimension of every column: area × age, or area × replicate × age."""

    bands: Bands
    probability_of_death: Floats
    """q. It is 1 in the open band."""
    years_per_entrant: Floats
    """L / l: the years lived in a band by each person who enters it."""
    life_expectancy: Floats
    open_rate: Floats
    """The death rate of the open band. It has no age dimension."""
    survey: Floats | None = field(default=None, kw_only=True)
    """What `prevalence` gives."""

    @property
    def ages(self) -> Floats:
        return self.bands.ages

    def band(self, age: float) -> int:
        """The position of the band that starts at `age`."""
        if age not in self.ages:
            raise ValueError(f"no age band starts at {age}")
        return int(np.searchsorted(self.ages, age))

    def surviving_from(self, band: int) -> Floats:
        """The share of those who enter `band` that reach it and each later band."""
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
        """l, out of 100,000 born."""
        return RADIX * self.surviving_from(0)

    @property
    def life_table_deaths(self) -> Floats:
        """d."""
        return self.survivors * self.probability_of_death

    @property
    def years_lived(self) -> Floats:
        """L."""
        return self.survivors * self.years_per_entrant

    @property
    def years_remaining(self) -> Floats:
        """T."""
        return self.survivors * self.life_expectancy

    @property
    def death_rate(self) -> Floats:
        """m, as d / L."""
        with np.errstate(divide="ignore"):
            rate = self.probability_of_death / self.years_per_entrant
        rate[..., -1] = self.open_rate
        return rate

    @property
    def prevalence(self) -> Floats:
        """The share of each band's people who are in poor health."""
        if self.survey is None:
            raise ValueError("these life tables have no survey of health: pass health=")
        return self.survey

    @cached_property
    def healthy_life_expectancy(self) -> Floats:
        """By Sullivan's method."""
        years = self.years_per_entrant * (1 - self.prevalence)
        for band in range(len(self.ages) - 2, -1, -1):
            years[..., band] += (1 - self.probability_of_death[..., band]) * years[..., band + 1]
        return years

    @property
    def unhealthy_life_expectancy(self) -> Floats:
        return self.life_expectancy - self.healthy_life_expectancy

    @property
    def healthy_share(self) -> Floats:
        return self.healthy_life_expectancy / self.life_expectancy
