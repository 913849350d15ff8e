"""From a tally to an array of area × sex × year × band, with nothing missing."""

from collections.abc import Mapping, Sequence

import numpy as np

from wardlife.core.counts import SEXES
from wardlife.core.errors import EXAMPLES_SHOWN, Problem
from wardlife.inputs.findings import Findings, listed, runs
from wardlife.inputs.labels import FEMALE, MALE, PERSONS, Age
from wardlife.inputs.period import Plan
from wardlife.inputs.sums import TOTAL_BAND, Tally, age_bits
from wardlife_kernels.arrays import Bools, Floats

PLAINLY_SOME = 20
"""A sex cannot have no deaths in a year in which this many were to be expected."""


def sexes_held(tally: Tally) -> set[str]:
    held = {SEXES[sex] for sex, _ in tally.ages if sex < len(SEXES)}
    return set(SEXES) if held >= {"male", "female"} else held


def has_both_sexes(tally: Tally) -> bool:
    return all((sex, year) in tally.ages for sex in (MALE, FEMALE) for year in range(len(tally.years)))


def check_sexes(tally: Tally, asked: Sequence[str], found: Findings) -> None:
    held = [sex for sex in SEXES if sex in sexes_held(tally)]
    if held and (absent := [sex for sex in asked if sex not in held]):
        setting = "[" + ", ".join(f'"{sex}"' for sex in held) + "]"
        cause = f"has no rows for the sex {' or '.join(absent)}. It holds {listed(held)}"
        found.refuse(Problem(tally.table.source, f"{cause}: set sexes = {setting} under [method]"))


def sexes_read(tally: Tally, sexes: Sequence[str]) -> Bools:
    """Sex × year: whose rows the sexes wanted are made from."""
    read = np.zeros((len(SEXES), len(tally.years)), bool)
    read[[SEXES.index(sex) for sex in sexes if sex in sexes_held(tally)]] = True
    own_persons = np.array([(PERSONS, year) in tally.ages for year in range(len(tally.years))], bool)
    read[:PERSONS] |= read[PERSONS] & ~own_persons
    read[PERSONS] &= own_persons
    return read


def check_years_have_areas(tally: Tally, found: Findings) -> None:
    """A year may seem to be held on the strength of totals alone, or of rows that a setting drops."""
    held = tally.table.years()
    if empty := [
        year
        for year, counts in zip(tally.years, tally.by_age.sum(axis=0), strict=True)
        if year in held and not counts.any()
    ]:
        cause = f"has no {tally.table.contract.name} by age for any area of the areas table in {runs(empty)}"
        found.refuse(Problem(tally.table.source, cause))


def check_every_sex_dies(tally: Tally, sexes: Sequence[str], found: Findings) -> None:
    totals = tally.counts()[: len(SEXES), : tally.codes.first_parent].sum(axis=(1, 3))
    read = sexes_read(tally, sexes)
    for sex in range(len(SEXES)):
        expected = np.maximum(totals[sex].mean(), totals.max(axis=0) / 2)
        lacking = read[sex] & (totals[sex] == 0) & (expected >= PLAINLY_SOME) & totals.any(axis=0)
        if lacking.any():
            years = runs(np.array(tally.years)[lacking])
            found.refuse(Problem(tally.table.source, f"has no deaths for the sex {SEXES[sex]} in {years}"))


def check_every_sex_lives(tally: Tally, sexes: Sequence[str], found: Findings) -> None:
    """A year of zeros would lose its person-years and keep its deaths."""
    totals = tally.by_age[: len(SEXES)].sum(axis=2)
    has_rows = np.array(
        [[(sex, year) in tally.ages for year in range(len(tally.years))] for sex in range(len(SEXES))], bool
    )
    lacking = sexes_read(tally, sexes) & has_rows & (totals == 0) & totals.any(axis=1, keepdims=True)
    for sex in np.flatnonzero(lacking.any(axis=1)):
        years = runs(np.array(tally.years)[lacking[sex]])
        found.refuse(Problem(tally.table.source, f"every count is 0 for the sex {SEXES[sex]} in {years}"))


def check_population_cells(
    tally: Tally,
    ages: Mapping[tuple[int, int], set[Age]],
    sexes: Sequence[str],
    needed: Bools,
    found: Findings,
) -> None:
    """`needed` is code × year: who must have a population."""
    count, examples = 0, []
    for sex, year in np.argwhere(sexes_read(tally, sexes)).tolist():
        firsts = sorted({age.first for age in ages.get((sex, year)) or set().union(*ages.values())})
        absent = age_bits(firsts) & ~tally.seen[sex, : len(needed), year]
        absent[~needed[:, year]] = 0
        count += int(np.bitwise_count(absent).sum())
        for code in np.flatnonzero(absent.any(axis=1))[:EXAMPLES_SHOWN]:
            lacking = [first for first in firsts if (age_bits([first]) & absent[code]).any()]
            which = "every age" if lacking == firsts else f"age {listed(lacking)}"
            examples.append(f"{tally.codes.texts[code]}, {SEXES[sex]}, {tally.years[year]}, {which}")
    if count:
        cause = "population is missing: every area needs a row for each sex, year and age, even if it is 0"
        found.refuse(Problem(tally.table.source, cause, count, tuple(examples[:EXAMPLES_SHOWN]), "cell"))


def by_sex(tally: Tally, sexes: Sequence[str], codes: int, name: str = "") -> Floats:
    """Code × sex × year × band, for the first `codes` codes. Persons are summed where they have no rows."""
    counts = tally.counts(name)[:, :codes, :, :TOTAL_BAND]
    cube = np.stack([counts[SEXES.index(sex)] for sex in sexes], axis=1)
    if "persons" in sexes:
        summed = ~tally.has_ages()[PERSONS, :codes, :, None]
        np.add(counts[MALE], counts[FEMALE], out=cube[:, sexes.index("persons")], where=summed)
    return cube


def for_each_year(population: Floats, held: Sequence[int], plan: Plan) -> Floats:
    """The population of the years held, as that of the years of the plan."""
    if all(near == (year,) for year, near in plan.population_years.items()):
        return population
    filled = np.empty((*population.shape[:2], len(plan.years), population.shape[3]))
    for position, near in enumerate(plan.population_years.values()):
        filled[:, :, position] = population[:, :, [held.index(year) for year in near]].mean(axis=2)
    return filled


def with_first_band_of_five(counts: Floats) -> Floats:
    merged = counts[..., 1:].copy()
    merged[..., 0] += counts[..., 0]
    return merged
