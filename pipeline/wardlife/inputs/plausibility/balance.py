"""Check whether deaths are under-recorded, by comparing them with the change in the population.

This is Brass's growth balance method: the population over an age grows by the people who reach that age, less the
deaths above it. It can show that a share of all the deaths is missing, even though every death rate looks plausible.
"""

from collections.abc import Iterator

import numpy as np

from wardlife.core.counts import STANDARD_BAND_WIDTH, Counts
from wardlife.inputs.plausibility.broad_ages import OLD
from wardlife.inputs.plausibility.chance import NATIONAL_Z_LIMIT, ratio, z_score_outside
from wardlife_kernels.arrays import Floats

BALANCE = 0.88, 1.5
"""The lowest and highest plausible ratio of recorded deaths at old ages to those implied by population change."""
OLDEST_JUDGED = 80
AGEING = 0.6
"""The least correlation between the age bands' actual growth and that predicted by the ageing of their cohorts.

Below this, the population is not a real series of yearly estimates and the growth balance is not checked.
"""


def growth_imbalances(counts: Counts) -> Iterator[str]:
    """Yield a description for each sex whose deaths at old ages do not match the change in the national population.

    For each of several ages, the population over that age should grow by the people who reach it, less the deaths
    above it. Migration disturbs this most at the youngest ages tested, so a sex is reported only if the oldest age
    and most of the ages tested are out in the same direction.
    """
    ages = counts.ages
    bands = np.flatnonzero([OLD <= age <= OLDEST_JUDGED for age in ages[:-1]])
    if len(counts.years) < 2 or len(bands) < 3 or ages[0] > 20 or np.diff(ages).max() > STANDARD_BAND_WIDTH:
        return
    if len(counts.years) < len(counts.period.span):  # A skipped year's deaths are part of the balance.
        return
    deaths, people = counts.deaths.sum(axis=0), counts.population.sum(axis=0)
    if not _ages_with_its_cohorts(deaths.sum(axis=0), people.sum(axis=0), ages):
        return
    died, over = (each[..., ::-1].cumsum(axis=2)[..., ::-1][..., bands] for each in (deaths, people))
    reaching = np.sqrt(people[..., bands - 1] * people[..., bands]) / 5
    died, reaching = (np.trapezoid(each, axis=1) for each in (died, reaching))
    implied = reaching - (over[:, -1] - over[:, 0])
    for sex, seen, due in zip(counts.sexes, died, implied, strict=True):
        distance = z_score_outside(seen, due * BALANCE[0], due * BALANCE[1]) * (due > 0)
        agreeing = distance * np.sign(distance[-1]) > NATIONAL_Z_LIMIT
        if agreeing[-1] and agreeing.mean() > 0.5:
            times = np.median(ratio(seen, due))
            yield f"{sex}: {times:.2f} times the deaths that the population implies, from age {OLD}"


def _ages_with_its_cohorts(deaths: Floats, people: Floats, ages: tuple[int, ...]) -> bool:
    """Return whether the population of each age band changes over the years as it should when people age and die.

    The arrays are year × age band. A population copied from year to year, or made up afresh each year, fails.
    """
    bands = np.flatnonzero([30 <= age < OLDEST_JUDGED for age in ages[:-2]])
    if not people[:, bands].all() or not np.diff(people, axis=0).any(axis=1).all():
        return False
    mean = people.mean(axis=0)
    flow = ((mean[bands - 1] - mean[bands + 1]) / 10 - deaths.mean(axis=0)[bands]) / mean[bands]
    change = np.log(people[-1, bands] / people[0, bands])
    return bool(min(flow.std(), change.std()) > 1e-3 and np.corrcoef(flow, change)[0, 1] > AGEING)
