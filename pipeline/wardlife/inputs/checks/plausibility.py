"""Compare deaths with the population, and each year with the others."""

import numpy as np

from wardlife.core.counts import Counts
from wardlife.core.errors import Problem
from wardlife.core.windows import Window, year_name
from wardlife.inputs.checks.missing_deaths import expected_deaths
from wardlife.inputs.findings import Doubt, Findings, figure, where
from wardlife_kernels.arrays import Floats

SURPRISE = 5.5
"""Standard deviations. Chance goes further about once in 25 million counts."""
HIGHEST_CRUDE_RATE, LOWEST_CRUDE_RATE = 0.2, 0.0003
NATIONAL_FALL, NATIONAL_RISE = 0.85, 1.6
"""A year's deaths against the other years'. An epidemic can raise them by half, but little lowers them."""
YEAR_RATIO = 1.5
AREA_RATIOS = 1 / 3, 4
"""The deaths of an area against those at national rates. Deprivation and care homes can treble them."""
MALE_SHORTFALL = 0.9
JUMP_RATIO, JUMP_PEOPLE = 1.25, 200


def doubt_counts(
    counts: Counts, standard: Window, deaths_source: str, population_source: str, found: Findings
) -> None:
    counts = counts if len(counts.sexes) < 3 else counts.select(counts.sexes[:2])
    deaths, people = counts.deaths.sum(axis=3), counts.population.sum(axis=3)
    found.warn(Doubt.SCALE, _scale(counts, deaths, people, population_source))
    found.warn(Doubt.INCOMPLETE_YEAR, _uneven_years(counts, deaths_source))
    found.warn(Doubt.SEXES_DISAGREE, _sexes_swapped(counts, deaths_source))
    expected = expected_deaths(counts)
    found.warn(Doubt.UNEXPECTED_DEATHS, _odd_years(counts, deaths, expected, deaths_source))
    found.warn(Doubt.UNEXPECTED_DEATHS, _odd_areas(counts, deaths.sum(2), expected.sum(2), deaths_source))
    found.warn(Doubt.POPULATION_JUMP, _jumps(counts, people, population_source))
    found.warn(Doubt.NO_POPULATION, _no_population(counts, standard, deaths_source))


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0)


def _surprise(seen: Floats, expected: Floats, low: float, high: float, spread: Floats | float = 1) -> Floats:
    """How far a Poisson count is from its mean, or 0 if chance or an ordinary ratio could explain it."""
    log_ratio = np.log(np.maximum(seen, 1e-9) / np.maximum(expected, 1e-9))
    deviance = np.maximum(2 * (seen * log_ratio - seen + expected), 0)
    distance = np.sqrt(deviance) / spread * (expected > 0)
    return distance * ((distance > SURPRISE) & ((seen < low * expected) | (seen > high * expected)))


def _area(counts: Counts, area: int) -> str:
    code, name = counts.geography.areas.codes[area], counts.geography.areas.names[area]
    return code if name == code else f"{code} ({name})"


def _scale(counts: Counts, deaths: Floats, people: Floats, source: str) -> Problem | None:
    died, lived, years = deaths.sum(axis=(0, 1)), people.sum(axis=(0, 1)), counts.years

    def describe(year: int) -> str:
        return f"{year_name(years[year])}: {figure(died[year])} deaths among {figure(lived[year])} people"

    too_few = "the population is too small for the deaths, and may be in thousands"
    too_many = (
        "the population is too large for the deaths: a decimal mark may be lost, or deaths be in thousands"
    )
    return where(died > HIGHEST_CRUDE_RATE * lived, source, too_few, describe, "year") or where(
        died + SURPRISE < LOWEST_CRUDE_RATE * lived, source, too_many, describe, "year"
    )


def _sexes_swapped(counts: Counts, source: str) -> Problem | None:
    """Nowhere do women die much faster than men of the same age."""
    if counts.sexes != ("male", "female"):
        return None
    deaths, people = counts.deaths.sum(axis=(0, 2)), counts.population.sum(axis=(0, 2))
    expected = (people * _ratio(deaths.sum(axis=0), people.sum(axis=0))).sum(axis=1)
    if not _surprise(deaths.sum(axis=1), expected, MALE_SHORTFALL, 1e9)[0]:
        return None
    return Problem(source, "females die faster than males of the same age: the sexes may be swapped")


def _uneven_years(counts: Counts, source: str) -> Problem | None:
    years = counts.years
    if len(years) < 2:
        return None
    deaths, people = counts.deaths.sum(axis=0), counts.population.sum(axis=0)
    usual = (people * _ratio(deaths.sum(axis=1), people.sum(axis=1))[:, None]).sum(axis=2)
    seen = deaths.sum(axis=2)
    level = _ratio(seen, usual)
    others = np.stack(
        [np.median(np.delete(level, year, axis=1), axis=1) for year in range(len(years))], axis=1
    )
    expected = usual * others

    def describe(sex: int, year: int) -> str:
        predicted = f"the other years predict {expected[sex, year]:,.0f}"
        return f"{years[year]}, {counts.sexes[sex]}: {figure(seen[sex, year])} deaths, where {predicted}"

    low, high = (_surprise(seen, expected, *limits) for limits in ((NATIONAL_FALL, 1e9), (0, NATIONAL_RISE)))
    if low.max() >= high.max():
        return where(low, source, "a year looks incomplete", describe, "case")
    return where(
        high, source, "a year has far more deaths than the others, and may hold some twice", describe, "case"
    )


def _odd_years(counts: Counts, deaths: Floats, expected: Floats, source: str) -> Problem | None:
    """An area's level in its other years, drawn a little towards the nation's, predicts each year."""
    years = counts.years
    if len(years) < 2:
        return None
    other_deaths, other_expected = (each.sum(axis=2, keepdims=True) - each + 3 for each in (deaths, expected))
    predicted = expected * other_deaths / other_expected
    spread = np.sqrt(1 + expected / other_expected)
    surprise = _surprise(deaths, predicted, 1 / YEAR_RATIO, YEAR_RATIO, spread)

    def describe(area: int, sex: int) -> str:
        # One wild year spoils the predictions of the rest, so only the wildest is named.
        at = (area, sex, int(surprise[area, sex].argmax()))
        counted = f"{figure(deaths[at])} deaths, where {predicted[at]:,.0f} were expected"
        return f"{_area(counts, area)}, {counts.sexes[sex]}, {years[at[2]]}: {counted}"

    message = "deaths in one year are far from what the population and the other years predict"
    return where(surprise.max(axis=2), source, message, describe, "case")


def _odd_areas(counts: Counts, deaths: Floats, expected: Floats, source: str) -> Problem | None:
    def describe(area: int, sex: int) -> str:
        counted = f"{figure(deaths[area, sex])} deaths, where {expected[area, sex]:,.0f} were expected"
        return f"{_area(counts, area)}, {counts.sexes[sex]}, {counts.period}: {counted}"

    message = "deaths are far from what the population predicts at national rates"
    return where(_surprise(deaths, expected, *AREA_RATIOS), source, message, describe, "case")


def _jumps(counts: Counts, people: Floats, source: str) -> Problem | None:
    before, after, years = people[..., :-1], people[..., 1:], counts.years
    smaller, larger = np.minimum(before, after), np.maximum(before, after)
    jumped = (larger > JUMP_RATIO * smaller) & (larger - smaller > JUMP_PEOPLE)

    def describe(area: int, sex: int, year: int) -> str:
        first, second = (f"{figure(people[area, sex, y])} in {years[y]}" for y in (year, year + 1))
        return f"{_area(counts, area)}, {counts.sexes[sex]}: {first}, {second}"

    message = "the population jumps from one year to the next"
    return where(jumped * larger / (smaller + 1), source, message, describe, "case")


def _no_population(counts: Counts, window: Window, source: str) -> Problem | None:
    deaths, person_years = counts.over(window)

    def describe(area: int, sex: int, band: int) -> str:
        where = f"{_area(counts, area)}, {counts.sexes[sex]}, band from age {counts.ages[band]}"
        return f"{where}: {figure(deaths[area, sex, band])} deaths"

    message = f"an age band has deaths but no population in {window}"
    return where(deaths * (person_years == 0), source, message, describe, "band")
