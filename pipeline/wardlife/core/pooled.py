"""The deaths and populations from which life tables are built.

They are already added up for each group of small areas that were merged, and for each district, region and so on.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from wardlife.core.geography import UNIT, Places
from wardlife.core.population_error import PopulationErrors
from wardlife_kernels.arrays import Bools, Floats, Ints

MOST_MISSING = 0.01
"""The largest share of a place's person-years that may be in areas with missing deaths, if it is to be compared."""


@dataclass(frozen=True)
class Mortality:
    """The inputs to many life tables: deaths, person-years, and the national death rates for comparison.

    Each array is life table × age band.
    """

    ages: tuple[int, ...]
    """The first age of each band. The last band is open-ended."""
    deaths: Floats
    person_years: Floats
    reference: Floats
    """The national death rates for each table's sex and years. NaN where the nation has no rate."""
    errors: PopulationErrors | None = field(default=None, kw_only=True)
    """The error in `person_years`, or None if they are taken as exact."""

    def take(self, tables: slice | Ints | Bools) -> Self:
        """Return the counts of the selected life tables only."""
        counts = self.deaths[tables], self.person_years[tables], self.reference[tables]
        return type(self)(self.ages, *counts, errors=self.errors and self.errors.take(tables))


@dataclass(frozen=True)
class PooledCounts:
    """The deaths, person-years and flags from which every life table of a release is built.

    There is one life table for each sex in each place: an area, a group of merged areas, a district and so on. Arrays
    list them place by place, with a place's sexes together.
    """

    places: Places
    """The places that have life tables: first the units (areas or pools of areas), and then each wider level."""
    sexes: tuple[str, ...]
    mortality: Mortality
    """Each life table's counts, summed over its own window of years, which may be longer than the standard one."""
    flags: Ints
    """The `Flag` bits of each life table that are known before the table is built."""
    doubted: Bools
    """Whether a data-quality warning concerns each table's counts. It is False for a table that `flags` withhold."""
    standard_deaths: Floats
    """The deaths in the standard window of years, as table × age band. These are in the wider places' tables too."""
    standard_person_years: Floats
    """Each table's person-years in the standard window of years, at all ages together."""
    lost_person_years: Floats
    """The part of `standard_person_years` that is in areas whose deaths are missing."""

    def tables_of(self, places: Ints) -> Ints:
        """Return the indices of the life tables of the areas, districts and so on whose indices are `places`.

        Each place has one table for each sex, and they are listed together.
        """
        return (places[:, None] * len(self.sexes) + np.arange(len(self.sexes))).ravel()

    def tables_at(self, level: str) -> Ints:
        """Return the indices of all the life tables at one geographic level, such as those of every district."""
        return self.tables_of(self.places.positions(level))

    def by_place(self, values: np.ndarray) -> np.ndarray:
        """Reshape one value per life table into a row for each area or district, and a column for each sex."""
        return values.reshape(len(self.places), len(self.sexes))

    @property
    def complete_enough(self) -> Bools:
        """Whether each life table's data are complete enough for it to be compared with others.

        They are if at most the share `MOST_MISSING` of its person-years is in areas whose deaths are missing.
        """
        return self.lost_person_years <= MOST_MISSING * self.standard_person_years

    @property
    def stream_names(self) -> list[tuple[str, ...]]:
        """The labels, such as place code and sex, from which each life table's random numbers are seeded.

        Any change to these labels changes every confidence limit that is found by Monte Carlo simulation.
        """
        return [
            (code, sex) if level == UNIT else (level, code, sex)
            for level, code in zip(self.places.level_names, self.places.codes, strict=True)
            for sex in self.sexes
        ]
