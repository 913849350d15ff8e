"""Withhold small counts of deaths, and enough others that subtraction does not give them back.

A table's spec names the columns that reveal deaths. In a public table they are blanked:

- in the headline table, for the places that `places_to_withhold` chooses;
- in the table of quantities, where a figure stops at some age and rests on few deaths;
- in every row of any other table. Deciles, say, cut across the levels, so their counts would be further totals.

A family is a place and those that add up to it: a parent and its units, or the nation and its parents. If any
count of a family is withheld, then at least `FEWEST_WITHHELD` are, and the members among them hold at least
`smallest_count` deaths, or else the family's total is withheld too. Families are judged on the standard window:
a unit's extra years are not trusted to hide anything.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from wardlife.core.flags import Flag, from_labels, to_labels
from wardlife.core.geography import PARENT, UNIT
from wardlife.core.tables import Table
from wardlife.estimation.pooled import PooledCounts
from wardlife.indicators.life_expectancy import HEADLINE, QUANTITIES, by_quantity
from wardlife.indicators.output_rows import OutputRows
from wardlife_kernels.arrays import Bools, Floats, Ints

FEWEST_WITHHELD = 2
"""One withheld count is the total less the rest."""


@dataclass(frozen=True)
class Disclosure:
    """What is to be withheld."""

    smallest: int
    """0 is off."""
    chosen_rows: Mapping[str, Bools] = field(default_factory=dict)
    """By table. A table that is not here has all its rows withheld."""

    @property
    def notes(self) -> tuple[str, ...]:
        note = (
            f"Counts of deaths below {self.smallest:,} are withheld, with enough other counts that they cannot be "
            "had by subtraction. A withheld count is therefore not always a small one."
        )
        return (note,) if self.smallest else ()

    def protect(self, table: Table) -> Table:
        """The table as it may be published."""
        if not (self.smallest and table.spec.public and table.spec.reveals_deaths):
            return table
        frame = table.frame
        hidden = self.chosen_rows.get(table.spec.name, np.ones(len(frame), dtype=bool))
        frame = frame.assign(**{name: frame[name].mask(hidden) for name in table.spec.reveals_deaths})
        if "flags" in frame:
            frame["flags"] = to_labels(from_labels(frame["flags"]) | Flag.COUNT_WITHHELD.where(hidden))
        return Table(table.spec, frame)


def find_small_counts(
    pooled: PooledCounts, rows: OutputRows, tables: Iterable[Table], smallest: int
) -> Disclosure:
    if not smallest:
        return Disclosure(0)
    chosen = {HEADLINE.name: places_to_withhold(pooled, smallest).ravel()[rows.table]}
    for table in tables:
        if table.spec.name == QUANTITIES.name:
            chosen[QUANTITIES.name] = _quantities_to_withhold(table, pooled, rows, smallest)
    return Disclosure(smallest, chosen)


def _quantities_to_withhold(table: Table, pooled: PooledCounts, rows: OutputRows, smallest: int) -> Bools:
    """A quantity that stops at some age, such as survival from 5 to 15, all but states the deaths at its ages."""
    ages, hidden = pooled.mortality.ages, np.zeros(len(table.frame), dtype=bool)
    for quantity, its_rows in by_quantity(table.frame):
        first, end = quantity.span(ages)
        if 0 < end < len(ages):
            hidden[its_rows.index] = pooled.mortality.deaths[rows.table, first:end].sum(axis=1) < smallest
    return hidden


@dataclass(frozen=True)
class Family:
    """Positions of places. The members' deaths in the standard window add up to the total's."""

    total: int
    members: Ints
    """The least populous first. Population is public, so choosing by it says nothing of the counts."""


def places_to_withhold(pooled: PooledCounts, smallest: int) -> Bools:
    """Place × sex."""
    published = pooled.by_place(pooled.mortality.deaths.sum(axis=1))
    standard = pooled.by_place(pooled.standard_deaths.sum(axis=1))
    extended = Flag.YEARS_EXTENDED.on(pooled.by_place(pooled.flags)[:, 0])  # The sexes share a window.
    of_units, of_parents = _families(pooled, UNIT), _families(pooled, PARENT)

    withheld = np.zeros(published.shape, dtype=bool)
    for sexes in _withheld_together(pooled.sexes):
        published_deaths, standard_deaths = _readable(published[:, sexes]), _readable(standard[:, sexes])

        # 1. The small counts themselves.
        hidden = published_deaths.min(axis=1) < smallest
        # 2. Those that would give a small count as the difference of two windows.
        for family in of_units:
            _hide_extended(
                family.members[extended[family.members]], hidden, published_deaths, standard_deaths, smallest
            )
        # 3. Further units, so that a parent less its other units gives nothing away.
        _make_safe(of_units, hidden, standard_deaths, smallest)
        # 4. Further parents, so that the nation less its other parents gives nothing away.
        _make_safe(of_parents, hidden, standard_deaths, smallest)
        # 5. Units again: a parent that step 4 withheld must not be the sum of its units.
        _make_safe(of_units, hidden, standard_deaths, smallest)

        withheld[:, sexes] = hidden[:, None]
    return withheld


def _families(pooled: PooledCounts, level: str) -> list[Family]:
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


def _readable(deaths: Floats) -> Floats:
    """Place × every count that these give. Two that go together are one sex and persons, and give the other sex."""
    if deaths.shape[1] != 2:
        return deaths
    one_sex, persons = deaths.T
    return np.column_stack([one_sex, persons, persons - one_sex])


def _hide_extended(units: Ints, hidden: Bools, published: Floats, standard: Floats, smallest: int) -> None:
    """`units` are those of one parent that use extra years. It marks `hidden` in place.

    The parent less its other units is their deaths inside the standard window. Their own counts less that is
    their deaths outside it.
    """
    inside, outside = standard[units].sum(axis=0), (published[units] - standard[units]).sum(axis=0)
    if (inside < smallest).any() or (outside < smallest).any():
        hidden[units] = True


def _make_safe(families: Sequence[Family], hidden: Bools, deaths: Floats, smallest: int) -> None:
    """Withhold further members until each family is safe, and the total of one that cannot be made so."""
    for family in families:
        for place in (*family.members, family.total):
            if _is_safe(family, hidden, deaths, smallest):
                break
            hidden[place] = True


def _is_safe(family: Family, hidden: Bools, deaths: Floats, smallest: int) -> bool:
    hidden_members = family.members[hidden[family.members]]
    counts_withheld = len(hidden_members) + int(hidden[family.total])
    if counts_withheld == 0:
        return True
    return counts_withheld >= FEWEST_WITHHELD and bool((deaths[hidden_members].sum(axis=0) >= smallest).all())
