"""The rules that every strategy shares: windows, exclusions, and the minimum."""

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
from wardlife.estimation.units.minimum import Minimum
from wardlife.estimation.units.neighbours import pool_by_neighbours
from wardlife.estimation.units.pooling import Candidates, Strategy, pool_none
from wardlife.estimation.units.smr import pool_by_smr
from wardlife_kernels.arrays import Bools, Floats, Ints, Texts

STRATEGIES: dict[str, Strategy] = {
    "smr": pool_by_smr,
    "class": pool_by_class,
    "neighbours": pool_by_neighbours,
    "none": pool_none,
}


@dataclass(frozen=True)
class Units:
    """One value for each area. An area that is withheld is a unit of its own."""

    areas: Level
    windows: Windows
    leader: Ints
    """The position of the first area of its unit."""
    window: Ints
    """A position in `windows`."""
    withheld: Ints
    """Bits of the flags that withhold it."""
    pooled_on: Texts | None = None
    """What the strategy knew of it beyond its counts."""

    @property
    def merged(self) -> Bools:
        return np.bincount(self.leader, minlength=len(self.leader))[self.leader] > 1

    @property
    def extended(self) -> Bools:
        """Whether it uses more years than the standard window has."""
        return self.window != self.windows.position(self.windows.standard)

    @cached_property
    def level(self) -> Level:
        """The units as places."""
        leaders, unit = np.unique(self.leader, return_inverse=True)
        codes = np.where(self.merged, "U-" + self.areas.codes, self.areas.codes)[leaders]
        return Level(UNIT, codes, self.areas.names[leaders], unit, inside=self.areas.inside)


def sizes_by_window(counts: Counts, windows: Windows, minimum: Minimum) -> Floats:
    """Area × window × measure, as `Minimum.sizes` gives them."""
    by_year = counts.population.sum(axis=3), counts.deaths.sum(axis=3)
    spans = map(counts.span, windows)
    return np.stack(
        [minimum.sizes(*(each[..., span].sum(axis=2) for each in by_year)) for span in spans], axis=1
    )


def excluded_places(level: Level, codes: Iterable[str]) -> Bools:
    """Those that are named. Only areas and parents can be."""
    named = set(codes) if level.name in (AREA, PARENT) else set()
    return np.array([code in named for code in level.codes], dtype=bool)


def excluded_areas(geography: Geography, codes: Collection[str]) -> Bools:
    """A parent's code takes its areas with it."""
    parents = geography.parents
    return excluded_places(geography.areas, codes) | excluded_places(parents, codes)[parents.place_of]


def neighbours_for(inputs: Inputs, config: Config) -> Mapping[int, frozenset[int]]:
    """For `form_units`. They are slow to find, and one strategy alone uses them."""
    return find_neighbours(inputs) if config.aggregation.strategy == "neighbours" else {}


def form_units(
    counts: Counts,
    windows: Windows,
    missing: Bools,
    config: Config,
    neighbours: Mapping[int, frozenset[int]] | None = None,
) -> Units:
    """`counts` holds the sexes asked for. `missing` is area × window, from `missing_deaths`."""
    areas = counts.geography.areas
    standard, longest = windows.position(windows.standard), windows.position(windows.longest)
    minimum = Minimum.of(config.method)
    sizes = sizes_by_window(counts, windows, minimum)
    enough = minimum.is_reached(sizes)
    able = enough.any(axis=1)

    excluded = excluded_areas(counts.geography, config.aggregation.exclude)
    window = np.select([excluded, able], [standard, enough.argmax(axis=1)], longest)
    leader = np.arange(len(areas))
    withheld = Flag.EXCLUDED.where(excluded) | Flag.DEATHS_MISSING.where(missing[leader, window])

    short = ~able & (withheld == 0)
    # An area is drawn in on the longest window, so its deaths must be whole there too.
    drawable = able & (withheld == 0) & ~missing[:, longest]
    candidates = _candidates(counts, windows.longest, sizes[:, longest], minimum, neighbours or {})
    strategy = STRATEGIES[config.aggregation.strategy]
    for members in counts.geography.parents.members:
        if short[members].any():
            for pool in strategy(
                candidates, members[short[members]].tolist(), members[drawable[members]].tolist()
            ):
                leader[pool], window[pool], short[pool] = min(pool), longest, False
    pooled_on = _pooled_on(counts.geography, config.aggregation.strategy, neighbours or {})
    return Units(areas, windows, leader, window, withheld | Flag.BELOW_MINIMUM.where(short), pooled_on)


def _pooled_on(geography: Geography, strategy: str, neighbours: Mapping[int, frozenset[int]]) -> Texts:
    if strategy == "class" and geography.classes is not None:
        return geography.classes
    codes, parent = geography.areas.codes, geography.parents.place_of
    texts = np.full(len(codes), "", dtype=object)
    for area, others in neighbours.items():
        texts[area] = ";".join(sorted(codes[other] for other in others if parent[other] == parent[area]))
    return texts


def cut_off_warnings(units: Units, config: Config) -> tuple[DataWarning, ...]:
    """Under `neighbours`, an area can be withheld in a parent with people to spare, which needs explaining."""
    cut_off = np.flatnonzero(Flag.BELOW_MINIMUM.on(units.withheld))
    if config.aggregation.strategy != "neighbours" or not cut_off.size:
        return ()
    message = (
        f"withheld as {Flag.BELOW_MINIMUM.label}: islands, or areas with no boundary, whose neighbours in their "
        "parent cannot bring them to the minimum. A table of pairs (`input.neighbours`) can link them"
    )
    examples = tuple(f"{units.areas.codes[area]} {units.areas.names[area]}" for area in cut_off)
    problem = Problem("neighbours", message, len(cut_off), examples, "area")
    return (DataWarning.of(Doubt.CUT_OFF, problem, Scope.of_areas(units.areas.codes[cut_off])),)


def _candidates(
    counts: Counts,
    window: Window,
    sizes: Floats,
    minimum: Minimum,
    neighbours: Mapping[int, frozenset[int]],
) -> Candidates:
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
