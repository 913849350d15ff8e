"""Under `withhold`, choose the totals of deaths to blank: the small ones, and enough others that subtraction fails.

A *family* is a place and the places that add up to it: a parent (such as a district) and its units (areas or pools of
areas), or the nation and its parents. If any count of a family is withheld, then at least `FEWEST_WITHHELD` are. The
withheld members must hold at least `smallest_count` deaths between them, or else the family's total is withheld too.
Only deaths in the standard period of years count towards this, even for a unit that uses a longer period. A count
that an earlier release showed is never chosen to hide another.

An added geographic level, such as health boards, may cut across the families. So one of its counts, or a figure that
is as good as a count, is shown only if it is the sum of counts that may be shown, and tells nothing new.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wardlife.core.flags import Flag
from wardlife.core.geography import LEVELS, PARENT, UNIT, Places
from wardlife.core.pooled import PooledCounts
from wardlife_kernels.arrays import Bools, Floats, Ints

FEWEST_WITHHELD = 2
"""The fewest counts of a family that may be withheld. A single one would be the total less the rest."""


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


def places_to_withhold(pooled: PooledCounts, smallest: int, barred: Bools, is_known: Bools) -> Bools:
    """Return whether each life table's total of deaths must be withheld.

    In a revision, `barred` marks those that earlier releases withheld or did not cover, and `is_known` the rest.
    """
    published = pooled.by_place(pooled.mortality.deaths.sum(axis=1))
    standard = pooled.by_place(pooled.standard_deaths.sum(axis=1))
    extended = Flag.YEARS_EXTENDED.on(pooled.by_place(pooled.flags)[:, 0])  # The sexes share a window.
    of_units, of_parents = families_of(pooled, UNIT), families_of(pooled, PARENT)

    withheld = np.zeros(published.shape, dtype=bool)
    for sexes in _withheld_together(pooled.sexes):
        names = [pooled.sexes[sex] for sex in sexes]
        published_deaths, standard_deaths = (
            _with_implied_sex(published[:, sexes], names),
            _with_implied_sex(standard[:, sexes], names),
        )

        # 1. The small counts themselves.
        hidden = published_deaths.min(axis=1) < smallest
        known = pooled.by_place(is_known)[:, sexes].any(axis=1) & ~hidden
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

        withheld[:, sexes] = (hidden | pooled.by_place(barred)[:, sexes].any(axis=1))[:, None]

    return with_added_levels(pooled.places, withheld.ravel(), (withheld | extended[:, None]).ravel())


def with_added_levels(places: Places, hidden: Bools, unknown: Bools) -> Bools:
    """Return `hidden`, with a mark on each count of an added level that is not a sum of counts that may be shown.

    Such a sum is made of whole parents and whole units that `unknown` does not mark. The first axis of both masks
    lists each of `places` by sex, and any further axes are kept.
    """
    shape = hidden.shape
    hidden, unknown = hidden.reshape(len(places), -1).copy(), unknown.reshape(len(places), -1)
    for level in (each for each in places.levels if each.name not in (UNIT, *LEVELS)):
        counted = np.zeros((len(level.place_of), hidden.shape[1]), bool)
        for parts in (each for each in places.levels if each.name in (UNIT, PARENT)):
            known = ~unknown[places.positions(parts.name)] & parts.nests_in(level)[:, None]
            counted |= known[parts.place_of]
        hidden[places.positions(level.name)] |= level.any(~counted)
    return hidden.reshape(shape)


def tables_unsafe_by_age(pooled: PooledCounts, count_withheld: Bools, smallest: int) -> Bools:
    """Return whether each life table's deaths by age band must be withheld.

    A whole level's are, if any of its places has a small count in a band, a withheld total or extra years.
    """
    places, deaths = pooled.places, pooled.mortality.deaths
    deaths = _with_implied_sex(deaths.reshape(len(places), len(pooled.sexes), -1), pooled.sexes)
    unsafe = pooled.by_place(count_withheld | Flag.YEARS_EXTENDED.on(pooled.flags)).any(axis=1)
    unsafe |= deaths.min(axis=(1, 2)) < smallest
    unsafe = np.isin(places.level_names, list(set(places.level_names[unsafe])))
    return np.repeat(with_added_levels(places, unsafe, unsafe), len(pooled.sexes))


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


def _with_implied_sex(deaths: Floats, sexes: Sequence[str]) -> Floats:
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
