"""Turn the sums of one table into an area × sex × year × age-band array, with the sexes and years that a run needs."""

from collections.abc import Sequence

import numpy as np

from wardlife.core.counts import SEXES
from wardlife.inputs.labels import FEMALE, MALE, PERSONS, UNKNOWN_SEX
from wardlife.inputs.period import PopulationYears
from wardlife.inputs.sums import TOTAL_BAND, Sums
from wardlife_kernels.arrays import Bools, Floats


def by_sex(sums: Sums, sexes: Sequence[str], codes: int, name: str = "") -> Floats:
    """Return a table's counts as code × sex × year × band, for the first `codes` codes.

    Persons are males plus females wherever the table has no rows for persons. `name` is the column of counts, which
    is by default the table's first.
    """
    return of_sexes(sums.counts(name), sexes, lacks_persons(sums, codes))


def lacks_persons(sums: Sums, codes: int) -> Bools:
    """Return, as code × year, whether persons must be taken as the sum of males and females."""
    return ~(sums.has_ages()[PERSONS, :codes] | sums.persons_complete)


def complete_persons(sums: Sums) -> None:
    """In each year that has any rows for persons, give the codes that have none the sum of their sexes.

    Call this before the lookup or the spreading of unknowns moves any count. Those steps can take a count to an
    area that has no rows, or rows for other sexes, so the area's own rows cannot say how its persons are made up.
    Counts of unknown sex are included if they are to be spread.
    """
    given, codes = sums.has_persons_rows(), sums.codes
    totals = np.s_[codes.first_parent : codes.unknown]
    own = np.delete(np.delete(given, totals, axis=0), TOTAL_BAND, axis=2)
    sums.persons_complete = np.asarray(own.any(axis=(0, 2)))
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
    """Rearrange an array that is laid out like `Sums.counts` as code × sex × year × band, with only these sexes.

    `summed` is code × year, and marks where persons are males plus females. Only the codes that it covers are kept.
    """
    counts = counts[:, : len(summed), :, :TOTAL_BAND]
    cube = np.stack([counts[SEXES.index(sex)] for sex in sexes], axis=1)
    if "persons" in sexes:
        np.add(counts[MALE], counts[FEMALE], out=cube[:, sexes.index("persons")], where=summed[..., None])
    return cube


def population_by_year(population: Floats, held: Sequence[int], serving: PopulationYears) -> Floats:
    """Return the population to use for each year of deaths, which is the mean of the years assigned to it.

    `population` is area × sex × year × band, and `held` lists the years on its third axis.
    """
    if all(near == (year,) for year, near in serving.items()):
        return population
    filled = np.empty((*population.shape[:2], len(serving), population.shape[3]))
    for position, near in enumerate(serving.values()):
        filled[:, :, position] = population[:, :, [held.index(year) for year in near]].mean(axis=2)
    return filled
