"""Refuse a table of counts that lacks a sex, a year, or a row that the estimates need."""

from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from wardlife.core.counts import SEXES
from wardlife.core.errors import EXAMPLES_SHOWN, Problem
from wardlife.core.windows import year_name
from wardlife.inputs.findings import Findings, format_items, format_ranges, format_setting
from wardlife.inputs.labels.labels import FEMALE, MALE, PERSONS, Age
from wardlife.inputs.plausibility.missing_deaths import is_implausible_zero
from wardlife.inputs.sums.sums import Sums, age_bits
from wardlife_kernels.arrays import Bools


def sexes_held(sums: Sums) -> set[str]:
    """Return the sexes for which a table has counts, including `persons` (both sexes) if it has males and females."""
    held = {SEXES[sex] for sex, _ in sums.ages if sex < len(SEXES)}
    return set(SEXES) if held >= {"male", "female"} else held


def has_rows_by_age(sums: Sums) -> Bools:
    """Return a sex × year mask of where a table has any rows by age."""
    years = range(len(sums.years))
    return np.array([[(sex, year) in sums.ages for year in years] for sex in range(len(SEXES))], bool)


def has_both_sexes(sums: Sums) -> bool:
    """Return whether a table has rows by age for both males and females in every year."""
    return bool(has_rows_by_age(sums)[[MALE, FEMALE]].all())


def check_sexes(sums: Sums, asked: Sequence[str], found: Findings) -> None:
    """Refuse a table that cannot supply every sex that was `asked` for."""
    held = [sex for sex in SEXES if sex in sexes_held(sums)]
    if held and (absent := [sex for sex in asked if sex not in held]):
        fault = f"has no rows for the sex {' or '.join(absent)}"
        remedy = f"It holds {format_items(held)}: set {format_setting('sexes', held)} under [method]"
        found.refuse(Problem(sums.table.source, fault, remedy=remedy, setting="sexes"))


def sexes_read(sums: Sums, sexes: Sequence[str]) -> Bools:
    """Return a sex × year mask of the rows that must be read to supply the wanted `sexes`.

    Counts for `persons` (both sexes together) come from their own rows in a year that has any, and otherwise from the
    rows of males and females.
    """
    read = np.zeros((len(SEXES), len(sums.years)), bool)
    read[[SEXES.index(sex) for sex in sexes if sex in sexes_held(sums)]] = True
    own_persons = has_rows_by_age(sums)[PERSONS]
    read[:PERSONS] |= read[PERSONS] & ~own_persons
    read[PERSONS] &= own_persons
    return read


def check_years_have_areas(sums: Sums, found: Findings) -> None:
    """Refuse a table that lists a year, but has no counts by age for any area in that year.

    Such a year may have only totals, or only rows that a setting drops.
    """
    uncounted = compress(sums.years, ~sums.by_age.sum(axis=0).any(axis=1))
    if empty := sums.table.years().intersection(uncounted):
        name = sums.table.contract.name
        message = f"has no {name} by age for any area of {sums.codes.listed_in} in {format_ranges(empty)}"
        found.refuse(Problem(sums.table.source, message))


def check_each_sex_has_deaths(sums: Sums, read: Bools, found: Findings) -> None:
    """Refuse a table in which a sex has no deaths at all in a year, though the other sex or years predict many.

    `read` is a sex × year mask of the counts that are used, and only those are checked.
    """
    totals = sums.counts("deaths")[: len(SEXES), : sums.codes.first_parent].sum(axis=(1, 3))
    expected = np.maximum(totals.mean(axis=1, keepdims=True), totals.max(axis=0) / 2)
    _refuse_sexes(sums, read & is_implausible_zero(totals, expected), "has no deaths", found)


def check_each_sex_has_people(sums: Sums, read: Bools, found: Findings) -> None:
    """Refuse a population table in which a sex has no people in any area in one year, but has some in other years.

    That year would add deaths to the estimates without any person-years. `read` is a sex × year mask of the counts
    that are used, and only those are checked.
    """
    totals = sums.by_age[: len(SEXES)].sum(axis=2)
    lacking = read & has_rows_by_age(sums) & (totals == 0) & totals.any(axis=1, keepdims=True)
    _refuse_sexes(sums, lacking, "every count is 0", found)


def _refuse_sexes(sums: Sums, faulty: Bools, message: str, found: Findings) -> None:
    """Record an input error for each sex that has a year marked in `faulty`, a sex × year mask.

    The error is `message`, followed by the sex and those years.
    """
    for sex in np.flatnonzero(faulty.any(axis=1)):
        years = np.array(sums.years)[faulty[sex]]
        when = format_ranges(years) if len(years) > 1 else year_name(years[0])
        found.refuse(Problem(sums.table.source, f"{message} for the sex {SEXES[sex]} in {when}"))


def check_cells(sums: Sums, ages: Mapping[tuple[int, int], set[Age]], needed: Bools, found: Findings) -> None:
    """Refuse a table in which an area lacks the row for some combination of sex, year and age.

    `needed` is a sex × area code × year mask of the combinations that must have rows. `ages` gives the ages that each
    must have a row for, keyed by the index of the sex and the index of the year.
    """
    count, examples = 0, []
    for sex, year in np.argwhere(needed.any(axis=1)).tolist():
        firsts = sorted({age.first for age in ages.get((sex, year)) or set().union(*ages.values())})
        absent = age_bits(firsts) & ~sums.seen[sex, : needed.shape[1], year]
        absent[~needed[sex, :, year]] = 0
        count += int(np.bitwise_count(absent).sum())
        for code in np.flatnonzero(absent.any(axis=1))[:EXAMPLES_SHOWN]:
            lacking = [first for first in firsts if (age_bits([first]) & absent[code]).any()]
            which = "every age" if lacking == firsts else f"age {format_items(lacking)}"
            examples.append(f"{sums.describe(sex, code, year)}, {which}")
    if count:
        name = sums.table.contract.numbers[0]
        message = f"{name} is missing: every area needs a row for each sex, year and age, even if it is 0"
        found.refuse(Problem(sums.table.source, message, count, tuple(examples[:EXAMPLES_SHOWN]), "cell"))
