"""From a table's sums to an array of area × sex × year × band."""

from collections.abc import Sequence

import numpy as np

from wardlife.core.counts import SEXES
from wardlife.inputs.labels import FEMALE, MALE, PERSONS, UNKNOWN_SEX
from wardlife.inputs.period import Serving
from wardlife.inputs.sums import TOTAL_BAND, Sums
from wardlife_kernels.arrays import Bools, Floats


def by_sex(sums: Sums, sexes: Sequence[str], codes: int, name: str = "") -> Floats:
    """Code × sex × year × band, for the first `codes` codes. Persons are summed where they have no rows."""
    return of_sexes(sums.counts(name), sexes, lack_persons(sums, codes))


def lack_persons(sums: Sums, codes: int) -> Bools:
    """Code × year."""
    return ~(sums.has_ages()[PERSONS, :codes] | sums.persons_complete)


def complete_persons(sums: Sums) -> None:
    """In each year that has any rows for persons, give the codes that have none the sum of their sexes.

    Call this before the lookup or the spreading of unknowns moves any count. Those steps can take a count to an
    area that has no rows, or rows for other sexes, so the area's own rows cannot say how its persons are made up.
    Counts of unknown sex are included if they are to be spread.
    """
    given, codes = sums.has_persons_rows(), sums.codes
    totals = np.s_[codes.first_parent : codes.unknown]
    sums.persons_complete = np.delete(np.delete(given, totals, axis=0), TOTAL_BAND, axis=2).any(axis=(0, 2))
    if not sums.persons_complete.any():
        return
    lacking = ~given & sums.persons_complete[:, None]
    lacking[totals] = False
    lacking = np.repeat(lacking, [len(sums.bands), 1, 1], axis=2)
    parts = [MALE, FEMALE, UNKNOWN_SEX] if sums.table.settings.unknown_sex == "spread" else [MALE, FEMALE]

    def add_sexes(counts: Floats, years: slice) -> None:
        for sex in parts:
            np.add(counts[PERSONS], counts[sex], out=counts[PERSONS], where=lacking[:, years])

    sums.apply(add_sexes)


def of_sexes(counts: Floats, sexes: Sequence[str], summed: Bools) -> Floats:
    """As `by_sex`, from an array that is laid out as sums are. `summed` is code × year."""
    counts = counts[:, : len(summed), :, :TOTAL_BAND]
    cube = np.stack([counts[SEXES.index(sex)] for sex in sexes], axis=1)
    if "persons" in sexes:
        np.add(counts[MALE], counts[FEMALE], out=cube[:, sexes.index("persons")], where=summed[..., None])
    return cube


def for_each_year(population: Floats, held: Sequence[int], serving: Serving) -> Floats:
    """From the population of the years held, that of each year wanted: the mean of those that serve it."""
    if all(near == (year,) for year, near in serving.items()):
        return population
    filled = np.empty((*population.shape[:2], len(serving), population.shape[3]))
    for position, near in enumerate(serving.values()):
        filled[:, :, position] = population[:, :, [held.index(year) for year in near]].mean(axis=2)
    return filled
