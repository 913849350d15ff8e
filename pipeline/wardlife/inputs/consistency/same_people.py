"""Refuse deaths and a population that cannot describe the same people, because their ages or their units differ."""

from collections.abc import Iterator

import numpy as np

from wardlife.core.counts import SEXES, Counts
from wardlife.core.errors import Problem
from wardlife.core.windows import year_name
from wardlife.inputs.findings import Findings, format_count, problem_from_mask
from wardlife.inputs.labels.labels import OLDEST, Age
from wardlife.inputs.plausibility.chance import ratio
from wardlife.inputs.plausibility.missing_deaths import EXPECTED_DEATHS
from wardlife.inputs.plausibility.rate_limits import highest_rates, lowest_rates
from wardlife.inputs.sums.bands import age_sort_key
from wardlife.inputs.sums.nesting import NO_ONE_OLDER, TOO_MANY_TO_MISS, least_deaths_expected
from wardlife.inputs.sums.sums import Sums
from wardlife_kernels.arrays import Floats

TIMES_TOO_MANY, TIMES_TOO_FEW = 8, 20
"""The factors by which deaths must be above the highest, or below the lowest, known rates to be refused.

A smaller discrepancy gives only a warning.
"""
STEEPEST_STEP = 2.6
"""The highest plausible ratio between the death rates of the population's last two age bands."""
_IF_NONE = "If there really were none, state every first age, as in bands = [0, 1, 5, 10, …]"
_IF_SCALED = {"remedy": "If a table is in thousands, set scale = 1000", "setting": "scale"}


def compare_ages(died: Sums, lived: Sums, found: Findings) -> None:
    """Refuse deaths that cover a different range of ages from the population.

    A table of deaths may leave out its zeros, so an absent age counts only if many deaths were expected there. Nothing
    is checked if the setting `bands` states the ages of the deaths.
    """
    if died.table.settings.bands:
        return
    populated = set().union(*lived.ages.values())
    lacking: dict[str, list[str]] = {}
    for sex in sorted({sex for sex, _ in died.ages if sex < len(SEXES)}):
        labels = set().union(*(ages for (each, _), ages in died.ages.items() if each == sex))
        people = lived.by_age[sex].mean(axis=0) * len(died.years)
        for fault in _ends_lacking(labels, died.by_age[sex].sum(axis=0), populated, people, SEXES[sex]):
            lacking.setdefault(fault, []).append(SEXES[sex])
    for fault, sexes in lacking.items():
        message = f"the deaths and the population cover different ages: for {' and '.join(sexes)}, {fault}"
        found.refuse(Problem(died.table.source, message, remedy=_IF_NONE, setting="bands"))


def _ends_lacking(
    labels: set[Age], deaths: Floats, populated: set[Age], people: Floats, sex: str
) -> Iterator[str]:
    """Yield a description of each way in which one sex's deaths start or end at other ages than its population.

    `labels` and `populated` are the age bands of the deaths and of the population. `deaths` and `people` are indexed
    by the first age of each band.
    """
    youngest, oldest = min(labels, key=age_sort_key), max(labels, key=age_sort_key)
    their_oldest = max(populated, key=age_sort_key)
    firsts = sorted({age.first for age in populated})
    expected = people[firsts] * lowest_rates([sex], firsts)[0]
    if expected[np.array([*firsts[1:], OLDEST]) <= youngest.first].sum() >= TOO_MANY_TO_MISS:
        yield f"no deaths are under {youngest.first}, as if they were lost or suppressed"
    # A bare number at the top may be an open band, if it is a round one or the population ends there too.
    may_be_open = oldest.first % 5 == 0 or oldest.first >= min(95, their_oldest.first)
    last = oldest.last if oldest.last is not None else OLDEST if may_be_open else oldest.first
    if last < NO_ONE_OLDER and least_deaths_expected(last + 1, [oldest.first], deaths) >= TOO_MANY_TO_MISS:
        yield f"the deaths end at {oldest}, and the population goes on"
    if youngest.first > firsts[0] and oldest == Age(firsts[-1] + 5) and len(firsts) > 1:
        before, top = firsts[-2:]
        step = ratio(ratio(deaths[top:].sum(), people[top]), ratio(deaths[before:top].sum(), people[before]))
        if step > STEEPEST_STEP:
            yield "the deaths start later and end later, as if each band were labelled by its upper end"


def compare_units(counts: Counts, died: str, lived: str, found: Findings) -> None:
    """Refuse deaths or a population that seem to be shares, rates or thousands instead of counts of people.

    `died` and `lived` name the table of deaths and that of the population.
    """
    for source, cube in ((died, counts.deaths), (lived, counts.population)):
        if whole := _sums_to_a_whole(cube):
            found.refuse(Problem(source, f"holds shares, not counts: each area's sum to {whole}"))
            return
    deaths, people = counts.deaths.sum(axis=(0, 1, 3)), counts.population.sum(axis=0)
    least = np.einsum("syb,sb->y", people, lowest_rates(counts.sexes, counts.ages))
    most = people.sum(axis=0) @ highest_rates(counts.ages)

    def describe(year: int) -> str:
        said = f"{format_count(deaths[year])} deaths among {format_count(people[:, year].sum())} people"
        return f"{year_name(counts.years[year])}: {said}"

    message = "the population is too small for the deaths, and may be in thousands or be shares"
    too_many = (deaths > TIMES_TOO_MANY * most) & (deaths >= EXPECTED_DEATHS)
    found.refuse(problem_from_mask(too_many, lived, message, describe, "year", **_IF_SCALED))
    # Deaths in whole numbers are taken as counts however few they are, and get a warning from another check.
    too_few = (deaths * TIMES_TOO_FEW < least).all() and least.sum() >= EXPECTED_DEATHS
    if too_few and (counts.deaths % 1).any():
        message = "the deaths are fractions and far too few, and may be in thousands or be rates"
        found.refuse(problem_from_mask(least > 0, died, message, describe, "year", **_IF_SCALED))


def _sums_to_a_whole(cube: Floats) -> int | None:
    """Return 1 or 100 if an area × sex × year × age array seems to hold proportions or percentages, or else None.

    It does if some values are not whole numbers, and those of every area and year add up to about 1, or about 100,
    either for each sex or for the sexes together.
    """
    by_sex = cube.sum(axis=3)
    for sums in (by_sex, by_sex.sum(axis=1)):
        held = sums[sums > 0]
        for whole in (1, 100):
            if held.size > 1 and np.abs(held / whole - 1).max() < 0.02 and (cube % 1).any():
                return whole
    return None
