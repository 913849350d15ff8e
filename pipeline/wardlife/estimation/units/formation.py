"""Decide which years of data each area uses, and which small areas are merged, so that each life table has enough.

These are the rules that every merging (pooling) strategy shares. They also cover excluded areas and the minimum size.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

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
from wardlife.estimation.units.interface import Candidates, Pool, Strategy, pool_none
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
    """A record of which small areas are merged to share a life table, and which years of data each area uses.

    A unit is one area or one merged group (a pool). Each array has one value for each area. An area that is withheld
    is a unit by itself.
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
        """Whether each area shares its life table with at least one other area."""
        return np.bincount(self.leader, minlength=len(self.leader))[self.leader] > 1

    @property
    def extended(self) -> Bools:
        """Whether each area uses more years of data than normal, so as to reach the minimum size."""
        return self.window != self.windows.position(self.windows.standard)

    @cached_property
    def level(self) -> Level:
        """The single areas and merged groups that get life tables, as one layer of the geography with codes and names.

        A merged group's code is `U-` followed by the code of its first area.
        """
        leaders, unit = np.unique(self.leader, return_inverse=True)
        codes = np.where(self.merged, "U-" + self.areas.codes, self.areas.codes)[leaders]
        return Level(UNIT, codes, self.areas.names[leaders], unit, inside=self.areas.inside)

    def with_pools(self, pools: Iterable[Pool]) -> Self:
        """Return a copy in which each of these groups of areas is one unit, over the longest window."""
        leader, window, withheld = self.leader.copy(), self.window.copy(), self.withheld.copy()
        for pool in pools:
            leader[pool], window[pool], withheld[pool] = min(pool), len(self.windows) - 1, 0
        return replace(self, leader=leader, window=window, withheld=withheld)


def sizes_by_window(counts: Counts, windows: Windows, minimum: Minimum) -> Floats:
    """Return each area's size over each candidate run of years, for testing against the minimum for publication.

    The result is area × run of years × measure. The measures are each sex's person-years, its deaths rescaled to the
    same threshold, or both, as `Minimum.sizes` gives them.
    """
    by_year = counts.population.sum(axis=3), counts.deaths.sum(axis=3)
    totals = ([each[..., counts.span(window)].sum(axis=2) for each in by_year] for window in windows)
    return np.stack([minimum.sizes(people, deaths) for people, deaths in totals], axis=1)


def excluded_places(level: Level, codes: Iterable[str]) -> Bools:
    """Return whether each place in `level`, such as each ward, is among the `codes` excluded from publication.

    Only areas and their parents can be named, so the result is all False for any other level.
    """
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


@dataclass(frozen=True)
class Pooling:
    """What each area would use if it stood alone, and the means to pool those that are too small for that."""

    parents: Level
    alone: Units
    """Every area as a unit by itself. Those that need a pool are withheld as `below_minimum`."""
    sizes: Floats
    """Each area's size, as `sizes_by_window` gives it."""
    drawable: Bools
    """Whether each area is large enough to stand alone, and may be drawn into a pool."""
    candidates: Candidates
    strategy: Strategy

    @classmethod
    def of(
        cls,
        counts: Counts,
        windows: Windows,
        missing: Bools,
        config: Config,
        neighbours: Mapping[int, frozenset[int]],
    ) -> Self:
        """Give each area the shortest window in which it reaches the minimum. The arguments are `form_units`'s."""
        geography, strategy = counts.geography, config.aggregation.strategy
        standard, longest = windows.position(windows.standard), windows.position(windows.longest)
        minimum = Minimum.of(config.method)
        sizes = sizes_by_window(counts, windows, minimum)
        enough = minimum.is_reached(sizes)
        large = enough.any(axis=1)

        excluded = excluded_areas(geography, config.aggregation.exclude)
        window = np.select([excluded, large], [standard, enough.argmax(axis=1)], longest)
        leader = np.arange(len(geography.areas))
        withheld = Flag.EXCLUDED.where(excluded) | Flag.DEATHS_MISSING.where(missing[leader, window])
        withheld |= Flag.BELOW_MINIMUM.where(~large & (withheld == 0))
        alone = Units(
            geography.areas, windows, leader, window, withheld, _pooled_on(geography, strategy, neighbours)
        )
        # A pool uses the longest window, so a large area can join one only if no deaths are missing in that window.
        drawable = (withheld == 0) & ~missing[:, longest]
        candidates = _candidates(counts, windows.longest, sizes[:, longest], minimum, neighbours)
        return cls(geography.parents, alone, sizes, drawable, candidates, STRATEGIES[strategy])

    def pools(self, areas: Ints) -> list[Pool]:
        """Pool those of `areas` that are too small, drawing on no area outside them. All must have the same parent."""
        small = areas[Flag.BELOW_MINIMUM.on(self.alone.withheld[areas])].tolist()
        return self.strategy(self.candidates, small, areas[self.drawable[areas]].tolist()) if small else []

    def units(self) -> Units:
        """Form the pools of every parent afresh."""
        return self.alone.with_pools(pool for areas in self.parents.members for pool in self.pools(areas))


def form_units(
    counts: Counts,
    windows: Windows,
    missing: Bools,
    config: Config,
    neighbours: Mapping[int, frozenset[int]] | None = None,
) -> Units:
    """Choose which years of data each area uses, and merge the areas that are too small for a life table of their own.

    An area gets the shortest window (run of years) in which it reaches the minimum size. If there is none, it is
    merged with other areas of the same parent, over the longest window. An area that is excluded, has missing deaths
    or is left under the minimum is withheld. `counts` holds only the sexes asked for. `missing` marks missing deaths,
    as area × window.
    """
    return Pooling.of(counts, windows, missing, config, neighbours or {}).units()


def _pooled_on(geography: Geography, strategy: str, neighbours: Mapping[int, frozenset[int]]) -> Texts:
    """Return, for each area, a text record of what decides its merging with other small areas, apart from counts.

    Depending on `strategy`, this is the area's class, the codes of its neighbours in the same parent joined by `;`,
    or an empty string. A revision compares it to see whether earlier groups still apply.
    """
    if strategy == "class" and geography.classes is not None:
        return geography.classes
    codes, parent = geography.areas.codes, geography.parents.place_of
    texts = np.full(len(codes), "", dtype=object)
    for area, others in neighbours.items():
        texts[area] = ";".join(sorted(codes[other] for other in others if parent[other] == parent[area]))
    return texts


def cut_off_warnings(units: Units, config: Config) -> tuple[DataWarning, ...]:
    """Return a warning that lists any areas left too small to publish, for lack of neighbours to merge with.

    It applies only to the strategy `neighbours`. Such an area, an island for example, can be withheld although its
    parent has people to spare, which needs explaining.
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
    """Gather what is needed to choose which small areas to merge: every area's size, deaths, class and neighbours.

    The counts are those of the years in `window`.
    """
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
