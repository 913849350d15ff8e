"""Explain why a life expectancy was revised: how much is due to the population, the deaths, boundaries or the method.

Each of the first three is a switch between the old release and the new. Life expectancy is recalculated for every
setting of the switches, with the old release's method, years and pools. Each switch gets its mean effect over the
orders in which they can be thrown, which is its Shapley value.

If a pool or a window of years was formed again, the effect of that goes to whatever made it necessary. The method
takes the rest. So a cause whose input did not change gets exactly zero.
"""

from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pandas as pd

from wardlife.config import Method
from wardlife.core.flags import Flag, from_labels
from wardlife.core.geography import AREA
from wardlife.core.tables import pieces_of
from wardlife.core.windows import count_years
from wardlife.estimation.rates import bands_of, schedules_of
from wardlife.release.revision.boundaries import BoundaryChanges
from wardlife.release.revision.reasons import Reason
from wardlife.release.revision.relinking import relinking
from wardlife.release.revision.row_counts import Members, RowCounts, mortality_of
from wardlife.release.revision.sides import ComparedRelease, StoredDetail, files_differ
from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.lifetable import life_tables

PARTS = ("from_population", "from_deaths", "from_method")
BOUNDARY, POOLING = "from_boundary", "through_pooling"
ROUNDING = 1e-10
"""A part smaller than this many years comes only from the order of a sum, and is taken to be zero."""
POOLING_RULES = (
    "period.years",
    "period.max_years",
    "method.sexes",
    "method.minimum_population",
    "method.minimum_deaths",
    "aggregation.strategy",
)
"""The settings whose change forms every pool afresh. A change to `exclude` affects only its own parents."""
_GEOGRAPHY = ("areas", "lookup", "neighbours", "boundaries")
OLD, NEW = 0, 1


def attribute_change(
    old: ComparedRelease,
    new: ComparedRelease,
    members: tuple[Members, Members],
    boundaries: BoundaryChanges,
    shown: pd.DataFrame,
) -> pd.DataFrame:
    """Split each change in life expectancy into the parts due to population, deaths, method and boundaries.

    `shown` has the rows with a figure in both releases. Returns the parts, which are NaN where they cannot be known,
    and the `reason` for that.
    """
    if not (old.detail and new.detail and (ages := old.detail.ages_shared_with(new.detail))):
        why = Reason.OTHER_BANDS if old.detail and new.detail else Reason.PUBLIC_COPY
        return pd.DataFrame(dict.fromkeys((*PARTS, POOLING), np.nan) | {"reason": why.label}, shown.index)
    rows = shown[["old_row", "new_row"]].to_numpy(np.int64).T
    change, regrouped = shown["change"].to_numpy(), shown["unit_changed"].to_numpy()
    switches = _Switches((old, new), members, boundaries, ages)
    effects = np.zeros((4, len(change)))
    for part in pieces_of(len(change), len(ages)):
        effects[:, part] = switches.effects(rows[:, part], regrouped[part])
    first, last = shown[["old_first_year", "old_last_year"]].to_numpy(np.int64).T
    skipped_in_one = count_years(first, last, old.skipped ^ new.skipped) <= last - first
    other_years = ~switches.has_years(rows[OLD]) | skipped_in_one
    effects[:, other_years] = 0
    causes, pooling = effects[:3], effects[3]
    if regrouped.any():
        causes += pooling * _causes_of_pooling(old, new, members, boundaries, rows)
    parts = np.stack([causes[0], causes[1], change - causes.sum(axis=0), causes[2], pooling])
    parts[np.abs(parts) < ROUNDING] = 0

    reason, moved = boundaries.unknown[rows[OLD]], boundaries.moved[rows[OLD]]
    if any(files_differ(old, new, name) for name in ("deaths", "population")):
        reason[other_years] = Reason.OTHER_YEARS.label
        # Counts in other bands leave a remainder, which cannot be the method's if that is the same.
        if old.detail.ages[:-1] != new.detail.ages[:-1] and old.method == new.method:
            reason[parts[2] != 0] = Reason.OTHER_BANDS.label
    reason[other_years & moved] = Reason.OTHER_YEARS.label
    parts[:, reason != ""] = np.nan
    still = (reason != "") & (np.abs(change) < ROUNDING)
    parts[:, still], reason[still] = 0, ""
    frame = pd.DataFrame(parts.T, shown.index, [*PARTS, BOUNDARY, POOLING]).assign(reason=reason)
    return frame if moved.any() or np.nan_to_num(parts[3]).any() else frame.drop(columns=BOUNDARY)


class _Switches:
    """Recalculates life expectancy with the population, the deaths and the boundaries of either release."""

    def __init__(
        self,
        sides: tuple[ComparedRelease, ComparedRelease],
        members: tuple[Members, Members],
        boundaries: BoundaryChanges,
        ages: tuple[int, ...],
    ) -> None:
        old, new = sides
        assert old.detail and new.detail
        self._members, self._moved, self._ages, self._method = members, boundaries.moved, ages, old.method
        self._is_area = (old.headline["level"] == AREA).to_numpy()
        self._stored = [self._counts(each) for each in (old.detail, new.detail)]
        self._as_published = RowCounts(members[NEW], new.detail, ages)
        self._added, self._same_files = [], []
        if len(boundaries.links[OLD]):
            additions = relinking(sides, boundaries.links, replace(old.detail, ages=ages))
            self._added = [self._counts(each) for each in additions]
        if self._added or files_differ(old, new, "lookup"):
            self._same_files = [not files_differ(old, new, name) for name in ("deaths", "population")]

    def _counts(self, detail: StoredDetail) -> tuple[RowCounts, list[Ints]]:
        """Return counts for the old release's rows, and the position in them of each release's areas."""
        positions = [detail.codes.get_indexer(each.codes) for each in self._members]
        return RowCounts(self._members[OLD], detail, self._ages), positions

    def has_years(self, old_rows: Ints) -> Bools:
        """Return whether the new release has counts for the years of each of these rows of the old."""
        return self._stored[NEW][0].has_years(old_rows)

    def effects(self, rows: Ints, regrouped: Bools) -> Floats:
        """Return the effects of population, deaths, boundaries and a new pool or window, as effect × row.

        `rows` has the rows' positions in the old and the new release. `regrouped` marks those with a new unit.
        """
        moved = self._moved[rows[OLD]]
        own = np.empty(
            (2, 2, rows.shape[1], 2, len(self._ages))
        )  # Counts × boundaries × the axes of `RowCounts.own`.
        for side in (OLD, NEW):
            own[side] = self._sum(self._stored[side], rows, side)
        for side, other in ((OLD, NEW), (NEW, OLD)) if moved.any() else ():
            sources = [self._stored[side], *self._added[side : side + 1]]
            own[side, other, moved] = np.maximum(
                sum(self._sum(each, rows[:, moved], other) for each in sources), 0
            )
        # With the same files, any difference is the lookup's, as in how deaths of unknown age or area were shared out.
        for measure in np.flatnonzero(self._same_files):
            own[OLD, NEW, :, measure], own[NEW, OLD, :, measure] = (
                own[NEW, NEW, :, measure],
                own[OLD, OLD, :, measure],
            )
        national = [counts.national(rows[OLD]) for counts, _ in self._stored]

        value = np.empty((2, 2, 2, rows.shape[1]))
        for people, deaths, ground in product((OLD, NEW), repeat=3):
            if ground == NEW and np.array_equal(own[:, OLD], own[:, NEW]):
                value[people, deaths, NEW] = value[people, deaths, OLD]
                continue
            counts = np.stack([own[deaths, ground, :, 0], own[people, ground, :, 1]], axis=1)
            nation = np.stack([national[deaths][:, 0], national[people][:, 1]], axis=1)
            value[people, deaths, ground] = _life_expectancy(counts, nation, self._ages, self._method)
        pooling = np.zeros(rows.shape[1])
        if regrouped.any():
            published, chosen = self._as_published, rows[NEW, regrouped]
            after = _life_expectancy(
                published.own(chosen), published.national(chosen), self._ages, self._method
            )
            pooling[regrouped] = after - value[NEW, NEW, NEW, regrouped]
        return np.vstack([shapley_values(value), pooling])

    def _sum(self, source: tuple[RowCounts, list[Ints]], rows: Ints, ground: int) -> Floats:
        """Add up counts over the rows' old years and pools, and over the wider places of the release `ground`."""
        counts, positions = source
        as_before = self._is_area[rows[OLD]] | (ground == OLD)
        pairs = []
        for side, chosen in ((OLD, np.flatnonzero(as_before)), (NEW, np.flatnonzero(~as_before))):
            row, area = self._members[side].pairs(rows[side, chosen])
            pairs.append((chosen[row], positions[side][area]))
        row, area = map(np.concatenate, zip(*pairs, strict=True))
        return counts.own(rows[OLD], (row, area))


def shapley_values(value: Floats) -> Floats:
    """Return each switch's mean effect over the orders in which the switches can be thrown, as switch × row.

    `value` has an axis of length two for each switch, and then one for the rows.
    """
    orders = list(permutations(range(value.ndim - 1)))
    effects = np.zeros((value.ndim - 1, value.shape[-1]))
    for order in orders:
        thrown = [OLD] * len(order)
        for switch in order:
            before = value[tuple(thrown)]
            thrown[switch] = NEW
            effects[switch] += value[tuple(thrown)] - before
    return effects / len(orders)


def _causes_of_pooling(
    old: ComparedRelease,
    new: ComparedRelease,
    members: tuple[Members, Members],
    boundaries: BoundaryChanges,
    rows: Ints,
) -> Floats:
    """Return the shares of a new pool's or window's effect that go to population, deaths and boundaries, by row.

    None goes to them if the rules of pooling changed. All goes to boundaries if an area of the old or the new pool was
    redrawn. Otherwise it goes to whichever counts changed in the parent. If both did, the deaths take half where they
    can decide an area's size: if there is a minimum of deaths, or some went missing or were found.
    """
    assert old.detail and new.detail
    shares = np.zeros((3, rows.shape[1]))
    before, after = old.provenance.settings, new.provenance.settings
    if any(before.get(name) != after.get(name) for name in POOLING_RULES):
        return shares
    parent, codes = pd.factorize(old.headline["parent_code"].iloc[rows[OLD]], use_na_sentinel=False)

    def in_parent_of(areas: pd.Index | set[str]) -> Bools:
        holding: set[str] = set()
        for side in (old, new):
            parents, position = (
                side.geography.parents,
                pd.Index(side.geography.areas.codes).get_indexer(pd.Index(list(areas))),
            )
            holding.update(parents.codes[parents.place_of[position[position >= 0]]])
        return np.asarray(pd.Index(codes).isin(holding)[parent])

    deaths, people = (
        in_parent_of(each.difference(list(boundaries.touched)))
        for each in old.detail.revised_areas(new.detail)
    )
    missing, excluded = (
        _areas_with(old, flag) ^ _areas_with(new, flag) for flag in (Flag.DEATHS_MISSING, Flag.EXCLUDED)
    )
    deaths &= ~people | bool(new.method.minimum_deaths) | in_parent_of(missing)
    redrawn = (
        members[OLD].any_of(boundaries.touched)[rows[OLD]]
        | members[NEW].any_of(boundaries.touched)[rows[NEW]]
    )
    by_rule = members[OLD].any_of(excluded)[rows[OLD]] | members[NEW].any_of(excluded)[rows[NEW]]
    by_rule |= in_parent_of(excluded) & ~people & ~deaths
    # With the same counts and rules, what is left is the geography: a neighbour's ground, a class or an adjacency.
    if old.version == new.version and before.get("aggregation.keep_units") == after.get(
        "aggregation.keep_units"
    ):
        redrawn |= ~people & ~deaths & any(files_differ(old, new, name) for name in _GEOGRAPHY)
    shares[:] = people & ~redrawn, deaths & ~redrawn, redrawn
    return np.asarray(shares * ~by_rule / np.maximum(shares.sum(axis=0), 1))


def _areas_with(release: ComparedRelease, flag: Flag) -> set[str]:
    rows = release.headline
    return set(rows["area_code"][(rows["level"] == AREA) & flag.on(from_labels(rows["flags"]))])


def _life_expectancy(own: Floats, national: Floats, ages: tuple[int, ...], method: Method) -> Floats:
    """Return life expectancy at birth from counts that have the axes of `RowCounts.own`."""
    schedule = schedules_of(mortality_of(own, national, ages), method)[0].estimated
    return life_tables(schedule, bands_of(ages, method)).life_expectancy[:, 0]
