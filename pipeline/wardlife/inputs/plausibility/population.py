"""Check that the population has a realistic age and sex structure, and changes realistically from year to year."""

from collections.abc import Iterator

import numpy as np

from wardlife.core.counts import STANDARD_BAND_WIDTH, Counts, band_names
from wardlife.core.doubts import Chart, Doubt
from wardlife.core.windows import Window
from wardlife.inputs.findings import Findings, format_count, problem_from_examples, problem_from_mask
from wardlife.inputs.plausibility.broad_ages import OLD, BroadAges, limit_at_age
from wardlife.inputs.plausibility.chance import Z_LIMIT, z_score_outside
from wardlife.inputs.plausibility.naming import ages_name, place_name

JUMP_RATIO, JUMP_PEOPLE = 1.25, 200
"""The ratio and the number of people that a year's change in an area's population of one sex must both exceed.

A larger change is reported as a jump.
"""
JUMP_IN_BROAD_AGE = 1.45
"""The ratio between successive years above which the population of one broad age group is reported as jumping."""
MAX_DEATHS_IN_EMPTY_BAND = 4
"""The most deaths that an age band with no population can have before the area's figures are flagged.

A few people may enter a band and die in it between two population counts.
"""
BULGE = 0.35, 2.8
"""The plausible range of an age band's people per year of age, as a multiple of that in the bands on either side.

Students nearly reach the upper limit.
"""
STUDENT_BULGE, STUDENT_AGES, LARGEST_STUDENT_TOWN = (0.1, 10), range(10, 30), 100_000
"""The wider range of `BULGE` that is allowed at student ages, those ages, and the largest population it applies to.

A table may hold one ward or town alone, and that may be mostly a campus.
"""
OPEN_BAND = 0.04, 4
"""The plausible range of the population of the open-ended age band, as a multiple of that of the five years before."""
MALES_PER_FEMALE = {0: (0.8, 1.35), 5: (0.55, 6), OLD: (0.35, 3), 75: (0.1, 1.9)}
"""The plausible range of males per female, from each age on. Migrant workers can make men five times as many."""


def population_chart(counts: Counts) -> Chart:
    """Chart the nation's mean yearly population by age band and sex."""
    people = counts.population.sum(axis=0).mean(axis=1)
    series = dict(zip(counts.sexes, people.tolist(), strict=True))
    return Chart("People in the nation, by age", band_names(counts.ages), series)


def warn_of_implausible_population(
    counts: Counts, window: Window, sources: tuple[str, str], found: Findings
) -> None:
    """Warn of an unrealistic age or sex structure, of jumps between years, and of deaths where there are no people.

    `sources` names the table of deaths and then that of the population. Only the last check is limited to `window`.
    """
    message = (
        "the population has a shape that no real one has: some ages or a sex may be lost or counted twice"
    )
    examples = [*_implausible_band_sizes(counts), *_implausible_sex_ratios(counts)]
    problem = problem_from_examples(examples, sources[1], message, "case")
    everything = counts.scope(np.ones((1, 1, 1), bool))
    found.warn(Doubt.IMPLAUSIBLE_POPULATION, problem, everything, population_chart(counts))
    _warn_of_jumps(counts, sources[1], found)
    _warn_of_empty_bands(counts, window, sources[0], found)


def _implausible_band_sizes(counts: Counts) -> Iterator[str]:
    """Yield a description of each age band whose national population is far larger or smaller than its neighbours'."""
    people, names = counts.population.sum(axis=0).mean(axis=1), band_names(counts.ages)
    widths = np.diff(counts.ages)
    if len(widths) < 3:
        return
    density = np.pad(people[:, :-1] / widths, ((0, 0), (1, 1)), mode="reflect")
    before_open = people[:, -2] * min(STANDARD_BAND_WIDTH / widths[-1], 1)
    usual = np.column_stack([np.sqrt(density[:, :-2] * density[:, 2:]) * widths, before_open])
    # The last closed band has one neighbour, from which it may fall steeply.
    limits = np.array([*[BULGE] * (len(widths) - 1), (0.08, BULGE[1]), OPEN_BAND])
    if people.sum() < LARGEST_STUDENT_TOWN:
        limits[np.isin(counts.ages, STUDENT_AGES)] = STUDENT_BULGE
    least, most = limits.T
    distance = z_score_outside(people, usual * least, usual * most, 1 / (usual + 1)) * (usual > 0)
    for sex, band in np.argwhere(np.abs(distance) > Z_LIMIT):
        beside = f"{people[sex, band] / usual[sex, band]:.2g} times as many as beside them"
        yield f"{counts.sexes[sex]}, ages {names[band]}: {people[sex, band]:,.0f} people, {beside}"


def _implausible_sex_ratios(counts: Counts) -> Iterator[str]:
    """Yield a description of each broad age group in which the nation has an implausible number of males per female."""
    if counts.sexes != ("male", "female"):
        return
    broad = BroadAges(counts.ages)
    males, females = broad.sum(counts.population.sum(axis=0, keepdims=True))[0].mean(axis=1)
    least, most = np.array([limit_at_age(MALES_PER_FEMALE, age) for age in broad.ages]).T
    distance = z_score_outside(males, females * least, (females + 1) * most, 1 / (females + 1))
    for age in np.flatnonzero(np.abs(distance) > Z_LIMIT):
        yield f"ages {band_names(broad.ages)[age]}: {males[age]:,.0f} males and {females[age]:,.0f} females"


def _warn_of_jumps(counts: Counts, source: str, found: Findings) -> None:
    """Warn of areas whose population, in all or in a broad age group, changes sharply from one year to the next."""
    broad = BroadAges(counts.ages)
    by_age = broad.sum(counts.population)
    people = np.concatenate([by_age.sum(axis=3, keepdims=True), by_age], axis=3)
    before, after = people[:, :, :-1], people[:, :, 1:]
    smaller, larger = np.minimum(before, after), np.maximum(before, after)
    jumped = (larger > JUMP_IN_BROAD_AGE * smaller) & (larger - smaller > Z_LIMIT * np.sqrt(larger + smaller))
    jumped[..., 0] = ((larger > JUMP_RATIO * smaller) & (larger - smaller > JUMP_PEOPLE))[..., 0]
    jumped[:, :, np.diff(counts.years) > 1] = False
    if not jumped.any():
        return
    age_of = jumped.argmax(axis=3)
    severity = np.take_along_axis(jumped * larger / (smaller + 1), age_of[..., None], axis=3)[..., 0]

    def whose(area: int, sex: int, year: int) -> str:
        age = age_of[area, sex, year]
        ages = ages_name(broad.ages, slice(age - 1, age)) if age else ""
        return ", ".join(filter(None, [place_name(counts.geography.areas, area), counts.sexes[sex], ages]))

    def describe(area: int, sex: int, year: int) -> str:
        each_year = people[area, sex, :, age_of[area, sex, year]]
        first, second = (f"{format_count(each_year[y])} in {counts.years[y]}" for y in (year, year + 1))
        return f"{whose(area, sex, year)}: {first}, {second}"

    area, sex, year = map(int, np.unravel_index(severity.argmax(), severity.shape))
    series = {"people": people[area, sex, :, age_of[area, sex, year]].tolist()}
    # Either side of a jump may be the wrong one.
    scope = counts.scope(np.asarray(jumped.any(axis=(2, 3)))[..., None])
    fault = "the population jumps from one year to the next"
    problem = problem_from_mask(severity, source, fault, describe, "case")
    found.warn(Doubt.POPULATION_JUMP, problem, scope, Chart(whose(area, sex, year), counts.years, series))


def _warn_of_empty_bands(counts: Counts, window: Window, source: str, found: Findings) -> None:
    """Warn of areas that have deaths in an age band with no population, over the years of `window`."""
    deaths, person_years = counts.over(window)
    if not (stranded := deaths * (person_years == 0)).any():
        return

    def whose(area: int, sex: int) -> str:
        return f"{place_name(counts.geography.areas, area)}, {counts.sexes[sex]}"

    def describe(area: int, sex: int, band: int) -> str:
        return f"{whose(area, sex)}, band from age {counts.ages[band]}: {format_count(deaths[area, sex, band])} deaths"

    area, sex, _ = map(int, np.unravel_index(stranded.argmax(), stranded.shape))
    series = {"person-years": person_years[area, sex].tolist(), "deaths": deaths[area, sex].tolist()}
    fault = f"an age band has deaths but no population in {window}"
    problem = problem_from_mask(stranded, source, fault, describe, "band")
    flagged = np.asarray((stranded > MAX_DEATHS_IN_EMPTY_BAND).any(axis=2))
    scope = counts.scope(flagged[..., None] & np.isin(counts.years, window.years))
    found.warn(Doubt.NO_POPULATION, problem, scope, Chart(whose(area, sex), band_names(counts.ages), series))
