"""Check that a table's age labels fit inside the age bands of the life table, and that no ages are missing."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from wardlife.config.method import LOWEST_OPEN_AGE
from wardlife.core.counts import SEXES
from wardlife.core.errors import Problem
from wardlife.inputs.findings import (
    Findings,
    format_items,
    format_ranges,
    format_setting,
    problem_from_examples,
)
from wardlife.inputs.labels.labels import OLDEST, Age
from wardlife.inputs.layout.subtotals import subtotal_bands
from wardlife.inputs.sums.bands import age_sort_key, in_single_years, overlaps, without_infants_apart
from wardlife.inputs.sums.sums import Sums
from wardlife_kernels.arrays import Floats

NO_ONE_OLDER = 104
"""The age from which a closed top band, such as 100-104, is treated as if it were open-ended."""
FEW_OLDER, HARDLY_ANY_OLDER = 95, 100
"""The ages from which one sex's population, and one year's, may stop at a lower top age than the rest."""
TOO_MANY_TO_MISS = 12
"""The number of expected deaths from which finding none means that rows are missing.

With this many expected, chance gives none about once in 160,000 times.
"""
MANY_INFANT_DEATHS = 60
"""The deaths at age 0 from which, if there are none at ages 1 to 4, the label 0 is taken to mean 0-4."""
FULL_TABLE = 0.9
"""The share of its possible rows from which a table with some zeros is taken to write them all."""
_NOT_NESTED = "age bands do not nest into the life table's"


def check_population_ages(sums: Sums, found: Findings) -> dict[tuple[int, int], set[Age]]:
    """Check that the population's age labels fit the life table's age bands, recording any problems in `found`.

    Returns the age labels for which every area must have a row, keyed by (position of the sex, position of the year).
    A year with fewer ages than the others is taken to have lost rows, unless its labels show that it uses different
    bands.
    """
    every = set().union(*sums.ages.values())
    expected = {}
    for key, own in sums.ages.items():
        of_sex = set().union(*(ages for (sex, _), ages in sums.ages.items() if sex == key[0]))
        top = max(own, key=age_sort_key)
        coarser = len(every - own) > len(own)
        complete = top.last == OLDEST and not any(_gaps(own, sums.bands[0]))
        if coarser or complete or any(overlaps(every)):
            expected[key] = own
        elif top.first >= (FEW_OLDER if top == max(of_sex, key=age_sort_key) else HARDLY_ANY_OLDER):
            expected[key] = {age for age in every if age.first <= top.first}
        else:
            expected[key] = every
    for ages in dict.fromkeys(map(frozenset, expected.values())):
        problems = list(_label_faults(ages, sums, found.configured, complete=True))
        firsts = {age.first for age in ages}
        if not any(problems) and (lacking := sorted(set(sums.bands) - firsts - {1})):
            fault = f"{_NOT_NESTED}: there is a gap, or a wider band, where none starts at {format_items(lacking)}"
            remedy = 'If a band is wider, say so as in labels.age = { 20 = "20-29" }'
            problems.append(Problem(sums.table.source, fault, remedy=remedy, setting="labels"))
        if not any(problems) and Age(0) in ages and 1 not in firsts and _too_few_for_five_years(sums, firsts):
            fault = "there is a gap in the ages: 1-4 is missing"
            remedy = 'If 0 does mean 0-4, set labels.age = { 0 = "0-4" }'
            problems.append(Problem(sums.table.source, fault, remedy=remedy, setting="labels"))
        for problem in problems:
            if problem not in found.problems:
                found.refuse(problem)
    return expected


def _too_few_for_five_years(population: Sums, firsts: Collection[int]) -> bool:
    """Return whether too few people have the age label `0` for that label to mean ages 0 to 4.

    If it means only those under 1, they are about a fifth as many as the children aged 5 to 9.
    """
    people = population.by_age.sum(axis=(0, 1))
    end = min((first for first in firsts if first >= 10), default=10)
    return bool(people[:5].sum() < 0.4 * people[5:end].sum() * 5 / (end - 5))


def check_death_ages(sums: Sums, found: Findings) -> None:
    """Record a problem if the age labels of the deaths overlap, leave gaps or do not fit the life table's bands.

    A deaths table may leave out rows of zero, so an absent age is a fault only if many deaths were expected there.
    """
    source, stated = sums.table.source, set(sums.table.settings.bands)
    every = set().union(*sums.ages.values())
    has_zeros = _writes_zeros(sums)
    problems: list[Problem | None] = []
    if any(overlaps(every)):
        for ages in dict.fromkeys(frozenset(ages) for _, ages in sorted(sums.ages.items())):
            problems += _label_faults(ages, sums, found.configured, complete=has_zeros, sparse=True)
    elif every:
        whole = every | {Age(first) for first in stated - {age.first for age in every}}
        complete = has_zeros and not stated and any(age.last is not None for age in every)
        problems += _label_faults(whole, sums, found.configured, complete=complete)
    if stated:
        unlisted = (str(age) for age in sorted(every, key=age_sort_key) if age.first not in stated)
        fault = "an age is not one of those that `bands` states"
        problems.append(problem_from_examples(unlisted, source, fault, "age"))
        if not any(problems) and (lacking := sorted(set(sums.bands) - stated - {1})):
            fault = f"{_NOT_NESTED}: none of `bands` starts at {format_items(lacking)}"
            problems.append(Problem(source, fault))
    elif not any(problems) and sums.sound:
        problems.append(absent_ages_problem(sums))
    for problem in dict.fromkeys(problems):
        found.refuse(problem)


def _writes_zeros(sums: Sums) -> bool:
    """Return whether a table has rows for its counts of zero as a rule, and not just a stray few."""
    if not sums.zeros.any():
        return False
    rows = np.bitwise_count(sums.seen[: len(SEXES), : sums.codes.first_parent]).sum(axis=-1)
    return bool(rows.sum() >= FULL_TABLE * (rows.max(axis=1) * np.count_nonzero(rows, axis=1)).sum())


def deaths_have_infants_apart(sums: Sums) -> bool:
    """Return whether the deaths table separates age 0 from ages 1 to 4.

    If neither the labels nor the settings say, and deaths at 0 are few, ages 1 to 4 are taken to have had no deaths.
    """
    if sums.table.settings.bands:
        return 1 in sums.table.settings.bands
    every = set().union(*sums.ages.values())
    if any(age.first == 0 and age.last for age in every):
        return False
    if Age(0, 0) in every:
        return True
    by_year = sums.by_age.sum(axis=0)
    unsplit = by_year[:, 1:5].sum(axis=1) == 0
    if by_year[unsplit, 0].sum() >= MANY_INFANT_DEATHS * (1 if unsplit.all() else 3):
        return False
    return any(0 < age.first < 5 for age in every) or not (bool(sums.zeros.any()) and Age(5) in every)


def all_have_infants_apart(bandings: Iterable[Collection[Age]]) -> bool:
    """Return whether every set of age labels separates infants (age 0), by having a band that starts at age 1."""
    return all(any(age.first == 1 for age in ages) for ages in bandings)


def _gaps(ages: Collection[Age], youngest: int) -> Iterator[int]:
    """Yield each age, from `youngest` up to the start of the last band, that none of these labels covers."""
    ordered = sorted(ages, key=age_sort_key)
    firsts = [age.first for age in ordered]
    last_single = max((b for a, b in pairwise(firsts) if b == a + 1), default=0)
    singles = in_single_years(firsts)
    yield from range(youngest, firsts[0])
    for age, following in pairwise(ordered):
        if age.last is not None:
            yield from range(age.last + 1, following.first)
        elif age.first == 0 and following.last is not None:
            yield from range(1, following.first)
        elif singles and (age.first < last_single or age.first % 5):
            yield from range(age.first + 1, following.first)


def _label_faults(
    ages: Collection[Age], sums: Sums, configured: bool, *, complete: bool, sparse: bool = False
) -> Iterator[Problem | None]:
    """Yield a problem, or None, for each way in which a set of age labels can fail to fit the life table's bands.

    For example, two labels may overlap, or one may straddle two bands. With `complete`, every age must have a label.
    With `sparse`, the oldest ages may have none. `configured` says whether the advice in a problem may name a section
    of the configuration file.
    """
    source, bands = sums.table.source, sums.bands
    section = " under [method]" if configured else ""
    subtotals = [text for age in subtotal_bands(_written(ages, sums)) for text in _written([age], sums)]
    remedy = f"Leave out a subtotal as in {format_setting('drop', {'age': sorted(subtotals) or '…'})}"
    pairs = list(overlaps(ages))
    yield problem_from_examples(pairs, source, "age bands overlap", "pair", remedy=remedy, setting="drop")
    if (youngest := min(ages, key=age_sort_key)).first < bands[0]:
        yield Problem(source, f"its lowest age is {youngest}, but the population starts at {bands[0]}")
    edges = without_infants_apart(bands)
    closed = [age for age in sorted(ages, key=age_sort_key) if age.last not in (None, OLDEST)]
    astride = (str(age) for age in closed if any(age.first < edge <= (age.last or 0) for edge in edges))
    advice: dict[str, Any] = {}
    if holding := [age.first for age in closed if age.first < bands[-1] <= (age.last or 0)]:
        other = f"open_age = {holding[0]}" if holding[0] >= LOWEST_OPEN_AGE else "another"
        advice = {
            "remedy": f"One holds the open age, {bands[-1]}: set {other}{section}",
            "setting": "open_age",
        }
    yield problem_from_examples(astride, source, _NOT_NESTED, "band", **advice)
    top = max(ages, key=age_sort_key)
    if top.first < bands[-1] and (top.last == OLDEST or not sparse):
        fault = f"its highest age is {top}, below open_age = {bands[-1]}"
        if top.first >= LOWEST_OPEN_AGE:
            yield Problem(source, fault, remedy=f"Set open_age = {top.first}{section}", setting="open_age")
        else:
            yield Problem(source, fault, remedy=f"It must be {LOWEST_OPEN_AGE} or more")
    elif complete and top.last is not None and top.last < NO_ONE_OLDER:
        fault = f"there is a gap in the ages: the highest band, {top}, is not open"
        opened = dict.fromkeys(_written([top], sums) or [str(top)], f"{top.first}+")
        remedy = f"If it holds all older ages too, say so as in labels.{format_setting('age', opened)}"
        yield Problem(source, fault, remedy=remedy, setting="labels")
    if complete and not pairs and (gaps := list(_gaps(ages, bands[0]))):
        yield Problem(source, f"there is a gap in the ages: rows are missing for {format_ranges(gaps)}")


def _written(ages: Iterable[Age], sums: Sums) -> list[str]:
    """Return the labels that the table has for these ages, by which a setting must name them."""
    return sorted(text for age in ages for text in sums.age_labels.get(age, ()))


def absent_ages_problem(sums: Sums, below: int = OLDEST) -> Problem | None:
    """Return a problem if the deaths have no rows for some age bands in which deaths were to be expected.

    Either the table's bands are wider than they look, or rows are missing. Files may differ between years or sexes,
    so each year and each sex is also checked alone. Only the bands that start `below` an age are checked.
    """
    groups = {"": list(sums.ages)}
    groups |= {f" in {year}": [key for key in sums.ages if key[1] == i] for i, year in enumerate(sums.years)}
    groups |= {f" for {sex}": [key for key in sums.ages if key[0] == i] for i, sex in enumerate(SEXES)}
    for which, keys in groups.items():
        firsts = sorted({age.first for key in keys for age in sums.ages[key]})
        if not firsts:
            continue
        deaths = np.sum([sums.by_age[key] for key in keys], axis=0)
        expected = {
            first: least_deaths_expected(first, firsts, deaths)
            for first in sums.bands
            if first not in (1, *firsts) and first < below
        }
        if sum(expected.values()) >= TOO_MANY_TO_MISS or (
            not which and _absent_because_of_banding(sums, firsts, expected)
        ):
            return Problem(
                sums.table.source,
                f"{_NOT_NESTED}: no row{which} has the age {format_items(expected, 20)}, where some were to be "
                "expected. The bands are wider, there is a gap, or the last band starts below open_age",
                remedy="If they are wider or there really were no deaths, state every first age, "
                "as in bands = [0, 1, 5, 10, …]",
                setting="bands",
            )
    return None


def _absent_because_of_banding(sums: Sums, firsts: Sequence[int], lacking: Collection[int]) -> bool:
    """Return whether the `lacking` ages have no rows because the table groups ages differently, and not by chance.

    `firsts` are the ages that do have rows. The answer is yes if those are in five-year steps and a lacking age falls
    between the steps. It is also yes if more than three ages are lacking from a table of age bands that has rows even
    for counts of zero.
    """
    if all(first % 5 == 0 for first in firsts if first > 5) and any(first % 5 for first in lacking):
        return True
    many_zeros = int(sums.zeros.sum()) > len(sums.codes.areas) and _writes_zeros(sums)
    return many_zeros and len(lacking) > 3 and not in_single_years(firsts)


def least_deaths_expected(age: int, firsts: Collection[int], deaths: Floats) -> float:
    """Return a low estimate of the deaths in the band starting at `age`, to judge whether its rows were lost.

    The estimate comes from the nearest younger band that has rows. `firsts` are the ages that have rows, and `deaths`
    is indexed by age.
    """
    below = max((first for first in firsts if first < age), default=None)
    if below is None:
        return 0.4 * deaths[1:5].sum() if age == 0 else 0
    ratio = 0.05 if below == 0 or age >= 100 else 0.15 if age >= 95 else 0.4
    return ratio * max(deaths[below] - 2, 0)
