"""The rules that every strategy shares: windows, exclusions, and the minimum."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from wardlife.config import Config
from wardlife.core.counts import Areas, Counts, Inputs, rates_of
from wardlife.core.errors import Problem
from wardlife.core.flags import Flag
from wardlife.estimation.units.adjacency import find_neighbours
from wardlife.estimation.units.classes import pool_by_class
from wardlife.estimation.units.neighbours import pool_by_neighbours
from wardlife.estimation.units.pooling import Candidates, Strategy, pool_none
from wardlife.estimation.units.smr import pool_by_smr
from wardlife_kernels.arrays import Bools, Floats, Ints

STRATEGIES: dict[str, Strategy] = {
    "smr": pool_by_smr,
    "class": pool_by_class,
    "neighbours": pool_by_neighbours,
    "none": pool_none,
}


@dataclass(frozen=True)
class Units:
    """One value for each area. An area that is withheld is a unit of its own."""

    leader: Ints
    """The position of the first area of its unit."""
    window: Ints
    """A position in `Counts.windows`."""
    withheld: Ints
    """Bits of the flags that withhold it."""

    @property
    def merged(self) -> Bools:
        return np.bincount(self.leader, minlength=len(self.leader))[self.leader] > 1


def person_years_by_window(counts: Counts) -> Floats:
    """Area × window × sex."""
    by_year = counts.population.sum(axis=3)
    return np.stack([by_year[..., counts.span(window)].sum(axis=2) for window in counts.windows], axis=1)


def excluded_areas(areas: Areas, codes: Iterable[str]) -> Bools:
    """A parent's code takes its areas with it."""
    named = set(codes)
    by_parent = np.array([code in named for code in areas.parent_codes], dtype=bool)[areas.parent]
    return by_parent | np.array([code in named for code in areas.codes], dtype=bool)


def neighbours_for(inputs: Inputs, config: Config) -> Mapping[int, frozenset[int]]:
    """For `form_units`. They are slow to find, and one strategy alone uses them."""
    return find_neighbours(inputs) if config.aggregation.strategy == "neighbours" else {}


def form_units(
    counts: Counts, missing: Bools, config: Config, neighbours: Mapping[int, frozenset[int]] | None = None
) -> Units:
    """`counts` holds the sexes asked for. `missing` is area × window, from `screening.missing_deaths`."""
    areas, longest = counts.areas, len(counts.windows) - 1
    person_years = person_years_by_window(counts)
    enough = person_years.min(axis=2) >= config.method.minimum_population
    able = enough.any(axis=1)

    excluded = excluded_areas(areas, config.aggregation.exclude)
    window = np.where(excluded, 0, np.where(able, enough.argmax(axis=1), longest))
    leader = np.arange(len(areas))
    withheld = Flag.EXCLUDED.where(excluded) | Flag.DEATHS_MISSING.where(missing[leader, window])

    short = ~able & (withheld == 0)
    # An area is drawn in on the longest window, so its deaths must be whole there too.
    drawable = able & (withheld == 0) & ~missing[:, longest]
    candidates = _candidates(counts, person_years[:, longest], config, neighbours or {})
    strategy = STRATEGIES[config.aggregation.strategy]
    order = np.argsort(areas.parent, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(areas.parent[order])) + 1):
        if short[members].any():
            for pool in strategy(
                candidates, members[short[members]].tolist(), members[drawable[members]].tolist()
            ):
                leader[pool], window[pool], short[pool] = min(pool), longest, False
    return Units(leader, window, withheld | Flag.BELOW_MINIMUM.where(short))


def cut_off_warnings(areas: Areas, units: Units, config: Config) -> tuple[Problem, ...]:
    """Under `neighbours`, an area can be withheld in a parent with people to spare, which needs explaining."""
    cut_off = np.flatnonzero(Flag.BELOW_MINIMUM.on(units.withheld))
    if config.aggregation.strategy != "neighbours" or not cut_off.size:
        return ()
    message = (
        f"withheld as {Flag.BELOW_MINIMUM.label}: islands, or areas with no boundary, whose neighbours in their "
        "parent cannot bring them to the minimum. A table of pairs (`input.neighbours`) can link them"
    )
    examples = tuple(f"{areas.codes[area]} {areas.names[area]}" for area in cut_off)
    return (Problem("neighbours", message, len(cut_off), examples, "area"),)


def _candidates(
    counts: Counts, person_years: Floats, config: Config, neighbours: Mapping[int, frozenset[int]]
) -> Candidates:
    deaths, people = counts.over(counts.windows[-1])
    national = np.nan_to_num(rates_of(deaths.sum(axis=0), people.sum(axis=0)))
    # Persons repeat the two sexes, so they are counted only where they are all there is.
    sexes = [position for position, sex in enumerate(counts.sexes) if sex != "persons"] or [0]
    return Candidates(
        person_years,
        deaths[:, sexes].sum(axis=(1, 2)),
        (people * national)[:, sexes].sum(axis=(1, 2)),
        config.method.minimum_population,
        counts.areas.classes,
        neighbours,
    )
