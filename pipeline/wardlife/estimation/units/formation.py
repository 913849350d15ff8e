"""Group areas into units for their life tables, by the rules that every pooling strategy shares.

These rules cover each area's window of years, the excluded areas, and the minimum size.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wardlife.config import Config
from wardlife.core.counts import Counts, Inputs, rates_of
from wardlife.core.doubts import DataWarning, Doubt, Scope
from wardlife.core.errors import Problem
from wardlife.core.flags import Flag
from wardlife.core.geography import AREA, PARENT, UNIT, Geography, Level
from wardlife.core.windows import Window, Windows
from wardlife.estimation.units.adjacency import find_neighbours
from wardlife.estimation.units.classes import pool_by_class
from wardlife.estimation.units.interface import Candidates, Strategy, pool_none
from wardlife.estimation.units.minimum import Minimum
from wardlife.estimation.units.neighbours import pool_by_neighbours
from wardlife.estimation.units.smr import pool_by_smr
from wardlife_kernels.arrays import Bools, Floats, Ints, Texts

STRATEGIES: dict[str, Strategy] = {
    "smr": pool_by_smr,
    "class": pool_by_class,
    "neighbours": pool_by_neighbours,
    "none": pool_none,
}
"""Every pooling strategy, by the name that `aggregation.strategy` uses for it."""


@dataclass(frozen=True)
class Units:
    """The assignment of areas to units, where a unit is an area or a pool of areas with its own life table.

    Each array has one value for each area. An area that is withheld is a unit by itself.
    """

    areas: Level
    windows: Windows
    leader: Ints
    """For each area, the position of the first area in its unit. Areas with the same leader are pooled."""
    window: Ints
    """For each area, the position in `windows` of the window of years that it uses."""
    withheld: Ints
    """For each area, the bits of the flags that withhold its figures, or 0 if none does."""
    pooled_on: Texts | None = None
    """For each area, what the pooling strategy used besides counts: its class or its neighbours' codes, or else ""."""

    @property
    def merged(self) -> Bools:
        """Whether each area is pooled with at least one other."""
        return np.bincount(self.leader, minlength=len(self.leader))[self.leader] > 1

    @property
    def extended(self) -> Bools:
        """Whether each area uses more years than the standard window has."""
        return self.window != self.windows.position(self.windows.standard)

    @cached_property
    def level(self) -> Level:
        """The units as a geographic level. A pool's code is `U-` followed by the code of its first area."""
        leaders, unit = np.unique(self.leader, return_inverse=True)
        codes = np.where(self.merged, "U-" + self.areas.codes, self.areas.codes)[leaders]
        return Level(UNIT, codes, self.areas.names[leaders], unit, inside=self.areas.inside)


def sizes_by_window(counts: Counts, windows: Windows, minimum: Minimum) -> Floats:
    """Return each area's size in each window of years, for testing against the minimum size for publication.

    The result is area × window × measure. The measures are each sex's person-years, rescaled deaths or both, as
    `Minimum.sizes` gives them.
    """
    by_year = counts.population.sum(axis=3), counts.deaths.sum(axis=3)
    totals = ([each[..., counts.span(window)].sum(axis=2) for each in by_year] for window in windows)
    return np.stack([minimum.sizes(people, deaths) for people, deaths in totals], axis=1)


def excluded_places(level: Level, codes: Iterable[str]) -> Bools:
    """Return whether each place of a level is named in the excluded `codes`. Only areas and parents can be named."""
    named = set(codes) if level.name in (AREA, PARENT) else set()
    return np.array([code in named for code in level.codes], dtype=bool)


def excluded_areas(geography: Geography, codes: Collection[str]) -> Bools:
    """Return whether each area is excluded, because `codes` holds either its own code or its parent's."""
    parents = geography.parents
    return excluded_places(geography.areas, codes) | excluded_places(parents, codes)[parents.place_of]


def neighbours_for(inputs: Inputs, config: Config) -> Mapping[int, frozenset[int]]:
    """Return each area's neighbours for `form_units`, or an empty mapping unless the strategy is `neighbours`.

    Neighbours are slow to find, and no other strategy uses them.
    """
    return find_neighbours(inputs) if config.aggregation.strategy == "neighbours" else {}


def form_units(
    counts: Counts,
    windows: Windows,
    missing: Bools,
    config: Config,
    neighbours: Mapping[int, frozenset[int]] | None = None,
) -> Units:
    """Choose each area's window of years, and pool the areas that are too small to have a life table of their own.

    An area gets the shortest window in which it reaches the minimum size. If there is none, it is pooled with other
    areas of the same parent, over the longest window. An area that is excluded, has missing deaths or is left under
    the minimum is withheld. `counts` holds only the sexes asked for. `missing` marks missing deaths, as area ×
    window.
    """
    areas = counts.geography.areas
    standard, longest = windows.position(windows.standard), windows.position(windows.longest)
    minimum = Minimum.of(config.method)
    sizes = sizes_by_window(counts, windows, minimum)
    enough = minimum.is_reached(sizes)
    large = enough.any(axis=1)

    excluded = excluded_areas(counts.geography, config.aggregation.exclude)
    window = np.select([excluded, large], [standard, enough.argmax(axis=1)], longest)
    leader = np.arange(len(areas))
    withheld = Flag.EXCLUDED.where(excluded) | Flag.DEATHS_MISSING.where(missing[leader, window])

    small = ~large & (withheld == 0)
    # A pool uses the longest window, so a large area can join one only if no deaths are missing in that window.
    drawable = large & (withheld == 0) & ~missing[:, longest]
    candidates = _candidates(counts, windows.longest, sizes[:, longest], minimum, neighbours or {})
    strategy = STRATEGIES[config.aggregation.strategy]
    for members in counts.geography.parents.members:
        if small[members].any():
            to_pool, hosts = members[small[members]].tolist(), members[drawable[members]].tolist()
            for pool in strategy(candidates, to_pool, hosts):
                leader[pool], window[pool], small[pool] = min(pool), longest, False
    pooled_on = _pooled_on(counts.geography, config.aggregation.strategy, neighbours or {})
    return Units(areas, windows, leader, window, withheld | Flag.BELOW_MINIMUM.where(small), pooled_on)


def _pooled_on(geography: Geography, strategy: str, neighbours: Mapping[int, frozenset[int]]) -> Texts:
    """Return, for each area, a text record of what the pooling strategy uses besides the counts.

    This is the area's class, or the codes of its neighbours in the same parent joined by `;`, or else an empty
    string.
    """
    if strategy == "class" and geography.classes is not None:
        return geography.classes
    codes, parent = geography.areas.codes, geography.parents.place_of
    texts = np.full(len(codes), "", dtype=object)
    for area, others in neighbours.items():
        texts[area] = ";".join(sorted(codes[other] for other in others if parent[other] == parent[area]))
    return texts


def cut_off_warnings(units: Units, config: Config) -> tuple[DataWarning, ...]:
    """Return a warning that lists the areas which the `neighbours` strategy could not pool, if there are any.

    Such an area can be withheld although its parent has people to spare, which needs explaining.
    """
    cut_off = np.flatnonzero(Flag.BELOW_MINIMUM.on(units.withheld))
    if config.aggregation.strategy != "neighbours" or not cut_off.size:
        return ()
    fault = (
        f"withheld as {Flag.BELOW_MINIMUM.label}: islands, or areas with no boundary, whose neighbours in their "
        "parent cannot bring them to the minimum"
    )
    remedy = "A table of pairs (`input.neighbours`) can link them"
    examples = tuple(f"{units.areas.codes[area]} {units.areas.names[area]}" for area in cut_off)
    problem = Problem(
        "neighbours", fault, len(cut_off), examples, "area", remedy=remedy, setting="input.neighbours"
    )
    return (DataWarning.of(Doubt.CUT_OFF, problem, Scope.of_areas(units.areas.codes[cut_off])),)


def _candidates(
    counts: Counts,
    window: Window,
    sizes: Floats,
    minimum: Minimum,
    neighbours: Mapping[int, frozenset[int]],
) -> Candidates:
    """Gather what a pooling strategy needs to know about every area, over one window of years."""
    deaths, people = counts.over(window)
    national = np.nan_to_num(rates_of(deaths.sum(axis=0), people.sum(axis=0)))
    # Persons repeat the two sexes, so they are counted only where they are all there is.
    sexes = [position for position, sex in enumerate(counts.sexes) if sex != "persons"] or [0]
    return Candidates(
        sizes,
        deaths[:, sexes].sum(axis=(1, 2)),
        (people * national)[:, sexes].sum(axis=(1, 2)),
        minimum.size,
        counts.geography.classes,
        neighbours,
    )
