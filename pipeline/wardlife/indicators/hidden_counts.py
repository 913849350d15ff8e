"""Which counts of deaths to withhold: the small ones, and enough others that subtraction does not give them back.

A family is a place and those that add up to it: a parent and its units, or the nation and its parents. If any
count of a family is withheld, then at least `FEWEST_WITHHELD` are, and the members among them hold at least
`smallest_count` deaths, or else the family's total is withheld too. Families are judged on the standard window:
a unit's extra years are not trusted to hide anything, and nor is a count that an earlier release showed.

An added level may cut across the families. So one of its counts is shown only if it is the sum of counts that are
shown already, and tells nothing new.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from wardlife.core.flags import Flag
from wardlife.core.geography import PARENT, UNIT, Geography, Level
from wardlife.core.tables import KEY
from wardlife.estimation.pooled import PooledCounts
from wardlife.indicators.output_rows import OutputRows
from wardlife_kernels.arrays import Bools, Floats, Ints

FEWEST_WITHHELD = 2
"""One withheld count is the total less the rest."""


@dataclass(frozen=True)
class Earlier:
    """What the release before showed. Each array is place × sex, for the places of this one."""

    hidden: Bools
    """It withheld the count of this place, or of one of its areas."""
    shown: Bools
    """It gave the count of this place, or those of all its areas."""
    changed: Bools
    """The place has other areas or years than it had, so its count could be set against the earlier ones."""

    @classmethod
    def of(cls, headline: pd.DataFrame | None, pooled: PooledCounts, rows: OutputRows) -> Self:
        def for_places(of_rows: Bools) -> Bools:
            return pooled.by_place(np.bincount(rows.table, of_rows, len(pooled.flags)) > 0)

        if headline is None:
            return cls(*[for_places(np.zeros(len(rows.table), bool))] * 3)
        extent = ["pooled_with", "first_year", "last_year"]
        old = rows.frame[list(KEY)].merge(headline[[*KEY, *extent, "deaths"]], how="left", on=list(KEY))
        existed, had_count = old["first_year"].notna().to_numpy(), old["deaths"].notna().to_numpy()
        differs = (old[extent].to_numpy() != rows.frame[extent].to_numpy()).any(axis=1)
        return cls(for_places(existed & ~had_count), ~for_places(~had_count), for_places(existed & differs))


@dataclass(frozen=True)
class Family:
    """Positions of places. The members' deaths in the standard window add up to the total's."""

    total: int
    members: Ints
    """The least populous first. Population is public, so choosing by it says nothing of the counts."""


def places_to_withhold(pooled: PooledCounts, geography: Geography, smallest: int, earlier: Earlier) -> Bools:
    """Place × sex."""
    published = pooled.by_place(pooled.mortality.deaths.sum(axis=1))
    standard = pooled.by_place(pooled.standard_deaths.sum(axis=1))
    extended = Flag.YEARS_EXTENDED.on(pooled.by_place(pooled.flags)[:, 0])  # The sexes share a window.
    of_units, of_parents = families_of(pooled, UNIT), families_of(pooled, PARENT)

    withheld = np.zeros(published.shape, dtype=bool)
    for sexes in _withheld_together(pooled.sexes):
        names = [pooled.sexes[sex] for sex in sexes]
        published_deaths, standard_deaths = (
            readable(published[:, sexes], names),
            readable(standard[:, sexes], names),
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
    """For each place and sex: unless it is made of whole parents and whole units whose counts are known."""
    counted = np.zeros((len(level.place_of), unknown.shape[1]), bool)
    for name in (UNIT, PARENT):
        parts = pooled.places[name]
        known = ~unknown[pooled.places.positions(name)] & parts.lies_in(level)[:, None]
        counted |= known[parts.place_of]
    return level.any(~counted)


def families_of(pooled: PooledCounts, level: str) -> list[Family]:
    """Those whose members are of this level."""
    people = pooled.by_place(pooled.mortality.person_years.sum(axis=1)).sum(axis=1)
    members: dict[int, list[int]] = {}
    for place in sorted(pooled.places.positions(level).tolist(), key=lambda place: people[place]):
        members.setdefault(int(pooled.places.above[place]), []).append(place)
    return [Family(total, np.array(places)) for total, places in members.items()]


def _withheld_together(sexes: tuple[str, ...]) -> list[list[int]]:
    """Persons less one sex gives the other, so beside persons a place's counts are withheld all or none."""
    positions = list(range(len(sexes)))
    return [positions] if "persons" in sexes else [[position] for position in positions]


def readable(deaths: Floats, sexes: Sequence[str]) -> Floats:
    """Place × sex × …, with the other sex too where one sex and persons give it."""
    if len(sexes) != 2 or "persons" not in sexes:
        return deaths
    return np.concatenate([deaths, deaths[:, 1:] - deaths[:, :1]], axis=1)


def _hide_extended(units: Ints, hidden: Bools, published: Floats, standard: Floats, smallest: int) -> None:
    """`units` are those of one parent that use extra years. It marks `hidden` in place.

    The parent less its other units is their deaths inside the standard window. Their own counts less that is
    their deaths outside it.
    """
    inside, outside = standard[units].sum(axis=0), (published[units] - standard[units]).sum(axis=0)
    if (inside < smallest).any() or (outside < smallest).any():
        hidden[units] = True


def _make_safe(
    families: Sequence[Family], hidden: Bools, known: Bools, deaths: Floats, smallest: int
) -> None:
    """Withhold further members until each family is safe, and the total of one that cannot be made so."""
    for family in families:
        for place in (*family.members[~known[family.members]], family.total):
            if _is_safe(family, hidden, deaths, smallest):
                break
            hidden[place] = True


def _is_safe(family: Family, hidden: Bools, deaths: Floats, smallest: int) -> bool:
    hidden_members = family.members[hidden[family.members]]
    counts_withheld = len(hidden_members) + int(hidden[family.total])
    if counts_withheld == 0:
        return True
    return counts_withheld >= FEWEST_WITHHELD and bool((deaths[hidden_members].sum(axis=0) >= smallest).all())
