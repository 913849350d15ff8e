"""Find the narrowest age bands that suit both deaths and population, when either lacks the usual five-year bands."""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from wardlife.config.method import LOWEST_OPEN_AGE
from wardlife.core.counts import STANDARD_BAND_WIDTH, band_names, band_starts
from wardlife.core.doubts import Doubt
from wardlife.core.errors import Problem
from wardlife.core.language import _
from wardlife.inputs.findings import Findings, problem_from_examples
from wardlife.inputs.labels.labels import OLDEST, Age
from wardlife.inputs.layout.subtotals import subtotal_bands
from wardlife.inputs.plausibility.rate_limits import lowest_rates
from wardlife.inputs.sums.bands import in_single_years
from wardlife.inputs.sums.nesting import absent_ages_problem
from wardlife.inputs.sums.sums import Sums
from wardlife_kernels.arrays import Floats

WIDEST = {45: 30, 65: 20, OLDEST: 15}
"""The greatest width in years of an age band that ends by each of these ages.

In a wider band, differences in age structure between areas can move life expectancy by half a year.
"""
USUAL_OPEN_AGE = 85
LEAST_IN_OPEN_BAND = 0.9
"""The least population of an open-ended last band, as a share of that in the five years of age before it.

At 75 or 80 a closed five-year band holds fewer people than this, which shows that the older rows are missing.
"""
FULL_ENOUGH = 0.7
"""The least count of a wide band, as a share of what the bands on either side of it predict.

A five-year band that only looks wide because the next rows are missing holds half at most.
"""


def shared_bands(lived: Sums, died: Sums | None = None, *, may_end_sooner: bool = False) -> tuple[int, ...]:
    """Return the first age of each of the narrowest age bands into which both input tables can be grouped.

    `lived` is the population and `died` the deaths. The result is the bands that they were summed in, unless their
    age labels need wider ones. With `may_end_sooner`, the open-ended last band may also start at a lower age. Labels
    that fit no bands are refused later.
    """
    usual, tables = lived.bands, [each for each in (lived, died) if each]
    implied = [_implied_wide_bands(each, lived) for each in tables]
    if None in implied or not all(each.ages for each in tables):
        return usual
    labels = [_without_subtotals(each).union(wide or ()) for each, wide in zip(tables, implied, strict=True)]
    closed = {(age.first, age.last + 1) for each in labels for age in each if age.last and age.last < OLDEST}
    wide = {(first, end) for first, end in closed if any(first < edge < end for edge in usual if edge != 1)}
    ends = {edge for band in wide for edge in band if all(_has_edge(each, edge) for each in labels)}
    edges = {edge for edge in (*usual, *ends) if not (wide and any(a < edge < b for a, b in closed))}
    open_age = usual[-1]
    if may_end_sooner:
        # Deaths that end at a lower age than the population may have lost rows, unless labelled as open (`85+`).
        tops = [age.first for each in labels for age in each if age.last == OLDEST]
        highest = min(open_age, _bare_open_age(lived, labels[0]), *tops)
        open_age = max((edge for edge in edges if LOWEST_OPEN_AGE <= edge <= highest), default=open_age)
    return tuple(sorted({usual[0], open_age, *(edge for edge in edges if usual[0] < edge < open_age)}))


def _bare_open_age(lived: Sums, labels: Collection[Age]) -> int:
    """Return the population's highest age label if it is a plain number that means "and over", as `85` may mean 85+.

    Otherwise returns `OLDEST`, the greatest age that can be read. A number below 85 is taken to mean "and over" only
    if it has too many people for a five-year band, since the rows for older ages might simply be missing.
    """
    *younger, top = sorted({age.first for age in labels})
    start = max((first for first in younger if first <= top - STANDARD_BAND_WIDTH), default=None)
    if start is None or Age(top) not in labels:
        return OLDEST
    people = lived.by_age.sum(axis=(0, 1))
    before = people[start:top].sum() * STANDARD_BAND_WIDTH / (top - start)
    return top if top >= USUAL_OPEN_AGE or people[top] >= LEAST_IN_OPEN_BAND * before else OLDEST


def _has_edge(labels: Collection[Age], edge: int) -> bool:
    """Return whether some age label starts at the age `edge`, or ends just before it."""
    return any(edge == age.first or edge - 1 == age.last for age in labels)


def _without_subtotals(sums: Sums) -> set[Age]:
    """Return a table's age labels without those that are subtotals of others, such as `65+` beside `65-69`.

    Any subtotal that is still in the table is refused elsewhere, and should not also be reported as too wide a band.
    """
    bandings = {frozenset(ages) for ages in sums.ages.values()}
    return {age for ages in bandings for age in ages.difference(subtotal_bands(map(str, ages)))}


def _implied_wide_bands(sums: Sums, lived: Sums) -> set[Age] | None:
    """Return the age bands of over five years that a table implies by giving only each band's first age.

    For example, `20` followed by `30` implies 20-29. Returns None if the gaps between the ages look like missing rows
    instead.
    """
    labels, stated = set().union(*sums.ages.values()), sums.table.settings.bands
    firsts = sorted(set(stated) or {age.first for age in labels})
    bands = [(a, b) for a, b in pairwise(firsts) if a < sums.bands[-1] and (stated or Age(a) in labels)]
    wide = [(a, b) for a, b in bands if b - a > STANDARD_BAND_WIDTH]
    if wide and not stated:
        # Where deaths are few, some ages have no rows by chance.
        if sums is not lived and not absent_ages_problem(sums, below=firsts[-1]):
            return set()
        if in_single_years(firsts) or not _are_full(wide, bands, sums, lived):
            return None
        # One age that is absent is more likely lost, unless the other table's labels say otherwise.
        irregular = any(first % 5 for first in firsts if first > 5)
        if sum(b - a - 1 for a, b in wide) < 2 * STANDARD_BAND_WIDTH or irregular:
            return set()
    return {Age(a, b - 1) for a, b in wide}


def _are_full(
    wide: Sequence[tuple[int, int]], bands: Sequence[tuple[int, int]], sums: Sums, lived: Sums
) -> bool:
    """Return whether each `wide` age band has enough deaths or people to really cover all of its ages.

    A table with rows for age 20 and then 30 may have a band 20-29, or may have lost its rows for 25-29. The expected
    count comes from the five-year bands on either side, and far fewer suggests lost rows.
    """
    seen, due = sums.by_age.sum(axis=(0, 1)), _expected_age_pattern(sums, lived)
    level = {(a, b): seen[a:b].sum() / due[a:b].sum() for a, b in bands if due[a:b].any()}
    for first, end in level.keys() & wide:
        beside = [
            value for (a, b), value in level.items() if (a == end or b == first) and b - a == 5 and a > 0
        ]
        # A wide first band is never trusted, since infants could hide the loss of the rows that follow.
        if beside and (first == 0 or level[first, end] < FULL_ENOUGH * np.prod(beside) ** (1 / len(beside))):
            return False
    return True


def _expected_age_pattern(sums: Sums, lived: Sums) -> Floats:
    """Return roughly how a table's deaths or people should vary with age, as a yardstick for spotting missing rows.

    The scale is arbitrary. For the population it is the share of people who typically survive to each age. For the
    deaths it is the population, `lived`, times a standard set of death rates.
    """
    if sums is lived:
        return np.exp(-2 * np.cumsum(lowest_rates(["persons"], range(OLDEST + 1))[0]))
    people = lived.by_age.sum(axis=(0, 1))
    if len(firsts := np.flatnonzero(people).tolist()):
        people[firsts] *= lowest_rates(["persons"], firsts)[0]
    return people


def too_wide_bands_problem(starts: Sequence[int], source: str) -> Problem | None:
    """Return a problem that lists the age bands too wide for a life table, or None if there are none."""
    examples = (
        name
        for name, (first, end) in zip(band_names(starts), pairwise(starts), strict=False)
        if end - first > next(width for age, width in WIDEST.items() if end <= age)
    )
    message = (
        "the age bands that deaths and population share are too wide for a life table, or do not nest. "
        "A band may span 30 years up to age 45, 20 years up to 65, and 15 above that"
    )
    return problem_from_examples(examples, source, message, "band")


def warn_of_wide_last_band(starts: Sequence[int], asked: Sequence[int], source: str, found: Findings) -> None:
    """Warn if the input's ages stop so early that the oldest age band must be "75 and over" (`LOWEST_OPEN_AGE`).

    That can make life expectancy too high. `starts` are the first ages of the bands used, and `asked` of those
    configured. There is no warning if the user asked for that last band.
    """
    if starts[-1] == LOWEST_OPEN_AGE < asked[-1]:
        fault = f"the ages end at {starts[-1]}, which can make life expectancy two years too high"
        remedy = f"If there are no older ones to be had, set open_age = {starts[-1]} under [method]"
        found.warn(Doubt.WIDE_LAST_BAND, Problem(source, fault, remedy=remedy, setting="open_age"))


def notes_on_bands(starts: Sequence[int], asked: Sequence[int]) -> list[str]:
    """Return notes for the release on how the age bands that were used differ from those that were configured.

    `starts` holds the first age of each band that was used, and `asked` of each band that was configured.
    """
    notes: list[str] = [
        _("The last age band starts at {age}, the highest that the input allows.", age=starts[-1])
    ]
    if starts[-1] < USUAL_OPEN_AGE:
        notes.append(_("So wide a last band tends to make life expectancy too high."))
    notes *= starts[-1] < asked[-1]
    if {*starts, 1} != {*band_starts(starts[-1], starts[0]), 1}:
        notes.append(
            _(
                "The age bands are the finest that the input allows: {bands}.",
                bands=", ".join(band_names(starts)),
            )
        )
        if any(end - first > 10 and end > 30 for first, end in pairwise(starts)):
            notes.append(_("Bands this wide can move a figure by a few tenths of a year."))
    elif 1 in asked and 1 not in starts:
        notes.append(_("The youngest age band is 0-4, so the life tables start with a five-year band."))
    return notes
