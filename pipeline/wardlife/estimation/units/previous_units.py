"""Keep the same groups of merged small areas when a release is revised, so that figures move only with the data."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from wardlife.core.counts import Counts
from wardlife.core.flags import Flag, from_labels
from wardlife.estimation.units.formation import Pooling, Units
from wardlife.estimation.units.interface import Pool
from wardlife.estimation.units.minimum import Minimum
from wardlife_kernels.arrays import Bools, Ints

_IN_NO_UNIT = Flag.EXCLUDED.bit | Flag.DEATHS_MISSING.bit | Flag.BELOW_MINIMUM.bit


def keep_units(
    pooling: Pooling,
    counts: Counts,
    missing: Bools,
    *,
    previous: pd.DataFrame,
    minimum: Minimum,
    pooled_on: "pd.Series[str] | None",
) -> tuple[Units, tuple[str, ...]]:
    """Group small areas for a revised release, keeping each of the earlier release's units that is still valid.

    Returns the grouping, and the codes of the parents in which a pool was formed, changed or dissolved. An area keeps
    its window, and a pool its members and window, while that reaches the minimum. The other areas are formed into
    units afresh. A unit that is valid is disturbed only to take in an area that would otherwise have no figure.

    `previous` is the earlier release's table of life expectancy, and `pooled_on` its `Units.pooled_on` by area code.
    `missing` marks missing deaths, as area × run of years.
    """
    areas, parents, fresh = counts.geography.areas, counts.geography.parents, pooling.units()
    positions = np.arange(len(areas))
    before = previous[previous["level"] == "area"].drop_duplicates("area_code").set_index("area_code")
    before = before.assign(size=before.groupby(["parent_code", "unit_code"])["level"].transform("size"))
    old = before.reindex(areas.codes)
    windows = pd.MultiIndex.from_tuples([(window.first, window.last) for window in fresh.windows])
    window = windows.get_indexer(
        pd.MultiIndex.from_frame(old[["first_year", "last_year"]].fillna(0).astype(int))
    )
    unit, _ = pd.factorize(pd.MultiIndex.from_frame(old[["parent_code", "unit_code"]].fillna("")))
    leader = np.unique(unit, return_index=True)[1][unit]

    was_withheld = from_labels(old["flags"].fillna("")) & _IN_NO_UNIT
    valid = (
        (window >= 0) & ~missing[positions, window] & (was_withheld == 0) & ~Flag.EXCLUDED.on(fresh.withheld)
    )
    valid &= (np.bincount(unit)[unit] == old["size"].to_numpy()) & (
        parents.place_of == parents.place_of[leader]
    )
    if pooled_on is not None:
        valid &= _pooled_alike(pooled_on, fresh, old["pooled_with"].fillna(""))
    old_units = replace(fresh, leader=leader).level
    large_enough = minimum.is_reached(old_units.sum(pooling.sizes[positions, window]))
    kept = (large_enough & ~old_units.any(~valid))[old_units.place_of]

    alone = pooling.alone
    units = replace(
        alone,
        leader=np.where(kept, leader, positions),
        window=np.where(kept, window, alone.window),
        withheld=np.where(kept, 0, alone.withheld),
    )
    small = Flag.BELOW_MINIMUM.on(units.withheld)
    newly_small = small & ~(Flag.BELOW_MINIMUM.on(was_withheld) & Flag.BELOW_MINIMUM.on(fresh.withheld))
    for parent in np.flatnonzero(parents.any(newly_small)):
        units = _pool_in_parent(pooling, units, parents.members[parent], kept)

    reformed = _parents_of_changed_pools(before, units, parents.codes[parents.place_of])
    return units, tuple(code for code in parents.codes if code in reformed)


def _pooled_alike(before: "pd.Series[str]", fresh: Units, pooled_with: "pd.Series[str]") -> Bools:
    """Return whether each area has the class that it had, or the same neighbours within its pool.

    It is true of an area that is in no pool.
    """
    assert fresh.pooled_on is not None
    codes, old = fresh.areas.codes, before.reindex(fresh.areas.codes).to_numpy()
    alike = np.asarray((old == fresh.pooled_on) | (pooled_with == "").to_numpy())
    every_code = {*codes, *before.index}
    for area in np.flatnonzero(~alike & pd.notna(old)):
        differing = {*old[area].split(";")} ^ {*fresh.pooled_on[area].split(";")}
        alike[area] = differing - {""} <= every_code and differing.isdisjoint(
            pooled_with.iloc[area].split(";")
        )
    return alike


def _pool_in_parent(pooling: Pooling, units: Units, members: Ints, kept: Bools) -> Units:
    """Pool one parent's areas that are under the minimum, disturbing as few of its `kept` units as possible."""
    small = members[Flag.BELOW_MINIMUM.on(units.withheld[members])].tolist()
    best: tuple[int, Pool, list[Pool]] = (len(small), [], [])
    for released in _units_to_release(pooling, units, members[kept[members]], small):
        free = np.union1d(members[~kept[members]], released).astype(np.int64)
        pools = pooling.pools(free)
        left = set(free[Flag.BELOW_MINIMUM.on(pooling.alone.withheld[free])]).difference(*pools)
        if len(left) < best[0] and left <= set(small):
            best = len(left), released, pools
        if not best[0]:
            break
    _, released, pools = best
    # An area that was released from its pool, and is in no new one, stands alone.
    leader, window = units.leader.copy(), units.window.copy()
    merged = np.array(released, np.int64)[units.merged[released]]
    leader[merged], window[merged] = merged, pooling.alone.window[merged]
    return replace(units, leader=leader, window=window).with_pools(pools)


def _units_to_release(pooling: Pooling, units: Units, kept: Ints, small: Pool) -> Iterator[Pool]:
    """Yield sets of kept areas that the `small` areas might join, from the least disturbing to the most.

    First come none, then each pool from the nearest in mortality, and then the areas that stand alone: those that
    already use a pool's window before the others.
    """
    yield []
    merged = units.merged[kept]
    pools = [kept[units.leader[kept] == leader].tolist() for leader in np.unique(units.leader[kept[merged]])]
    ratio = pooling.candidates.smr
    yield from sorted(pools, key=lambda pool: abs(ratio(pool) - ratio(small)))
    yield kept[~merged & (units.window[kept] == units.windows.position(units.windows.longest))].tolist()
    yield kept[~merged].tolist()
    yield kept.tolist()


def _parents_of_changed_pools(before: pd.DataFrame, units: Units, parent_codes: np.ndarray) -> set[str]:
    """Return the parents, in either release, of the pools that only one of the two releases has."""
    pooled = before[before["size"] > 1]
    old = {
        frozenset(codes): {key[0]}
        for key, codes in pooled.groupby(["parent_code", "unit_code"]).groups.items()
    }
    pools = (pool for pool in units.level.members if len(pool) > 1)
    new = {frozenset(units.areas.codes[pool]): {parent_codes[pool[0]]} for pool in pools}
    either = old | new
    return {parent for pool in old.keys() ^ new.keys() for parent in either[pool]}
