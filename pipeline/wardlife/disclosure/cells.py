"""Under `withhold`, choose which figures by cause and age to blank, so that no small count can be worked out.

A *cell* is one combination of place, sex, cause and age range. Its figure is assumed to reveal its count of deaths.

Counts add up in four directions: smaller places to larger ones (units to parents, and parents to the nation), the
sexes to persons, the causes to all causes, and ages to all ages. One withheld count in such a sum could be found by
subtraction. So the sum's smallest terms are withheld with it: two or more, with at least `smallest_count` deaths
between them. Every sum in a direction takes its terms in the same order. The withheld cells therefore form blocks,
inside which deaths could be rearranged without changing any figure that is shown.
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
from wardlife.disclosure.totals import Family, families_of, with_added_levels
from wardlife_kernels.arrays import Bools, Floats, Ints

PLACE, SEX, CAUSE, AGE = range(4)


@dataclass(frozen=True)
class _Sum:
    """A total of deaths and the counts that add up to it, such as all causes and each single cause.

    `axis` is the axis of the place × sex × cause × age array along which they add up, and `total` and `parts` are
    indices on it. `least` has that axis first, and `too_small` lacks it.
    """

    axis: int
    total: int
    parts: Ints
    least: Bools
    """Whether each part is one of the smallest, which are withheld as soon as any count of the sum is."""
    too_small: Bools
    """Whether the parts cannot hide each other, so that the total must be withheld with them."""

    def widen(self, hidden: Bools) -> None:
        """Wherever a total of deaths or one of its terms is withheld, withhold more, so subtraction cannot reveal it.

        The smallest terms are marked in `hidden`, in place. So is the total, if it has only one term or too few
        deaths.
        """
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
    """Return which figures by cause and age to withhold, so that no count below `smallest` can be worked out.

    The result is life table × cause × age range, with a life table for each place and sex. Index 0 of the last two
    axes is the total: all causes, and all ages. Each of `counts` holds deaths that the figures could reveal, laid out
    in the same way but without the total for all ages.

    `count_hidden` says whether the main table of life expectancy withholds each life table's total deaths. The result
    for all causes at all ages always follows it.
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
    """Extend an array of deaths with the further counts that a reader could derive from it.

    These are the total over all ages and, if only one sex and persons are given, the other sex. Each goes first on
    its axis. `deaths` is life table × cause × age range, and the result is place × sex × cause × age range.
    """
    deaths = deaths.reshape(-1, len(sexes), *deaths.shape[1:])
    if len(sexes) == 2 and "persons" in sexes:  # They give the other sex.
        deaths = np.concatenate([np.diff(deaths, axis=SEX), deaths], axis=SEX)
    return np.concatenate([deaths.sum(axis=AGE, keepdims=True), deaths], axis=AGE)


def _directions(deaths: Floats, families: Sequence[Family]) -> Iterator[tuple[int, int, Ints]]:
    """Yield each way in which the counts in `deaths` add up to a total: over sexes, causes, ages or places.

    Each is given as (axis, index of the total, indices of its terms). Causes and ages are listed from the fewest
    deaths in the whole country to the most.
    """
    if deaths.shape[SEX] == 3:
        yield SEX, 2, np.arange(2)
    overall = deaths.sum(axis=(PLACE, SEX))
    for axis, sizes in ((CAUSE, overall[1:, 0]), (AGE, overall[0, 1:])):
        if len(sizes):
            yield axis, 0, 1 + np.argsort(sizes.round(3), kind="stable")
    yield from ((PLACE, family.total, family.members) for family in families)


def _sum(deaths: Floats, axis: int, total: int, parts: Ints, smallest: int) -> _Sum:
    """Choose which terms of a total of deaths to withhold together, so that subtraction reveals none of them.

    `total` and `parts` are the indices of the total and its terms along `axis`. Terms are chosen in the order of
    `parts`, until they hold at least `smallest` deaths between them and at least two of them have deaths.
    """
    own = deaths.swapaxes(0, axis)[parts]
    enough = (own.cumsum(axis=0) >= smallest) & ((own > 0).cumsum(axis=0, dtype=np.int32) > 1)
    least = np.concatenate([np.ones_like(enough[:1]), ~enough[:-1]])
    return _Sum(axis, total, parts, least, (own.sum(axis=0) < smallest) | (len(parts) == 1))


def ranges_to_withhold(
    context: DisclosureContext, causes: Iterable[tuple[Mortality, Floats]], ranges: Sequence[slice]
) -> Bools:
    """Return which counts of deaths must stay confidential, as life table × age range × cause.

    `causes` gives a pair for each cause: the counts over the years that each life table uses, and the deaths in the
    standard window alone.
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
    cells = cells_to_withhold(counts, pooled.sexes, families, context.count_withheld, smallest)
    deaths = np.stack([own[..., span].sum(axis=2) for span in spans], axis=1)
    hidden = np.stack([_range_is_hidden(cells, span) for span in spans], axis=1)
    hidden = with_added_levels(pooled.places, hidden, hidden | extended)
    return hidden | (deaths.round(6) < fewest_deaths(smallest))


def _range_is_hidden(hidden: Bools, ages: slice) -> Bools:
    """Return whether the total deaths over several consecutive age ranges must be withheld.

    The total may be shown only if a reader could already work it out: by adding up those ranges, or by subtracting
    the other ranges from all ages. The last axis of `hidden` says what is withheld: all ages, and then each range.
    """
    parts = hidden[..., 1:]
    others = np.delete(parts, ages, axis=-1)
    return parts[..., ages].any(axis=-1) & (hidden[..., 0] | others.any(axis=-1))
