"""A table's highest age is read as open. Its counts show when it is not, and the older ages were lost."""

from collections.abc import Iterator

import numpy as np

from wardlife.core.counts import SEXES
from wardlife.core.doubts import Chart, Doubt
from wardlife.inputs.bands import in_single_years
from wardlife.inputs.checks.chance import SURPRISE_IN_NATION, surprise
from wardlife.inputs.findings import Findings, problem_from_examples
from wardlife.inputs.labels import OLDEST, PERSONS
from wardlife.inputs.sums import Sums

OLDEST_THAT_MATTERS = 95
LEAST_IN_OPEN_AGE = 1.8
"""Times the count of the single year before it. Up to 95, real ones hold over twice as many."""
RISE, REAL_VARIATION = 1.7, 0.12
"""The step in the rates of the old from one five-year band to the next, and the spread of its log."""
LEAST_GAIN = 9.0
"""In deviance."""


def doubt_top_ages(died: Sums, lived: Sums, found: Findings) -> None:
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
        found.warn(
            Doubt.IMPLAUSIBLE_RATES,
            problem_from_examples(examples, sums.table.source, message, "case"),
            None,
            evidence,
        )


def _first_ages(sums: Sums) -> list[int]:
    return sorted({age.first for ages in sums.ages.values() for age in ages})


def _holds_one_year(sums: Sums, top: int) -> Iterator[str]:
    by_sex = sums.by_age[: len(SEXES)].sum(axis=1)
    counts = np.maximum(by_sex[:PERSONS].sum(axis=0), by_sex[PERSONS])
    # The same people are counted in each year.
    counts = counts / (len(sums.years) if sums.table.contract.name == "population" else 1)
    before = counts[top - 1]
    if surprise(counts[top], LEAST_IN_OPEN_AGE * before, 1 / (before + 1)) < -SURPRISE_IN_NATION:
        yield f"{before:,.0f} at age {top - 1}, and only {counts[top]:,.0f} from {top} on"


def _holds_five_years(died: Sums, lived: Sums, top: int) -> Iterator[str]:
    """The longer table says what the shorter should hold in the five years from `top`, and in all from there."""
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
        gain += (as_open - as_closed) / (REAL_VARIATION**2 + (1 / deaths[:2]).sum())
        examples.append(
            f"{SEXES[sex]}: {seen:,.0f} from {top} on, where the other table implies {due[1:].sum():,.0f}"
        )
    if gain > LEAST_GAIN:
        yield from examples
