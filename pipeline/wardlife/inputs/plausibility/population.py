"""Check that the population has a realistic age and sex structure, and changes realistically from year to year."""

from collections.abc import Iterator

import numpy as np

from wardlife.core.cases import Case
from wardlife.core.counts import STANDARD_BAND_WIDTH, Counts, band_names
from wardlife.core.doubts import Chart, Doubt
from wardlife.core.windows import Window
from wardlife.inputs.findings import Findings, format_count
from wardlife.inputs.labels.naming import ages_name
from wardlife.inputs.plausibility.broad_ages import OLD, BroadAges, limit_at_age
from wardlife.inputs.plausibility.chance import Z_LIMIT, z_score_outside
from wardlife.inputs.plausibility.evidence import case_in, national_cases
from wardlife_kernels.arrays import Floats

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
    return Chart(f"People in the nation, by age: mean of {counts.period}", band_names(counts.ages), series)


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
    cases = national_cases(counts, examples, population_chart(counts))
    found.warn_of_cases(Doubt.IMPLAUSIBLE_POPULATION, sources[1], message, cases)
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

    def case(area: int, sex: int, year: int) -> Case:
        age = age_of[area, sex, year]
        ages = ages_name(broad.ages, slice(age - 1, age)) if age else ""
        by_sex = people[area, :, :, age]
        first, second = (f"{format_count(by_sex[sex, y])} in {counts.years[y]}" for y in (year, year + 1))
        series = dict(zip(counts.sexes, by_sex.tolist(), strict=True))
        return case_in(
            counts,
            counts.geography.areas,
            area,
            (np.arange(len(by_sex)) == sex)[:, None],  # Either side of a jump may be the wrong one.
            sex=counts.sexes[sex],
            ages=ages,
            finding=f"{first}, {second}",
            evidence=Chart(f"People of {ages or 'all ages'}, by year", counts.years, series),
        )

    cases = [case(*cell) for cell in _largest_first(severity)]
    found.warn_of_cases(
        Doubt.POPULATION_JUMP, source, "the population jumps from one year to the next", cases
    )


def _warn_of_empty_bands(counts: Counts, window: Window, source: str, found: Findings) -> None:
    """Warn of areas that have deaths in an age band with no population, over the years of `window`."""
    deaths, person_years = counts.over(window)
    if not (stranded := deaths * (person_years == 0)).any():
        return

    names, in_window = band_names(counts.ages), np.isin(counts.years, window.years)

    def case(area: int, sex: int, band: int) -> Case:
        series = {"person-years": person_years[area, sex].tolist(), "deaths": deaths[area, sex].tolist()}
        flagged = (np.arange(len(counts.sexes)) == sex) & (
            stranded[area, sex, band] > MAX_DEATHS_IN_EMPTY_BAND
        )
        title = f"Person-years and deaths in {window}, {counts.sexes[sex]}, by age"
        return case_in(
            counts,
            counts.geography.areas,
            area,
            flagged[:, None] & in_window,
            sex=counts.sexes[sex],
            period=window,
            ages=f"band from age {counts.ages[band]}",
            finding=f"{format_count(deaths[area, sex, band])} deaths",
            evidence=Chart(title, names, series, logarithmic=True),
        )

    cases = [case(*cell) for cell in _largest_first(stranded)]
    found.warn_of_cases(
        Doubt.NO_POPULATION, source, "an age band has deaths but no population", cases, noun="band"
    )


def _largest_first(values: Floats) -> list[list[int]]:
    """Return the index of each element of an array that is not zero, from the largest element to the smallest."""
    return np.argwhere(values)[np.argsort(-values[values != 0], kind="stable")].tolist()
