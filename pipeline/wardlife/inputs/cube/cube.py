"""Turn an input table's summed counts into an area × sex × year × age band array of the sexes and years needed."""

from collections.abc import Sequence

import numpy as np

from wardlife.core.counts import SEXES
from wardlife.inputs.labels.labels import FEMALE, MALE, PERSONS, UNKNOWN_SEX
from wardlife.inputs.sums.period import PopulationYears
from wardlife.inputs.sums.sums import TOTAL_BAND, Sums
from wardlife_kernels.arrays import Bools, Floats


def by_sex(sums: Sums, sexes: Sequence[str], codes: int, name: str = "") -> Floats:
    """Return an input table's summed counts as an array of area code × sex × year × age band.

    Only the first `codes` area codes are covered. Counts for persons (both sexes together) are males plus females
    wherever the table has no rows for persons. `name` is the column of counts, which is by default the table's first.
    """
    return of_sexes(sums.counts(name), sexes, lacks_persons(sums, codes))


def lacks_persons(sums: Sums, codes: int) -> Bools:
    """Return an area code × year mask of where a table has no counts for persons (both sexes together).

    There, males and females must be added up instead. Only the first `codes` area codes are covered.
    """
    return ~(sums.has_ages()[PERSONS, :codes] | sums.persons_complete)


def complete_persons(sums: Sums) -> None:
    """Fill in the missing counts for persons (both sexes together) as males plus females, changing `sums` in place.

    Only years in which some area has rows for persons are filled in. Counts of unknown sex are added too, if the
    settings say to share them between the sexes.

    Call this before counts are moved to new boundaries, and before those with unknown labels are shared out. Those
    steps can move a count to an area that has no rows, or rows for other sexes, after which the area's own rows no
    longer show which of its counts need filling in.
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
    """Select these sexes from an array of counts, and reorder it to area code × sex × year × age band.

    `counts` is sex × area code × year × age band. `summed` is an area code × year mask of where the count for persons
    (both sexes together) must be calculated as males plus females. Area codes beyond the mask's length are dropped,
    and so are the extra bands for all ages and for unknown ages.
    """
    counts = counts[:, : len(summed), :, :TOTAL_BAND]
    cube = np.stack([counts[SEXES.index(sex)] for sex in sexes], axis=1)
    if "persons" in sexes:
        np.add(counts[MALE], counts[FEMALE], out=cube[:, sexes.index("persons")], where=summed[..., None])
    return cube


def population_by_year(population: Floats, held: Sequence[int], serving: PopulationYears) -> Floats:
    """Return the population to use for each year of deaths, as area × sex × year × age band.

    `serving` maps each year of deaths to the years whose populations are averaged for it. `population` has the same
    axes as the result, and `held` lists the years on its third axis.
    """
    if all(near == (year,) for year, near in serving.items()):
        return population
    filled = np.empty((*population.shape[:2], len(serving), population.shape[3]))
    for position, near in enumerate(serving.values()):
        filled[:, :, position] = population[:, :, [held.index(year) for year in near]].mean(axis=2)
    return filled
