"""Add up areas' deaths and person-years for every place that gets a life table, separately for each sex.

A place is an area, a merged group of small areas, or a larger place such as a district or the nation.
"""

from functools import partial

import numpy as np

from wardlife.config import Config
from wardlife.core.counts import Counts
from wardlife.core.flags import Flag, withheld
from wardlife.core.geography import LEVELS, NO_PLACE, PARENT, UNIT, Level, Places
from wardlife.core.pooled import Mortality, PooledCounts
from wardlife.core.population_error import ParentPeople, PopulationErrors
from wardlife.disclosure.minimum import with_confidentiality
from wardlife.estimation.units.formation import Units, excluded_places
from wardlife.estimation.units.minimum import Minimum
from wardlife_kernels.arrays import Bools, Floats, Ints


def pool_counts(counts: Counts, units: Units, config: Config) -> PooledCounts:
    """Add up areas' deaths and person-years for every place that gets a life table, and set each table's flags.

    An area, or a merged group of small areas, uses the run of years that `units` gives it, which may be longer than
    normal. Larger places, such as districts, always use the normal run of years.
    """
    windows, places = units.windows, Places((units.level, *counts.geography.wider))
    area_deaths, area_people = counts.over(windows.standard)
    standard_deaths, people = places.sum(area_deaths), places.sum(area_people)
    deaths = standard_deaths.copy()
    reference = np.tile(counts.national_rates(windows.standard), (len(places), 1, 1))
    doubted = counts.doubted_in_groups(windows.standard, places.sum)
    doubted[places.positions(UNIT)] = units.level.any(counts.doubted_in(windows.standard))
    years = np.full(deaths.shape[:2], len(windows.standard.years))
    for window in windows.longer:
        using = units.level.any(units.window == windows.position(window))
        extended = places.positions(UNIT)[using]
        deaths[extended], people[extended] = (units.level.sum(each)[using] for each in counts.over(window))
        doubted[extended] = units.level.any(counts.doubted_in(window))[using]
        reference[extended], years[extended] = counts.national_rates(window), len(window.years)

    def flags_of(level: Level) -> Ints:
        if level.name == UNIT:
            return _unit_flags(units)
        own = places.positions(level.name)
        short = Minimum.of(config.method).is_short(people[own], deaths[own])
        return _wider_flags(level, units, short, config)

    flags = with_confidentiality(places.stack(flags_of)[:, None], deaths, config.publish.smallest_count)
    all_ages, lost = area_people.sum(axis=2), Flag.DEATHS_MISSING.on(units.withheld)
    by_band = (-1, len(counts.ages))
    deaths, people, reference = (each.reshape(by_band) for each in (deaths, people, reference))
    parents = partial(_parent_people, places, all_ages)
    errors = PopulationErrors.of(config.population_error, people, years.ravel(), parents)
    return PooledCounts(
        places=places,
        sexes=counts.sexes,
        mortality=Mortality(counts.ages, deaths, people, reference, errors=errors),
        flags=flags.ravel(),
        doubted=(doubted & ~withheld(flags)).ravel(),
        standard_deaths=standard_deaths.reshape(by_band),
        standard_person_years=places.sum(all_ages).ravel(),
        lost_person_years=places.sum(all_ages * lost[:, None]).ravel(),
    )


def _parent_people(places: Places, person_years: Floats) -> ParentPeople:
    """List the people that each place and sex has in each parent. `person_years` is area × sex."""
    place = places.stack(lambda level: places.positions(level.name)[level.place_of])
    held = places.stack(lambda level: level.place_of != NO_PLACE)
    area = np.tile(np.arange(len(person_years)), len(places.levels))[held]
    return ParentPeople.of_areas(place[held], places[PARENT].place_of[area], person_years[area])


def _unit_flags(units: Units) -> Ints:
    """Return the flags of each area or merged group of small areas. A group has every flag of any of its areas."""
    flags = units.withheld | Flag.MERGED.where(units.merged) | Flag.YEARS_EXTENDED.where(units.extended)
    of_units = np.zeros(len(units.level), np.int64)
    np.bitwise_or.at(of_units, units.level.place_of, flags)
    return of_units


def _wider_flags(level: Level, units: Units, short: Bools, config: Config) -> Ints:
    """Return the flags of each larger place of one kind, such as districts: incomplete, excluded or too small.

    `short` marks the places that are under the minimum size for publication.
    """
    excluded = excluded_places(level, config.aggregation.exclude)
    if level.name not in LEVELS:  # An added place made only of excluded areas would reveal their figure.
        excluded = ~level.any(~Flag.EXCLUDED.on(units.withheld))
    return (
        Flag.INCOMPLETE.where(level.any(Flag.DEATHS_MISSING.on(units.withheld)))
        | Flag.EXCLUDED.where(excluded)
        | Flag.BELOW_MINIMUM.where(short & ~excluded)
    )
