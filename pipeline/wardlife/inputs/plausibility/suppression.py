"""Detect deaths whose small counts were suppressed or rounded, from the absence of ones and twos."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from wardlife.core.counts import Counts
from wardlife.core.doubts import Chart, Doubt
from wardlife.core.geography import Level
from wardlife.core.windows import Window
from wardlife.inputs.findings import Findings
from wardlife.inputs.plausibility.chance import ratio
from wardlife.inputs.plausibility.evidence import case_in
from wardlife.inputs.plausibility.rate_limits import lowest_rates
from wardlife_kernels.arrays import Bools, Floats, Ints

SMALLEST_HIDDEN = 1, 2
"""The counts whose absence suggests suppression. The first absent count is 2 if hidden counts are written as 1."""
LARGEST_SUPPRESSED = 10
LEAST_EVIDENCE = 15
"""The evidence needed to warn of suppression, as minus the log of the probability that no count would be small."""
MOST_FROM_ONE_CELL = 3
"""The most evidence of suppression, as minus a log probability, that one cell's rough expected count may give."""


def warn_of_suppression(counts: Counts, source: str, found: Findings) -> None:
    """Warn of parent areas, or the nation, that have no small counts of deaths in years when many would be expected."""
    deaths = counts.deaths
    holds = {
        small: np.asarray(((deaths >= small - 0.5) & (deaths < small + 0.5)).any(axis=(1, 3)))
        for small in SMALLEST_HIDDEN
    }
    cells, cases = np.zeros((len(deaths), len(counts.years)), bool), []
    national = ratio(deaths.sum(axis=0), counts.population.sum(axis=0))
    rates = np.maximum(national, lowest_rates(counts.sexes, counts.ages)[:, None])
    for small, level in product(SMALLEST_HIDDEN, reversed(counts.geography.wider)):
        for place, years in _years_without(level, holds[small]):
            areas = level.members[place]
            if cells[areas, years].all():
                continue
            seen = deaths[areas, :, years]
            expected = np.maximum(counts.population[areas, :, years] * rates[:, years], seen * (seen > small))
            if (least := _suppression_threshold(seen, expected, small)) is None:
                continue
            cells[areas, years] = True
            when = counts.years[years]
            period = Window(when[0], when[-1])
            # An area with no count near the limit has lost nothing.
            touched = ((deaths[areas] <= LARGEST_SUPPRESSED) & (counts.population[areas] > 0)).any(axis=3)
            case = case_in(
                counts,
                level,
                place,
                touched & np.isin(counts.years, when),
                period=period,
                finding=f"no count above {small - 1} is under {least}",
                yearly=True,
                evidence=_evidence(period, seen, expected),
            )
            cases.append(case)
    fault = "small counts of deaths are absent, and may have been suppressed or rounded"
    found.warn_of_cases(Doubt.SUPPRESSED_COUNTS, source, fault, cases, remedy="Use the full counts")


def _years_without(level: Level, holds: Bools) -> Iterator[tuple[int, slice]]:
    """Yield each group of areas, and run of years, in which none of the group's areas is marked in `holds`.

    `holds` is area × year. The groups are those of `level`, such as the parent areas. Each is given as an index, and
    its years as a slice.
    """
    lacking = np.pad(~level.any(holds), ((0, 0), (1, 1)))
    for (place, first), (_, end) in np.argwhere(lacking[:, 1:] != lacking[:, :-1]).reshape(-1, 2, 2).tolist():
        yield place, slice(first, end)


def _poisson_probabilities(expected: Floats, most: int) -> Floats:
    """Return the Poisson probability of each count from 0 to `most`, along a new first axis."""
    steps = [np.exp(-expected), *(expected / count for count in range(1, most + 1))]
    return np.cumprod(steps, axis=0)


def _suppression_threshold(seen: Floats, expected: Floats, small: int) -> int | None:
    """Return the number below which counts of deaths seem to have been suppressed, or None if they do not.

    For example, with `small` = 1, the result is 5 if `seen` has no count from 1 to 4 although `expected` predicts
    many. Counts below `small` are ignored. The result is at most one above `LARGEST_SUPPRESSED`.
    """
    positive = seen[seen >= small - 0.5]
    if not positive.size or np.mean(positive % 1 != 0) > 0.5:  # These are estimates, not counts.
        return None
    least = int(min(np.rint(positive.min()), LARGEST_SUPPRESSED + 1))
    absent = _poisson_probabilities(expected, least - 1)[small:].sum(axis=0)
    evidence = -np.log(np.maximum(1 - absent, np.exp(-MOST_FROM_ONE_CELL))).sum()
    return least if evidence > LEAST_EVIDENCE else None


def _evidence(period: Window, seen: Floats, expected: Floats) -> Chart:
    """Chart how many of the counts of deaths are 0, 1, 2 and so on, beside how many would be by chance."""
    most = LARGEST_SUPPRESSED + 4
    held: Ints = np.bincount(np.rint(seen[seen <= most]).astype(np.int64), minlength=most + 1)
    due = _poisson_probabilities(expected.ravel(), most).sum(axis=1)
    title = f"How many cells hold each count in {period}"
    return Chart(title, range(most + 1), {"cells": held.tolist()}, {"expected": due.tolist()})
