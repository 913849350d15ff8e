"""Pool the areas' counts into those of one life table for each unit and each wider place."""

from dataclasses import dataclass

import numpy as np

from wardlife.config import Config
from wardlife.core.confidentiality import with_confidentiality
from wardlife.core.counts import Counts
from wardlife.core.flags import Flag, with_doubt
from wardlife.core.geography import LEVELS, UNIT, Level, Places
from wardlife.estimation.rates import Mortality
from wardlife.estimation.units.forming import Units, excluded_places
from wardlife.estimation.units.minimum import Minimum
from wardlife_kernels.arrays import Bools, Floats, Ints

MOST_MISSING = 0.01
"""A wider place is not compared if areas with missing deaths hold more than this share of its people."""


@dataclass(frozen=True)
class PooledCounts:
    """Life tables are place × sex, flattened."""

    places: Places
    """The units, and then the wider levels."""
    sexes: tuple[str, ...]
    mortality: Mortality
    """Each over its own window."""
    flags: Ints
    standard_deaths: Floats
    """Table × band: the deaths that fall in the standard window, and so in the wider places' tables too."""
    standard_person_years: Floats
    lost_person_years: Floats
    """The part of those that is in areas whose deaths are missing."""

    def tables_of(self, places: Ints) -> Ints:
        """The life tables of these places, place × sex, flattened."""
        return (places[:, None] * len(self.sexes) + np.arange(len(self.sexes))).ravel()

    def tables_at(self, level: str) -> Ints:
        return self.tables_of(self.places.positions(level))

    def by_place(self, values: np.ndarray) -> np.ndarray:
        """Place × sex, from one value a table."""
        return values.reshape(len(self.places), len(self.sexes))

    @property
    def complete_enough(self) -> Bools:
        """For each table, to be compared with another."""
        return self.lost_person_years <= MOST_MISSING * self.standard_person_years

    @property
    def stream_names(self) -> list[tuple[str, ...]]:
        """What keys each table's random stream. A change here moves every Monte Carlo limit."""
        return [
            (code, sex) if level == UNIT else (level, code, sex)
            for level, code in zip(self.places.level_names, self.places.codes, strict=True)
            for sex in self.sexes
        ]


def pool_counts(counts: Counts, units: Units, config: Config) -> PooledCounts:
    """A unit uses its own window, and every wider place the standard one."""
    windows, places = units.windows, Places((units.level, *counts.geography.wider))
    area_deaths, area_people = counts.over(windows.standard)
    standard_deaths, people = places.sum(area_deaths), places.sum(area_people)
    deaths = standard_deaths.copy()
    reference = np.tile(counts.national_rates(windows.standard), (len(places), 1, 1))
    doubted = counts.doubted_together(windows.standard, places.sum)
    doubted[places.positions(UNIT)] = units.level.any(counts.doubted_in(windows.standard))
    for window in windows.longer:
        using = units.level.any(units.window == windows.position(window))
        extended = places.positions(UNIT)[using]
        deaths[extended], people[extended] = (units.level.sum(each)[using] for each in counts.over(window))
        doubted[extended] = units.level.any(counts.doubted_in(window))[using]
        reference[extended] = counts.national_rates(window)

    def flags_of(level: Level) -> Ints:
        if level.name == UNIT:
            return _unit_flags(units)
        own = places.positions(level.name)
        return _wider_flags(
            level, units, Minimum.of(config.method).is_short(people[own], deaths[own]), config
        )

    flags = with_confidentiality(places.stack(flags_of)[:, None], deaths, config.publish.smallest_count)
    all_ages, lost = area_people.sum(axis=2), Flag.DEATHS_MISSING.on(units.withheld)
    by_band = (-1, len(counts.ages))
    return PooledCounts(
        places=places,
        sexes=counts.sexes,
        mortality=Mortality(counts.ages, *(each.reshape(by_band) for each in (deaths, people, reference))),
        flags=with_doubt(flags, doubted).ravel(),
        standard_deaths=standard_deaths.reshape(by_band),
        standard_person_years=places.sum(all_ages).ravel(),
        lost_person_years=places.sum(all_ages * lost[:, None]).ravel(),
    )


def _unit_flags(units: Units) -> Ints:
    flags = units.withheld | Flag.MERGED.where(units.merged) | Flag.YEARS_EXTENDED.where(units.extended)
    of_units = np.zeros(len(units.level), np.int64)
    np.bitwise_or.at(of_units, units.level.place_of, flags)
    return of_units


def _wider_flags(level: Level, units: Units, short: Bools, config: Config) -> Ints:
    excluded = excluded_places(level, config.aggregation.exclude)
    if level.name not in LEVELS:  # A place of excluded areas alone would give the figure that they withhold.
        excluded = ~level.any(~Flag.EXCLUDED.on(units.withheld))
    return (
        Flag.INCOMPLETE.where(level.any(Flag.DEATHS_MISSING.on(units.withheld)))
        | Flag.EXCLUDED.where(excluded)
        | Flag.BELOW_MINIMUM.where(short & ~excluded)
    )
