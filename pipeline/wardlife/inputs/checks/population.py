"""Does the population have a real shape, and does it change as real ones do?"""

from collections.abc import Iterator

import numpy as np

from wardlife.core.counts import USUAL_WIDTH, Counts, band_names
from wardlife.core.doubts import Chart, Doubt
from wardlife.core.windows import Window
from wardlife.inputs.checks.broad_ages import OLD, BroadAges
from wardlife.inputs.checks.chance import SURPRISE, beyond
from wardlife.inputs.checks.naming import ages_name, place_name
from wardlife.inputs.findings import Findings, figure, problem_from_examples, problem_from_mask

JUMP_RATIO, JUMP_PEOPLE = 1.25, 200
JUMP_IN_BROAD_AGE = 1.45
PASSING_THROUGH = 4
"""So many people may enter a band and die in it between two counts."""
BULGE = 0.35, 2.8
"""People for each year of age in a band, against the bands on either side. Students nearly reach the upper one."""
STUDENT_BULGE, STUDENT_AGES, LARGEST_STUDENT_TOWN = (0.1, 10), range(10, 30), 100_000
"""A table may hold one ward or town alone, and that may be mostly a campus."""
OPEN_BAND = 0.04, 4
"""The people of the open band, against those of the five years before."""
MALES_PER_FEMALE = {0: (0.8, 1.35), 5: (0.55, 6), OLD: (0.35, 3), 75: (0.1, 1.9)}
"""From each age on. Migrant workers can make men five times as many."""


def population_chart(counts: Counts) -> Chart:
    people = counts.population.sum(axis=0).mean(axis=1)
    series = dict(zip(counts.sexes, people.tolist(), strict=True))
    return Chart("People in the nation, by age", band_names(counts.ages), series)


def doubt_population(counts: Counts, window: Window, sources: tuple[str, str], found: Findings) -> None:
    """`sources` are those of the deaths and of the population."""
    message = (
        "the population has a shape that no real one has: some ages or a sex may be lost or counted twice"
    )
    problem = problem_from_examples([*_bulges(counts), *_sex_ratios(counts)], sources[1], message, "case")
    found.warn(
        Doubt.IMPLAUSIBLE_POPULATION,
        problem,
        counts.scope(np.ones((1, 1, 1), bool)),
        population_chart(counts),
    )
    _doubt_jumps(counts, sources[1], found)
    _doubt_empty_bands(counts, window, sources[0], found)


def _bulges(counts: Counts) -> Iterator[str]:
    people, names = counts.population.sum(axis=0).mean(axis=1), band_names(counts.ages)
    widths = np.diff(counts.ages)
    if len(widths) < 3:
        return
    density = np.pad(people[:, :-1] / widths, ((0, 0), (1, 1)), mode="reflect")
    before_open = people[:, -2] * min(USUAL_WIDTH / widths[-1], 1)
    usual = np.column_stack([np.sqrt(density[:, :-2] * density[:, 2:]) * widths, before_open])
    # The last closed band has one neighbour, from which it may fall steeply.
    limits = np.array([*[BULGE] * (len(widths) - 1), (0.08, BULGE[1]), OPEN_BAND])
    if people.sum() < LARGEST_STUDENT_TOWN:
        limits[np.isin(counts.ages, STUDENT_AGES)] = STUDENT_BULGE
    least, most = limits.T
    distance = beyond(people, usual * least, usual * most, 1 / (usual + 1)) * (usual > 0)
    for sex, band in np.argwhere(np.abs(distance) > SURPRISE):
        beside = f"{people[sex, band] / usual[sex, band]:.2g} times as many as beside them"
        yield f"{counts.sexes[sex]}, ages {names[band]}: {people[sex, band]:,.0f} people, {beside}"


def _sex_ratios(counts: Counts) -> Iterator[str]:
    if counts.sexes != ("male", "female"):
        return
    broad = BroadAges(counts.ages)
    males, females = broad.sum(counts.population.sum(axis=0, keepdims=True))[0].mean(axis=1)
    limits = (
        MALES_PER_FEMALE[max(first for first in MALES_PER_FEMALE if first <= age)] for age in broad.ages
    )
    least, most = np.array(list(limits)).T
    for age in np.flatnonzero(
        np.abs(beyond(males, females * least, (females + 1) * most, 1 / (females + 1))) > SURPRISE
    ):
        yield f"ages {band_names(broad.ages)[age]}: {males[age]:,.0f} males and {females[age]:,.0f} females"


def _doubt_jumps(counts: Counts, source: str, found: Findings) -> None:
    broad = BroadAges(counts.ages)
    by_age = broad.sum(counts.population)
    people = np.concatenate([by_age.sum(axis=3, keepdims=True), by_age], axis=3)
    before, after = people[:, :, :-1], people[:, :, 1:]
    smaller, larger = np.minimum(before, after), np.maximum(before, after)
    jumped = (larger > JUMP_IN_BROAD_AGE * smaller) & (
        larger - smaller > SURPRISE * np.sqrt(larger + smaller)
    )
    jumped[..., 0] = ((larger > JUMP_RATIO * smaller) & (larger - smaller > JUMP_PEOPLE))[..., 0]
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
        first, second = (f"{figure(each_year[y])} in {counts.years[y]}" for y in (year, year + 1))
        return f"{whose(area, sex, year)}: {first}, {second}"

    area, sex, year = map(int, np.unravel_index(severity.argmax(), severity.shape))
    series = {"people": people[area, sex, :, age_of[area, sex, year]].tolist()}
    # Either side of a jump may be the wrong one.
    scope = counts.scope(np.asarray(jumped.any(axis=(2, 3)))[..., None])
    problem = problem_from_mask(
        severity, source, "the population jumps from one year to the next", describe, "case"
    )
    found.warn(Doubt.POPULATION_JUMP, problem, scope, Chart(whose(area, sex, year), counts.years, series))


def _doubt_empty_bands(counts: Counts, window: Window, source: str, found: Findings) -> None:
    deaths, person_years = counts.over(window)
    if not (stranded := deaths * (person_years == 0)).any():
        return

    def whose(area: int, sex: int) -> str:
        return f"{place_name(counts.geography.areas, area)}, {counts.sexes[sex]}"

    def describe(area: int, sex: int, band: int) -> str:
        return (
            f"{whose(area, sex)}, band from age {counts.ages[band]}: {figure(deaths[area, sex, band])} deaths"
        )

    area, sex, _ = map(int, np.unravel_index(stranded.argmax(), stranded.shape))
    series = {"person-years": person_years[area, sex].tolist(), "deaths": deaths[area, sex].tolist()}
    found.warn(
        Doubt.NO_POPULATION,
        problem_from_mask(
            stranded, source, f"an age band has deaths but no population in {window}", describe, "band"
        ),
        counts.scope(
            np.asarray((stranded > PASSING_THROUGH).any(axis=2))[..., None]
            & np.isin(counts.years, window.years)
        ),
        Chart(whose(area, sex), band_names(counts.ages), series),
    )
