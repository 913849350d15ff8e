"""Brass's growth balance: those over an age grow by the people who reach it, less their deaths.

It can show that a share of all the deaths is lost, which leaves every rate looking human.
"""

from collections.abc import Iterator

import numpy as np

from wardlife.core.counts import USUAL_WIDTH, Counts
from wardlife.inputs.checks.broad_ages import OLD
from wardlife.inputs.checks.chance import SURPRISE_IN_NATION, beyond, ratio
from wardlife_kernels.arrays import Floats

BALANCE = 0.88, 1.5
"""The deaths of the old, as a share of those by which the population says that they dwindle."""
OLDEST_JUDGED = 80
AGEING = 0.6
"""The least correlation between how the bands change and how their cohorts would make them."""


def imbalance(counts: Counts) -> Iterator[str]:
    """Migration unbalances the younger old most, so it speaks only if the oldest agree with the rest."""
    bands = np.flatnonzero([OLD <= age <= OLDEST_JUDGED for age in counts.ages[:-1]])
    if (
        len(counts.years) < 2
        or len(bands) < 3
        or counts.ages[0] > 20
        or np.diff(counts.ages).max() > USUAL_WIDTH
    ):
        return
    deaths, people = counts.deaths.sum(axis=0), counts.population.sum(axis=0)
    if not _ages_with_its_cohorts(deaths.sum(axis=0), people.sum(axis=0), counts.ages):
        return
    died, over = (each[..., ::-1].cumsum(axis=2)[..., ::-1][..., bands] for each in (deaths, people))
    reaching = np.sqrt(people[..., bands - 1] * people[..., bands]) / 5
    died, reaching = (np.trapezoid(each, axis=1) for each in (died, reaching))
    implied = reaching - (over[:, -1] - over[:, 0])
    for sex, seen, due in zip(counts.sexes, died, implied, strict=True):
        distance = beyond(seen, due * BALANCE[0], due * BALANCE[1]) * (due > 0)
        agreeing = distance * np.sign(distance[-1]) > SURPRISE_IN_NATION
        if agreeing[-1] and agreeing.mean() > 0.5:
            times = np.median(ratio(seen, due))
            yield f"{sex}: {times:.2f} times the deaths that the population implies, from age {OLD}"


def _ages_with_its_cohorts(deaths: Floats, people: Floats, ages: tuple[int, ...]) -> bool:
    """From year × band. One that is copied from year to year, or made up afresh, does not."""
    bands = np.flatnonzero([30 <= age < OLDEST_JUDGED for age in ages[:-2]])
    if not people[:, bands].all() or not np.diff(people, axis=0).any(axis=1).all():
        return False
    mean = people.mean(axis=0)
    flow = ((mean[bands - 1] - mean[bands + 1]) / 10 - deaths.mean(axis=0)[bands]) / mean[bands]
    change = np.log(people[-1, bands] / people[0, bands])
    return bool(min(flow.std(), change.std()) > 1e-3 and np.corrcoef(flow, change)[0, 1] > AGEING)
