"""Choose the figures by cause and by age to withhold. Each is taken to give away the count of deaths behind it.

Counts add up in four directions: units to parents and parents to the nation, the sexes to persons, the causes to
all causes, and ages to all ages. Wherever one count of such a sum is withheld, so are its least parts: two or more,
with `smallest_count` deaths between them. The parts come in one order for every sum in a direction, so what is
withheld forms blocks, inside which deaths could move without changing any figure that is shown.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from wardlife.core.flags import Flag
from wardlife.core.geography import PARENT, UNIT
from wardlife.core.pooled import Mortality
from wardlife.disclosure.context import DisclosureContext
from wardlife.disclosure.minimum import fewest_deaths
from wardlife.disclosure.totals import Family, families_of
from wardlife_kernels.arrays import Bools, Floats, Ints

PLACE, SEX, CAUSE, AGE = range(4)


@dataclass(frozen=True)
class _Sum:
    """One count and the parts that add up to it, along one axis of the cells.

    Its arrays have that axis first, or lack it.
    """

    axis: int
    total: int
    parts: Ints
    least: Bools
    """Whether each part is one of the smallest, which are withheld as soon as any count of the sum is."""
    too_small: Bools
    """Whether the parts cannot hide each other, so that the total must be withheld with them."""

    def widen(self, hidden: Bools) -> None:
        """Mark further cells in `hidden` wherever this sum has a withheld count."""
        cells = hidden.swapaxes(0, self.axis)
        touched = cells[self.total] | cells[self.parts].any(axis=0)
        cells[self.parts] |= touched & self.least
        cells[self.total] |= touched & self.too_small


def cells_to_withhold(
    counts: Sequence[Floats],
    sexes: tuple[str, ...],
    families: Sequence[Family],
    count_hidden: Bools,
    smallest: int,
) -> Bools:
    """Return which cells to withhold, as life table × cause × age range, with all causes and all ages first.

    Life tables are place × sex, flattened. Each of `counts` holds deaths that a cell could give away, laid out in the
    same way but without all ages. `count_hidden` says where the headline table withholds a life table's total, and
    has the last word on that cell.
    """
    deaths = reduce(np.minimum, (_with_every_sum(each, sexes) for each in counts)).round(6)
    count_hidden = count_hidden.reshape(-1, len(sexes))
    if "persons" in sexes:  # The headline table then withholds the sexes together.
        count_hidden = count_hidden[:, -1:]
    sums = [
        _sum(deaths, axis, total, parts, smallest) for axis, total, parts in _directions(deaths, families)
    ]
    hidden, before = (deaths < smallest) | count_hidden[..., None, None], -1
    while (count := int(np.count_nonzero(hidden))) != before:
        for each in sums:
            each.widen(hidden)
            hidden[:, :, 0, 0] = count_hidden
        before = count
    return hidden[:, -len(sexes) :].reshape(-1, *hidden.shape[CAUSE:])


def _with_every_sum(deaths: Floats, sexes: tuple[str, ...]) -> Floats:
    """Add the totals over all ages, and any sex that is implied. The result is place × sex × cause × age range."""
    deaths = deaths.reshape(-1, len(sexes), *deaths.shape[1:])
    if len(sexes) == 2 and "persons" in sexes:  # They give the other sex.
        deaths = np.concatenate([np.diff(deaths, axis=SEX), deaths], axis=SEX)
    return np.concatenate([deaths.sum(axis=AGE, keepdims=True), deaths], axis=AGE)


def _directions(deaths: Floats, families: Sequence[Family]) -> Iterator[tuple[int, int, Ints]]:
    """Yield the axis, the total and the parts of each sum.

    Causes and ages are ordered by the whole country's deaths.
    """
    if deaths.shape[SEX] == 3:
        yield SEX, 2, np.arange(2)
    overall = deaths.sum(axis=(PLACE, SEX))
    for axis, sizes in ((CAUSE, overall[1:, 0]), (AGE, overall[0, 1:])):
        if len(sizes):
            yield axis, 0, 1 + np.argsort(sizes.round(3), kind="stable")
    yield from ((PLACE, family.total, family.members) for family in families)


def _sum(deaths: Floats, axis: int, total: int, parts: Ints, smallest: int) -> _Sum:
    """Describe one sum, and find its least parts.

    A part is among the least until the parts before it hold enough deaths, and not all in one of them.
    """
    own = deaths.swapaxes(0, axis)[parts]
    enough = (own.cumsum(axis=0) >= smallest) & ((own > 0).cumsum(axis=0, dtype=np.int32) > 1)
    least = np.concatenate([np.ones_like(enough[:1]), ~enough[:-1]])
    return _Sum(axis, total, parts, least, (own.sum(axis=0) < smallest) | (len(parts) == 1))


def ranges_to_withhold(
    context: DisclosureContext,
    causes: Iterable[tuple[Mortality, Floats]],
    ranges: Sequence[slice],
    count_hidden: Bools,
) -> tuple[Floats, Bools]:
    """Return the deaths in these ranges of age bands, and which to withhold, each as life table × range × cause.

    `causes` gives each cause's counts in the life tables' own windows, and its deaths in the standard window.
    """
    pooled, smallest = context.pooled, context.smallest
    cuts = sorted(
        {0, *(edge for each in ranges for edge in (each.start, each.stop))} - {len(pooled.mortality.ages)}
    )
    spans = [slice(*np.searchsorted(cuts, [each.start, each.stop])) for each in ranges]
    pairs = [[np.add.reduceat(each, cuts, axis=1) for each in (own.deaths, inside)] for own, inside in causes]
    own, inside = (np.stack(each, axis=1) for each in zip(*pairs, strict=True))
    # A unit's extra years are its own count less its part of the parent's, so they must not be few either.
    extended = Flag.YEARS_EXTENDED.on(pooled.flags)[:, None, None]
    counts = inside, np.where(extended, own - inside, own)
    families = [*families_of(pooled, UNIT), *families_of(pooled, PARENT)]
    cells = cells_to_withhold(counts, pooled.sexes, families, count_hidden, smallest)
    if cells[pooled.tables_of(np.flatnonzero(_open_to_life_tables(context))), 0, 1:].any():
        cells[np.r_[pooled.tables_at(UNIT), pooled.tables_at(PARENT)], :, 1:] = True
    deaths = np.stack([own[..., span].sum(axis=2) for span in spans], axis=1)
    hidden = np.stack([_range_is_hidden(cells, span) for span in spans], axis=1)
    return deaths, hidden | (deaths.round(6) < fewest_deaths(smallest))


def _open_to_life_tables(context: DisclosureContext) -> Bools:
    """Return the places whose deaths by age could be had from an added level's life table, less other places'
    figures.
    """
    places = context.pooled.places
    exposed = np.zeros(len(places), bool)
    for level in context.geography.added:
        if level.name in context.levels_safe_by_age:
            exposed[places.positions(PARENT)] = True
            exposed[places.positions(UNIT)] |= ~places[PARENT].nests_in(level)[
                places[PARENT].containing_places(places[UNIT])
            ]
    return exposed


def _range_is_hidden(hidden: Bools, ages: slice) -> Bools:
    """Return whether the deaths in a run of age ranges must be withheld.

    They must unless they are known from their own counts, or from all ages less the other ranges.
    """
    parts = hidden[..., 1:]
    others = np.delete(parts, ages, axis=-1)
    return parts[..., ages].any(axis=-1) & (hidden[..., 0] | others.any(axis=-1))
