"""Withhold small counts of deaths, and enough others that subtraction does not give them back.

Units add up to their parent, and parents to the nation. Within each such family, the withheld counts number
at least two and total at least `smallest_count`, or else the family's total is withheld too. Families are
judged on the standard window: a unit's extra years are not trusted to hide anything.
"""

from collections.abc import Sequence

import numpy as np

from wardlife.core.flags import Flag, from_labels, to_labels
from wardlife.core.tables import LIMITS, MONTE_CARLO_LIMITS, Table
from wardlife.indicators.life_expectancy import HEADLINE, QUANTITIES, by_quantity
from wardlife.indicators.results import Results
from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.groups import sum_by

FEWEST_WITHHELD = 2


def protect(results: Results) -> Results:
    """Call it after every stage that adds a table or a note."""
    smallest = results.config.publish.smallest_count
    if not smallest:
        return results
    hidden = _counts_to_withhold(results, smallest).ravel()[results.rows.table]
    # Deciles and the like cut across parents and units, so any count in them would be a further total.
    tables = [
        _withholding(table, hidden if table.spec.name == HEADLINE.name else np.ones(len(table.frame), bool))
        for table in results.tables.values()
        if table.spec.public and "deaths" in table.spec.columns
    ]
    if QUANTITIES.name in results.tables:
        tables.append(_withholding_quantities(results, smallest))
    note = (
        f"Counts of deaths below {smallest:,} are withheld, with enough other counts that they cannot be had by "
        "subtraction. A withheld count is therefore not always a small one."
    )
    return results.adding(*tables, notes=(note,))


def _withholding_quantities(results: Results, smallest: int) -> Table:
    """A quantity that stops at some age, such as survival from 5 to 15, all but states the deaths at its ages."""
    table, mortality = results.tables[QUANTITIES.name], results.rows.mortality
    hidden = np.zeros(len(table.frame), dtype=bool)
    for quantity, rows in by_quantity(table.frame):
        first, end = quantity.span(mortality.ages)
        if 0 < end < len(mortality.ages):
            hidden[rows.index] = mortality.deaths[results.rows.table, first:end].sum(axis=1) < smallest
    return _withholding(table, hidden, ["value", *LIMITS, *MONTE_CARLO_LIMITS])


def _withholding(table: Table, hidden: Bools, columns: Sequence[str] = ("deaths",)) -> Table:
    frame = table.frame.assign(**{name: table.frame[name].mask(hidden) for name in columns})
    if "flags" in frame:
        frame["flags"] = to_labels(from_labels(frame["flags"]) | Flag.COUNT_WITHHELD.where(hidden))
    return Table(table.spec, frame)


def _counts_to_withhold(results: Results, smallest: int) -> Bools:
    """Group × sex."""
    counts, rows = results.inputs.counts, results.rows
    unit, sexes = rows.group[: len(counts.areas)], len(counts.sexes)
    units = rows.group[len(counts.areas)]
    parent, extended = np.zeros(units, dtype=np.int64), np.zeros(units, dtype=bool)
    parent[unit], extended[unit] = counts.areas.parent, results.units.window > 0

    published = rows.mortality.deaths.sum(axis=1).reshape(-1, sexes)
    people = rows.mortality.person_years.sum(axis=1).reshape(-1, sexes).sum(axis=1)
    standard = published.copy()
    standard[:units] = sum_by(
        unit, counts.deaths[:, :, counts.span(counts.windows[0])].sum(axis=(2, 3)), units
    )

    hidden = np.zeros(published.shape, dtype=bool)
    for together in _linked_sexes(counts.sexes):
        shown, inside = (_with_remainder(each[:, together]) for each in (published, standard))
        hidden[:, together] = _withhold_groups(shown, inside, people, parent, extended, smallest)[:, None]
    return hidden


def _linked_sexes(sexes: tuple[str, ...]) -> list[list[int]]:
    """Persons less one sex gives the other, so beside persons a place's counts are withheld all or none."""
    positions = list(range(len(sexes)))
    return [positions] if "persons" in sexes else [[position] for position in positions]


def _with_remainder(deaths: Floats) -> Floats:
    """Persons beside one sex also publish the other sex."""
    return np.column_stack([deaths, deaths[:, 1] - deaths[:, 0]]) if deaths.shape[1] == 2 else deaths


def _withhold_groups(
    published: Floats, standard: Floats, people: Floats, parent: Ints, extended: Bools, smallest: int
) -> Bools:
    """For each unit, each parent and the nation. The counts are group × the counts that go together."""
    units, parents = slice(len(parent)), slice(len(parent), -1)
    hidden: Bools = published.min(axis=1) < smallest
    families = len(hidden[parents])

    # A parent less its other units gives its extended units' deaths inside the standard window, and so outside.
    for deaths in (standard[units], published[units] - standard[units]):
        remainder = sum_by(parent, deaths * extended[:, None], families)
        hidden[units] |= extended & (remainder.min(axis=1) < smallest)[parent]

    def complete(members: slice, family: Ints, totals: slice) -> None:
        hidden[members], hidden[totals] = _complete(
            hidden[members], hidden[totals], family, standard[members], people[members], smallest
        )

    complete(units, parent, parents)
    complete(parents, np.zeros(families, dtype=np.int64), slice(-1, None))
    complete(units, parent, parents)  # A parent withheld for another's sake must not be the sum of its units.
    return hidden


def _complete(
    hidden: Bools, total_hidden: Bools, family: Ints, deaths: Floats, people: Floats, smallest: int
) -> tuple[Bools, Bools]:
    """Withhold further members until each family is safe, and the total of one that cannot be made so.

    The least populous go first. Population is public, so the choice says nothing of the counts.
    """
    families = len(total_hidden)
    at_risk = total_hidden | (np.bincount(family, hidden, families) > 0)
    order = np.lexsort((people, ~hidden, family))
    first = np.searchsorted(family[order], family[order])
    deaths_before = np.cumsum(deaths[order], axis=0) - deaths[order]
    enough_before = (np.arange(len(order)) - first + total_hidden[family[order]] >= FEWEST_WITHHELD) & (
        deaths_before - deaths_before[first] >= smallest
    ).all(axis=1)
    hidden = hidden.copy()
    hidden[order] |= at_risk[family[order]] & ~enough_before

    safe = (np.bincount(family, hidden, families) >= FEWEST_WITHHELD) & (
        sum_by(family, deaths * hidden[:, None], families) >= smallest
    ).all(axis=1)
    return hidden, total_hidden | (at_risk & ~safe)
