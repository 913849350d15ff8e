"""From a table's sums to an array of area × sex × year × band, with nothing missing."""

from collections.abc import Mapping, Sequence

import numpy as np

from wardlife.core.counts import SEXES
from wardlife.core.errors import EXAMPLES_SHOWN, Problem
from wardlife.inputs.findings import Findings, listed, runs
from wardlife.inputs.labels import FEMALE, MALE, PERSONS, Age
from wardlife.inputs.period import Plan
from wardlife.inputs.sums import TOTAL_BAND, Sums, age_bits
from wardlife_kernels.arrays import Bools, Floats

PLAINLY_SOME = 20
"""A sex cannot have no deaths in a year in which this many were to be expected."""


def sexes_held(sums: Sums) -> set[str]:
    held = {SEXES[sex] for sex, _ in sums.ages if sex < len(SEXES)}
    return set(SEXES) if held >= {"male", "female"} else held


def has_both_sexes(sums: Sums) -> bool:
    return all((sex, year) in sums.ages for sex in (MALE, FEMALE) for year in range(len(sums.years)))


def check_sexes(sums: Sums, asked: Sequence[str], found: Findings) -> None:
    held = [sex for sex in SEXES if sex in sexes_held(sums)]
    if held and (absent := [sex for sex in asked if sex not in held]):
        setting = "[" + ", ".join(f'"{sex}"' for sex in held) + "]"
        message = f"has no rows for the sex {' or '.join(absent)}. It holds {listed(held)}"
        found.refuse(Problem(sums.table.source, f"{message}: set sexes = {setting} under [method]"))


def sexes_read(sums: Sums, sexes: Sequence[str]) -> Bools:
    """Sex × year: whose rows the sexes wanted are made from."""
    read = np.zeros((len(SEXES), len(sums.years)), bool)
    read[[SEXES.index(sex) for sex in sexes if sex in sexes_held(sums)]] = True
    own_persons = np.array([(PERSONS, year) in sums.ages for year in range(len(sums.years))], bool)
    read[:PERSONS] |= read[PERSONS] & ~own_persons
    read[PERSONS] &= own_persons
    return read


def check_years_have_areas(sums: Sums, found: Findings) -> None:
    """A year may seem to be held on the strength of totals alone, or of rows that a setting drops."""
    held = sums.table.years()
    if empty := [
        year
        for year, counts in zip(sums.years, sums.by_age.sum(axis=0), strict=True)
        if year in held and not counts.any()
    ]:
        message = f"has no {sums.table.contract.name} by age for any area of the areas table in {runs(empty)}"
        found.refuse(Problem(sums.table.source, message))


def check_every_sex_dies(sums: Sums, sexes: Sequence[str], found: Findings) -> None:
    totals = sums.counts()[: len(SEXES), : sums.codes.first_parent].sum(axis=(1, 3))
    read = sexes_read(sums, sexes)
    for sex in range(len(SEXES)):
        expected = np.maximum(totals[sex].mean(), totals.max(axis=0) / 2)
        lacking = read[sex] & (totals[sex] == 0) & (expected >= PLAINLY_SOME) & totals.any(axis=0)
        if lacking.any():
            years = runs(np.array(sums.years)[lacking])
            found.refuse(Problem(sums.table.source, f"has no deaths for the sex {SEXES[sex]} in {years}"))


def check_every_sex_lives(sums: Sums, sexes: Sequence[str], found: Findings) -> None:
    """A year of zeros would lose its person-years and keep its deaths."""
    totals = sums.by_age[: len(SEXES)].sum(axis=2)
    has_rows = np.array(
        [[(sex, year) in sums.ages for year in range(len(sums.years))] for sex in range(len(SEXES))], bool
    )
    lacking = sexes_read(sums, sexes) & has_rows & (totals == 0) & totals.any(axis=1, keepdims=True)
    for sex in np.flatnonzero(lacking.any(axis=1)):
        years = runs(np.array(sums.years)[lacking[sex]])
        found.refuse(Problem(sums.table.source, f"every count is 0 for the sex {SEXES[sex]} in {years}"))


def check_population_cells(
    sums: Sums,
    ages: Mapping[tuple[int, int], set[Age]],
    sexes: Sequence[str],
    needed: Bools,
    found: Findings,
) -> None:
    """`needed` is code × year: who must have a population."""
    count, examples = 0, []
    for sex, year in np.argwhere(sexes_read(sums, sexes)).tolist():
        firsts = sorted({age.first for age in ages.get((sex, year)) or set().union(*ages.values())})
        absent = age_bits(firsts) & ~sums.seen[sex, : len(needed), year]
        absent[~needed[:, year]] = 0
        count += int(np.bitwise_count(absent).sum())
        for code in np.flatnonzero(absent.any(axis=1))[:EXAMPLES_SHOWN]:
            lacking = [first for first in firsts if (age_bits([first]) & absent[code]).any()]
            which = "every age" if lacking == firsts else f"age {listed(lacking)}"
            examples.append(f"{sums.codes.texts[code]}, {SEXES[sex]}, {sums.years[year]}, {which}")
    if count:
        message = "population is missing: every area needs a row for each sex, year and age, even if it is 0"
        found.refuse(Problem(sums.table.source, message, count, tuple(examples[:EXAMPLES_SHOWN]), "cell"))


def by_sex(sums: Sums, sexes: Sequence[str], codes: int, name: str = "") -> Floats:
    """Code × sex × year × band, for the first `codes` codes. Persons are summed where they have no rows."""
    counts = sums.counts(name)[:, :codes, :, :TOTAL_BAND]
    cube = np.stack([counts[SEXES.index(sex)] for sex in sexes], axis=1)
    if "persons" in sexes:
        summed = ~sums.has_ages()[PERSONS, :codes, :, None]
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
