"""Choose the totals of deaths to withhold: the small ones, and enough others that subtraction cannot recover them.

A *family* is a place and the places that add up to it: a parent (such as a district) and its units (areas or pools of
areas), or the nation and its parents. If any count of a family is withheld, then at least `FEWEST_WITHHELD` are. The
withheld members must hold at least `smallest_count` deaths between them, or else the family's total is withheld too.
Only deaths in the standard period of years count towards this, even for a unit that uses a longer period. A count
that an earlier release showed is never chosen to hide another.

An added geographic level, such as health boards, may cut across the families. So one of its counts is shown only if
it is the sum of counts that are shown already, and tells nothing new.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from wardlife.core.columns import KEY
from wardlife.core.flags import Flag
from wardlife.core.geography import AREA, PARENT, UNIT, Geography, Level
from wardlife.core.pooled import PooledCounts
from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.groups import sum_by

FEWEST_WITHHELD = 2
"""The fewest counts of a family that may be withheld. A single one would be the total less the rest."""


@dataclass(frozen=True)
class EarlierCounts:
    """Which areas' total deaths the previous release published, and which it kept confidential.

    Each array is place × sex, where the places are this release's areas (or merged areas), districts and so on.
    """

    hidden: Bools
    """Whether the previous release withheld the count of this place, or of one of its areas."""
    shown: Bools
    """Whether the previous release gave the count of this place, or the counts of all its areas."""
    changed: Bools
    """Whether the place has other areas or years than before, so that its old and new counts could be subtracted."""

    @classmethod
    def of(
        cls, headline: pd.DataFrame | None, pooled: PooledCounts, rows: pd.DataFrame, life_table: Ints
    ) -> Self:
        """Find which areas' total deaths the previous release published, and which it kept confidential.

        `headline` is that release's main table of life expectancy. It is None if there is no previous release, or if
        it did not protect small counts. `rows` has the label columns of this release's main table, and `life_table`
        has the position in `pooled` of each row's life table.
        """

        def for_places(of_rows: Bools) -> Bools:
            return pooled.by_place(np.bincount(life_table, of_rows, len(pooled.flags)) > 0)

        if headline is None:
            return cls(*[for_places(np.zeros(len(life_table), bool))] * 3)
        extent = ["pooled_with", "first_year", "last_year"]
        old = rows[list(KEY)].merge(headline[[*KEY, *extent, "deaths"]], how="left", on=list(KEY))
        existed, had_count = old["first_year"].notna().to_numpy(), old["deaths"].notna().to_numpy()
        differs = (old[extent].to_numpy() != rows[extent].to_numpy()).any(axis=1)
        return cls(for_places(existed & ~had_count), ~for_places(~had_count), for_places(existed & differs))


@dataclass(frozen=True)
class Family:
    """A place, such as a district, and the smaller places whose deaths add up to its own.

    The sum holds for the standard period of years. Every place is given by its index among all the places.
    """

    total: int
    members: Ints
    """The places that make up the total, least populous first.

    Population is public, so choosing by it says nothing of the counts.
    """


def places_to_withhold(
    pooled: PooledCounts, geography: Geography, smallest: int, earlier: EarlierCounts
) -> Bools:
    """Return a place × sex mask of the areas, districts and so on whose total deaths must not be published.

    It marks each total below `smallest`, and enough others that subtraction cannot recover a small one.
    """
    published = pooled.by_place(pooled.mortality.deaths.sum(axis=1))
    standard = pooled.by_place(pooled.standard_deaths.sum(axis=1))
    extended = Flag.YEARS_EXTENDED.on(pooled.by_place(pooled.flags)[:, 0])  # The sexes share a window.
    of_units, of_parents = families_of(pooled, UNIT), families_of(pooled, PARENT)

    withheld = np.zeros(published.shape, dtype=bool)
    for sexes in _withheld_together(pooled.sexes):
        names = [pooled.sexes[sex] for sex in sexes]
        published_deaths, standard_deaths = (
            with_implied_sex(published[:, sexes], names),
            with_implied_sex(standard[:, sexes], names),
        )

        # 1. The small counts themselves, and all that were withheld before.
        hidden = (published_deaths.min(axis=1) < smallest) | earlier.hidden[:, sexes].any(axis=1)
        known = earlier.shown[:, sexes].any(axis=1) & ~hidden
        # 2. Those that would give a small count as the difference of two windows.
        for family in of_units:
            _hide_extended(
                family.members[extended[family.members]], hidden, published_deaths, standard_deaths, smallest
            )
        # 3. Further units, so that a parent less its other units gives nothing away.
        _make_safe(of_units, hidden, known, standard_deaths, smallest)
        # 4. Further parents, so that the nation less its other parents gives nothing away.
        _make_safe(of_parents, hidden, known, standard_deaths, smallest)
        # 5. Units again: a parent that step 4 withheld must not be the sum of its units.
        _make_safe(of_units, hidden, known, standard_deaths, smallest)

        withheld[:, sexes] = (hidden | earlier.changed[:, sexes].any(axis=1))[:, None]

    for level in geography.added:
        withheld[pooled.places.positions(level.name)] |= _adds_to_what_is_shown(
            level, pooled, withheld | extended[:, None]
        )
    return withheld


def _adds_to_what_is_shown(level: Level, pooled: PooledCounts, unknown: Bools) -> Bools:
    """Return whether publishing each region's total deaths would reveal more than is already public, as region × sex.

    The regions are those of `level`, an extra grouping of areas such as health boards. A total reveals nothing only
    if its region is made of whole districts and whole areas (or merged areas) whose counts are published. `unknown`
    marks the counts that are not.
    """
    counted = np.zeros((len(level.place_of), unknown.shape[1]), bool)
    for name in (UNIT, PARENT):
        parts = pooled.places[name]
        known = ~unknown[pooled.places.positions(name)] & parts.nests_in(level)[:, None]
        counted |= known[parts.place_of]
    return level.any(~counted)


def levels_safe_by_age(
    deaths: Floats,
    pooled: PooledCounts,
    hidden: Bools,
    levels: Collection[str],
    smallest: int,
) -> set[str]:
    """Return those of the geographic `levels` whose deaths in each age band can be published.

    `deaths` is area × sex × band. `hidden` is place × sex, and says which totals are withheld.

    Where two levels overlap, subtracting one place from another can give the deaths in the overlap or the remainder.
    So the levels are tried widest first. One is kept only if, with those already kept, it cuts the country into
    pieces that all have at least `smallest` deaths in each band.
    """
    safe = set()
    piece = np.zeros(len(deaths), np.int64)
    extended = Flag.YEARS_EXTENDED.on(pooled.by_place(pooled.flags))
    for level in sorted(pooled.places.levels, key=len):
        name = AREA if level.name == UNIT else level.name
        if name not in levels or (hidden | extended)[pooled.places.positions(level.name)].any():
            continue
        finer = np.unique(piece * (len(level) + 1) + level.place_of + 1, return_inverse=True)[1]
        if with_implied_sex(sum_by(finer, deaths, finer.max() + 1), pooled.sexes).min() >= smallest:
            piece = finer
            safe.add(name)
    return safe


def families_of(pooled: PooledCounts, level: str) -> list[Family]:
    """Group the places of one geographic level by the place that contains them, such as wards by district."""
    people = pooled.by_place(pooled.mortality.person_years.sum(axis=1)).sum(axis=1)
    members: dict[int, list[int]] = {}
    for place in sorted(pooled.places.positions(level).tolist(), key=lambda place: people[place]):
        members.setdefault(int(pooled.places.above[place]), []).append(place)
    return [Family(total, np.array(places)) for total, places in members.items()]


def _withheld_together(sexes: tuple[str, ...]) -> list[list[int]]:
    """Group the indices of `sexes`, so that each group's counts of deaths are either all published or all withheld.

    If `persons` (both sexes together) is published, there is one group, since its count minus one sex's gives the
    other's. Otherwise each sex is a group of its own.
    """
    positions = list(range(len(sexes)))
    return [positions] if "persons" in sexes else [[position] for position in positions]


def with_implied_sex(deaths: Floats, sexes: Sequence[str]) -> Floats:
    """Append the deaths of the unlisted sex, if `sexes` holds only one sex and persons (both sexes together).

    A reader could find those deaths by subtraction, so they need protection too. The first two axes are place × sex.
    """
    if len(sexes) != 2 or "persons" not in sexes:
        return deaths
    return np.concatenate([deaths, deaths[:, 1:] - deaths[:, :1]], axis=1)


def _hide_extended(units: Ints, hidden: Bools, published: Floats, standard: Floats, smallest: int) -> None:
    """Mark in `hidden` the areas whose total deaths would reveal a small count because they cover extra years.

    A small area may use more years of data than its district does. `units` are all such areas (or merged areas) in
    one district. The district's total minus its other areas gives their deaths in the usual years, `standard`. Their
    `published` totals minus that gives their deaths in the extra years. If either is below `smallest`, all of `units`
    are marked.
    """
    inside, outside = standard[units].sum(axis=0), (published[units] - standard[units]).sum(axis=0)
    if (inside < smallest).any() or (outside < smallest).any():
        hidden[units] = True


def _make_safe(
    families: Sequence[Family], hidden: Bools, known: Bools, deaths: Floats, smallest: int
) -> None:
    """Mark further counts of deaths as withheld in `hidden`, until subtraction can recover none of them.

    Each family is a total, such as a district's, and the members that add up to it, such as its wards. Members are
    withheld one at a time, skipping those that an earlier release made `known`. If that is not enough, the total is
    withheld too.
    """
    for family in families:
        for place in (*family.members[~known[family.members]], family.total):
            if _is_safe(family, hidden, deaths, smallest):
                break
            hidden[place] = True


def _is_safe(family: Family, hidden: Bools, deaths: Floats, smallest: int) -> bool:
    """Return whether the published deaths of a district and its areas are safe from revealing a small count.

    `family` is such a total and its members, and `hidden` marks the withheld counts. Subtraction reveals nothing if
    none of them is withheld. Nor does it if at least `FEWEST_WITHHELD` are, and the withheld members have at least
    `smallest` deaths between them. The same test serves for the nation and its districts.
    """
    hidden_members = family.members[hidden[family.members]]
    counts_withheld = len(hidden_members) + int(hidden[family.total])
    if counts_withheld == 0:
        return True
    return counts_withheld >= FEWEST_WITHHELD and bool((deaths[hidden_members].sum(axis=0) >= smallest).all())
