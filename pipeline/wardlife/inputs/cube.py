"""From a table's sums to an array of area × sex × year × band."""

from collections.abc import Sequence

import numpy as np

from wardlife.core.counts import SEXES
from wardlife.inputs.labels import FEMALE, MALE, PERSONS
from wardlife.inputs.period import Serving
from wardlife.inputs.sums import TOTAL_BAND, Sums
from wardlife_kernels.arrays import Bools, Floats


def by_sex(sums: Sums, sexes: Sequence[str], codes: int, name: str = "") -> Floats:
    """Code × sex × year × band, for the first `codes` codes. Persons are summed where they have no rows."""
    return of_sexes(sums.counts(name), sexes, lack_persons(sums, codes))


def lack_persons(sums: Sums, codes: int) -> Bools:
    """Code × year."""
    return ~sums.has_ages()[PERSONS, :codes]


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
