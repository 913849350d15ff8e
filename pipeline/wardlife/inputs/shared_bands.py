"""The finest bands that the tables share, where they cannot fill the usual ones."""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from wardlife.config.method import LOWEST_OPEN_AGE
from wardlife.core.counts import USUAL_WIDTH, band_names, band_starts
from wardlife.core.doubts import Doubt
from wardlife.core.errors import Problem
from wardlife.inputs.bands import in_single_years
from wardlife.inputs.checks.human import lowest_rates
from wardlife.inputs.findings import Findings, problem_from_examples
from wardlife.inputs.labels import OLDEST, Age
from wardlife.inputs.layout.subtotals import wider_bands
from wardlife.inputs.nesting import wider_or_lost
from wardlife.inputs.sums import Sums
from wardlife_kernels.arrays import Floats

WIDEST = {45: 30, 65: 20, OLDEST: 15}
"""For a band that ends by each age. In a wider one, a place's mix of ages moves its figure by half a year."""
USUAL_OPEN_AGE = 85
LEAST_IN_OPEN_BAND = 0.9
"""Of the people in the five years before it. At 75 or 80, a closed band holds fewer."""
FULL_ENOUGH = 0.7
"""Of what the bands beside it predict. A band whose later rows were lost holds half at most."""


def shared_bands(lived: Sums, died: Sums | None = None, *, may_end_sooner: bool = False) -> tuple[int, ...]:
    """Those that the tables were summed in, unless others fit. What then fits none is refused by the checks."""
    usual, tables = lived.bands, [each for each in (lived, died) if each]
    implied = [_implied(each, lived) for each in tables]
    if None in implied or not all(each.ages for each in tables):
        return usual
    labels = [_without_subtotals(each).union(wide or ()) for each, wide in zip(tables, implied, strict=True)]
    closed = {(age.first, age.last + 1) for each in labels for age in each if age.last and age.last < OLDEST}
    wide = {(first, end) for first, end in closed if any(first < edge < end for edge in usual if edge != 1)}
    ends = {edge for band in wide for edge in band if all(_has_edge(each, edge) for each in labels)}
    edges = {edge for edge in (*usual, *ends) if not (wide and any(a < edge < b for a, b in closed))}
    open_age = usual[-1]
    if may_end_sooner:
        # Deaths that stop short of the population may be lost, so they count only if they say `85+`.
        tops = [age.first for each in labels for age in each if age.last == OLDEST]
        highest = min(open_age, _bare_open_age(lived, labels[0]), *tops)
        open_age = max((edge for edge in edges if LOWEST_OPEN_AGE <= edge <= highest), default=open_age)
    return tuple(sorted({usual[0], open_age, *(edge for edge in edges if usual[0] < edge < open_age)}))


def _bare_open_age(lived: Sums, labels: Collection[Age]) -> int:
    """The highest age, if it is a bare number and holds too many people to be followed by lost rows."""
    *younger, top = sorted({age.first for age in labels})
    start = max((first for first in younger if first <= top - USUAL_WIDTH), default=None)
    if start is None or Age(top) not in labels:
        return OLDEST
    people = lived.by_age.sum(axis=(0, 1))
    before = people[start:top].sum() * USUAL_WIDTH / (top - start)
    return top if top >= USUAL_OPEN_AGE or people[top] >= LEAST_IN_OPEN_BAND * before else OLDEST


def _has_edge(labels: Collection[Age], edge: int) -> bool:
    return any(edge == age.first or edge - 1 == age.last for age in labels)


def _without_subtotals(sums: Sums) -> set[Age]:
    """Any that are left by now will be refused, and should not be blamed on the bands as well."""
    bandings = {frozenset(ages) for ages in sums.ages.values()}
    return {age for ages in bandings for age in ages.difference(wider_bands(map(str, ages)))}


def _implied(sums: Sums, lived: Sums) -> set[Age] | None:
    """The wide bands that bare first ages stand for, as 20 does before 30. None if rows look lost instead."""
    labels, stated = set().union(*sums.ages.values()), sums.table.settings.bands
    firsts = sorted(set(stated) or {age.first for age in labels})
    bands = [(a, b) for a, b in pairwise(firsts) if a < sums.bands[-1] and (stated or Age(a) in labels)]
    wide = [(a, b) for a, b in bands if b - a > USUAL_WIDTH]
    if wide and not stated:
        # Few deaths leave ages without rows by chance.
        if sums is not lived and not wider_or_lost(sums):
            return set()
        if in_single_years(firsts) or not _are_full(wide, bands, sums, lived):
            return None
        # One age that is absent is more likely lost, unless the other table's labels say otherwise.
        if sum(b - a - 1 for a, b in wide) < 2 * USUAL_WIDTH or any(
            first % 5 for first in firsts if first > 5
        ):
            return set()
    return {Age(a, b - 1) for a, b in wide}


def _are_full(
    wide: Sequence[tuple[int, int]], bands: Sequence[tuple[int, int]], sums: Sums, lived: Sums
) -> bool:
    seen, due = sums.by_age.sum(axis=(0, 1)), _usual_shape(sums, lived)
    level = {(a, b): seen[a:b].sum() / due[a:b].sum() for a, b in bands if due[a:b].any()}
    for first, end in level.keys() & wide:
        beside = [
            value for (a, b), value in level.items() if (a == end or b == first) and b - a == 5 and a > 0
        ]
        # Infants would hide the loss of the children after them.
        if beside and (first == 0 or level[first, end] < FULL_ENOUGH * np.prod(beside) ** (1 / len(beside))):
            return False
    return True


def _usual_shape(sums: Sums, lived: Sums) -> Floats:
    """By first age, on any scale: the survivors of a usual life table, or the deaths of these people in it."""
    if sums is lived:
        return np.exp(-2 * np.cumsum(lowest_rates(["persons"], range(OLDEST + 1))[0]))
    people = lived.by_age.sum(axis=(0, 1))
    if len(firsts := np.flatnonzero(people).tolist()):
        people[firsts] *= lowest_rates(["persons"], firsts)[0]
    return people


def too_wide(starts: Sequence[int], source: str) -> Problem | None:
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


def doubt_last_band(starts: Sequence[int], asked: Sequence[int], source: str, found: Findings) -> None:
    if starts[-1] == LOWEST_OPEN_AGE < asked[-1]:
        fault = f"the ages end at {starts[-1]}, which can make life expectancy two years too high"
        remedy = f"If there are no older ones to be had, set open_age = {starts[-1]}"
        found.warn(Doubt.WIDE_LAST_BAND, Problem(source, fault, remedy=remedy, setting="open_age"))


def notes_on(starts: Sequence[int], asked: Sequence[int]) -> list[str]:
    """How the bands differ from those that were `asked` for."""
    notes = [f"The last age band starts at {starts[-1]}, the highest that the input allows."]
    if starts[-1] < USUAL_OPEN_AGE:
        notes.append("So wide a last band tends to make life expectancy too high.")
    notes *= starts[-1] < asked[-1]
    if {*starts, 1} != {*band_starts(starts[-1], starts[0]), 1}:
        notes.append(f"The age bands are the finest that the input allows: {', '.join(band_names(starts))}.")
        if any(end - first > 10 and end > 30 for first, end in pairwise(starts)):
            notes.append("Bands this wide can move a figure by a few tenths of a year.")
    elif 1 in asked and 1 not in starts:
        notes.append("The youngest age band is 0-4, so the life tables start with a five-year band.")
    return notes
