"""Detect a table of deaths or population whose oldest ages have been cut off.

A table's highest age is read as "that age and over". Its counts are too small for that if older rows were lost.
"""

from collections.abc import Iterator

import numpy as np

from wardlife.core.counts import SEXES
from wardlife.core.doubts import Chart, Doubt
from wardlife.inputs.findings import Findings, problem_from_examples
from wardlife.inputs.labels.labels import OLDEST, PERSONS
from wardlife.inputs.plausibility.chance import NATIONAL_Z_LIMIT, z_score
from wardlife.inputs.sums.bands import in_single_years
from wardlife.inputs.sums.sums import Sums

OLDEST_THAT_MATTERS = 95
LEAST_IN_OPEN_AGE = 1.8
"""The smallest plausible count for an open-ended age, as a multiple of the count at the single age before it.

For open ages up to 95, real tables have over twice as many.
"""
RISE, EXTRA_POISSON_SD = 1.7, 0.12
"""The usual ratio between death rates in successive five-year bands at old ages, and the spread of its logarithm."""
MIN_DEVIANCE_GAIN = 9.0
"""The fall in deviance, from reading the highest age band as closed instead of open, that gives a warning."""


def warn_of_truncated_ages(died: Sums, lived: Sums, found: Findings) -> None:
    """Warn if the deaths or the population at a table's highest age are too few to include all older ages as well."""
    for sums, other in ((died, lived), (lived, died)):
        ages = _first_ages(sums)
        if not ages or (top := ages[-1]) > OLDEST_THAT_MATTERS:
            continue
        if in_single_years(ages):
            examples = _holds_one_year(sums, top)
        elif {top - 5, top, top + 5} <= set(_first_ages(other)):
            examples = _holds_five_years(died, lived, top)
        else:
            continue
        message = f"its highest age is read as {top}+, but the counts look as if the older ages were lost"
        series = {sums.table.contract.name: sums.by_age.sum(axis=(0, 1))[ages[-12:]].tolist()}
        evidence = Chart("The oldest ages of the table", ages[-12:], series)
        problem = problem_from_examples(examples, sums.table.source, message, "case")
        found.warn(Doubt.IMPLAUSIBLE_RATES, problem, None, evidence)


def _first_ages(sums: Sums) -> list[int]:
    return sorted({age.first for ages in sums.ages.values() for age in ages})


def _holds_one_year(sums: Sums, top: int) -> Iterator[str]:
    """Yield a description if the count at the highest age, `top`, looks like one year of age and not all older ages."""
    by_sex = sums.by_age[: len(SEXES)].sum(axis=1)
    counts = np.maximum(by_sex[:PERSONS].sum(axis=0), by_sex[PERSONS])
    # The same people are counted in each year.
    counts = counts / (len(sums.years) if sums.table.contract.name == "population" else 1)
    before = counts[top - 1]
    if z_score(counts[top], LEAST_IN_OPEN_AGE * before, 1 / (before + 1)) < -NATIONAL_Z_LIMIT:
        yield f"{before:,.0f} at age {top - 1}, and only {counts[top]:,.0f} from {top} on"


def _holds_five_years(died: Sums, lived: Sums, top: int) -> Iterator[str]:
    """Yield a description for each sex whose last age band seems to be five years wide (85-89) instead of 85+.

    Of the deaths and the population, one table ends with the band that starts at age `top`, and the other goes on to
    older ages. The other is used to predict that band's count both as five years of age and as all older ages, to see
    which fits better.
    """
    starts = np.arange(top - 5, OLDEST, 5)
    held = np.asarray(died.by_age.any(axis=(1, 2)) & lived.by_age.any(axis=(1, 2)))
    gain, examples = 0.0, []
    for sex in np.flatnonzero(held[:PERSONS]).tolist() or np.flatnonzero(held[: len(SEXES)]).tolist():
        deaths, people = (np.add.reduceat(each.by_age[sex].sum(axis=0), starts) for each in (died, lived))
        if not (deaths[:2].all() and people[:2].all()):
            continue
        rates = deaths[0] / people[0] * RISE ** np.arange(len(starts))
        seen, due = (people[1], deaths / rates) if deaths[2:].any() else (deaths[1], people * rates)
        as_closed, as_open = np.log(seen / np.array([due[1], due[1:].sum()])) ** 2
        gain += (as_open - as_closed) / (EXTRA_POISSON_SD**2 + (1 / deaths[:2]).sum())
        said = f"{seen:,.0f} from {top} on, where the other table implies {due[1:].sum():,.0f}"
        examples.append(f"{SEXES[sex]}: {said}")
    if gain > MIN_DEVIANCE_GAIN:
        yield from examples
