"""Choose a window for each place of the user's own, and add up its counts as `pooled.py` does for a run's places."""

import numpy as np

from wardlife.config import Config
from wardlife.core.counts import Counts
from wardlife.core.flags import Flag, withheld
from wardlife.core.geography import Level, Places
from wardlife.core.own_places import QUERY, OwnPlaces
from wardlife.core.pooled import Mortality, PooledCounts
from wardlife.core.population_error import ParentPeople, PopulationErrors
from wardlife.core.windows import Windows
from wardlife.disclosure.minimum import with_confidentiality
from wardlife.estimation.units.formation import Units
from wardlife.estimation.units.minimum import Minimum
from wardlife_kernels.arrays import Bools, Floats

MOST_WITHHELD = 0.5
"""The largest share of a place's people that may be in excluded areas, or in areas whose deaths are missing.

Above that, the place's figure would be much the same as the one that the release withholds.
"""


def units_of_places(
    places: OwnPlaces, counts: Counts, windows: Windows, excluded: Bools, missing: Bools, config: Config
) -> Units:
    """Give each place the shortest window in which it reaches the minimum, and any reason to withhold it.

    Each place is a unit by itself. `excluded` marks areas, and `missing` marks missing deaths as area × window.
    """
    minimum, each = Minimum.of(config.method), np.arange(len(places))
    totals = (map(places.sum, counts.over(window)) for window in windows)
    enough = np.column_stack([~minimum.is_short(people, deaths) for deaths, people in totals])
    people = counts.over(windows.standard)[1].sum(axis=(1, 2))

    def is_mostly(marked: Bools) -> Bools:
        return places.sum(marked * people[:, None]) > MOST_WITHHELD * places.sum(people)[:, None]

    is_excluded, large = is_mostly(excluded[:, None])[:, 0], enough.any(axis=1)
    window = np.select([is_excluded, large], [0, enough.argmax(axis=1)], len(windows) - 1)
    flags = Flag.EXCLUDED.where(is_excluded) | Flag.DEATHS_MISSING.where(is_mostly(missing)[each, window])
    flags |= Flag.BELOW_MINIMUM.where(~large & (flags == 0))
    names = np.array(places.names, object)
    return Units(Level(QUERY, names, names, each), windows, each, window, flags)


def pool_places(
    places: OwnPlaces, counts: Counts, units: Units, missing: Bools, config: Config
) -> PooledCounts:
    """Add up each place's deaths and person-years over its window in `units`, and set each life table's flags."""
    windows, each = units.windows, np.arange(len(places))

    def in_own_window(by_window: list[Floats] | list[Bools]) -> np.ndarray:
        return np.stack(by_window)[units.window, each]

    deaths = in_own_window([places.sum(counts.over(window)[0]) for window in windows])
    people = in_own_window([places.sum(counts.over(window)[1]) for window in windows])
    doubted = in_own_window([counts.doubted_in_groups(window, places.sum) for window in windows])
    reference = np.stack([counts.national_rates(window) for window in windows])[units.window]
    standard_deaths, area_people = counts.over(windows.standard)
    all_ages = area_people.sum(axis=2)
    lost = in_own_window([places.sum(all_ages * marked[:, None]) for marked in missing.T])

    is_incomplete = (places.sum(missing)[each, units.window] > 0) & ~Flag.DEATHS_MISSING.on(units.withheld)
    flags = units.withheld | Flag.YEARS_EXTENDED.where(units.extended) | Flag.INCOMPLETE.where(is_incomplete)
    flags = with_confidentiality(flags[:, None], deaths, config.publish.smallest_count)
    by_band = (-1, len(counts.ages))
    deaths, people, reference = (values.reshape(by_band) for values in (deaths, people, reference))
    years = np.repeat(np.array([len(window.years) for window in windows])[units.window], len(counts.sexes))

    def parent_people() -> ParentPeople:
        held = places.shares.tocoo()
        parent = counts.geography.parents.place_of[held.col]
        return ParentPeople.of_areas(held.row, parent, all_ages[held.col] * held.data[:, None])

    errors = PopulationErrors.of(config.population_error, people, years, parent_people)
    return PooledCounts(
        places=Places((units.areas,)),
        sexes=counts.sexes,
        mortality=Mortality(counts.ages, deaths, people, reference, errors=errors),
        flags=flags.ravel(),
        doubted=(doubted & ~withheld(flags)).ravel(),
        standard_deaths=places.sum(standard_deaths).reshape(by_band),
        standard_person_years=places.sum(all_ages).ravel(),
        lost_person_years=lost.ravel(),
    )
