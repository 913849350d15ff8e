"""Real deaths come in ones and twos as well. Where none do, small counts were suppressed or rounded."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from wardlife.core.counts import Counts
from wardlife.core.doubts import Chart, Doubt
from wardlife.core.geography import Level
from wardlife.core.windows import Window
from wardlife.inputs.checks.chance import ratio
from wardlife.inputs.checks.human import lowest_rates
from wardlife.inputs.checks.naming import place_name
from wardlife.inputs.findings import Findings, problem_from_examples
from wardlife_kernels.arrays import Bools, Floats, Ints

SMALLEST_HIDDEN = 1, 2
"""Where 1 stands in for the hidden counts, the first to be absent is 2."""
LARGEST_SUPPRESSED = 10
LEAST_EVIDENCE = 15
"""As minus the log of the chance that no count would be small."""
MOST_FROM_ONE_CELL = 3
"""A cell's expected count is too rough to be surer than this."""


def doubt_small_counts(counts: Counts, source: str, found: Findings) -> None:
    deaths = counts.deaths
    holds = {
        small: np.asarray(((deaths >= small - 0.5) & (deaths < small + 0.5)).any(axis=(1, 3)))
        for small in SMALLEST_HIDDEN
    }
    cells, examples, evidence = np.zeros((len(deaths), len(counts.years)), bool), [], None
    rates = np.maximum(
        ratio(deaths.sum(axis=0), counts.population.sum(axis=0)),
        lowest_rates(counts.sexes, counts.ages)[:, None],
    )
    for small, level in product(SMALLEST_HIDDEN, reversed(counts.geography.wider)):
        for place, years in _without(level, holds[small]):
            areas = level.members[place]
            if cells[areas, years].all():
                continue
            seen = deaths[areas, :, years]
            expected = np.maximum(counts.population[areas, :, years] * rates[:, years], seen * (seen > small))
            if (least := _hidden_below(seen, expected, small)) is None:
                continue
            cells[areas, years] = True
            when = counts.years[years]
            examples.append(
                f"{place_name(level, place)}, {Window(when[0], when[-1])}: no count above {small - 1} is under {least}"
            )
            evidence = evidence or _evidence(examples[0], seen, expected)
    if examples:
        # An area with no count near the limit has lost nothing.
        touched = ((deaths <= LARGEST_SUPPRESSED) & (counts.population > 0)).any(axis=3) & cells[:, None]
        message = (
            "small counts of deaths are absent, and may have been suppressed or rounded. Use the full counts"
        )
        found.warn(
            Doubt.SUPPRESSED_COUNTS,
            problem_from_examples(examples, source, message, "case"),
            counts.scope(touched),
            evidence,
        )


def _without(level: Level, holds: Bools) -> Iterator[tuple[int, slice]]:
    """Each place, with each run of years in which none of its areas `holds` a count."""
    lacking = np.pad(~level.any(holds), ((0, 0), (1, 1)))
    for (place, first), (_, end) in np.argwhere(lacking[:, 1:] != lacking[:, :-1]).reshape(-1, 2, 2).tolist():
        yield place, slice(first, end)


def _chances(expected: Floats, most: int) -> Floats:
    """Of each count from 0 to `most`, along a new first axis."""
    steps = [np.exp(-expected), *(expected / count for count in range(1, most + 1))]
    return np.cumprod(steps, axis=0)


def _hidden_below(seen: Floats, expected: Floats, small: int) -> int | None:
    """The least count from `small` up, if chance would have given some between them."""
    positive = seen[seen >= small - 0.5]
    if not positive.size or np.mean(positive % 1 != 0) > 0.5:  # These are estimates, not counts.
        return None
    least = int(min(np.rint(positive.min()), LARGEST_SUPPRESSED + 1))
    absent = _chances(expected, least - 1)[small:].sum(axis=0)
    evidence = -np.log(np.maximum(1 - absent, np.exp(-MOST_FROM_ONE_CELL))).sum()
    return least if evidence > LEAST_EVIDENCE else None


def _evidence(title: str, seen: Floats, expected: Floats) -> Chart:
    most = LARGEST_SUPPRESSED + 4
    held: Ints = np.bincount(np.rint(seen[seen <= most]).astype(np.int64), minlength=most + 1)
    due = _chances(expected.ravel(), most).sum(axis=1)
    title = f"How many cells hold each count. {title}"
    return Chart(title, range(most + 1), {"cells": held.tolist()}, {"expected": due.tolist()})
