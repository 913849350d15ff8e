"""Split each row's change by age, after Arriaga (1984)."""

import numpy as np
import pandas as pd

from wardlife.core.tables import KEY, Table, TableSpec
from wardlife.release.revision.sides import Detail
from wardlife_kernels.arrays import Floats, Ints

BY_AGE = TableSpec(
    "internal/revisions_by_age",
    "What each age band adds to the change, for rows with a figure in both releases (Arriaga's method).",
    {
        **KEY,
        "age": "The first age of the band. The bands are those that the two releases share.",
        "contribution": "Years added to life expectancy at birth. A row's bands sum to its change.",
    },
)


def arriaga(old_survivors: Floats, old_expectancy: Floats, new_expectancy: Floats) -> Floats:
    """Each is table × band. A band's direct, indirect and interaction effects together.

    Arriaga's sum for a band comes to l(x) Δe(x) − l(x+n) Δe(x+n), with the old table's survivors. In that form
    it divides by nothing, so it holds where nobody survives a band, and bands can be joined by leaving ages out.
    """
    gained_from_age = old_survivors / old_survivors[:, :1] * (new_expectancy - old_expectancy)
    return gained_from_age - np.pad(gained_from_age[:, 1:], ((0, 0), (0, 1)))


def split_by_age(old: Detail, new: Detail, old_rows: Ints, new_rows: Ints, keys: pd.DataFrame) -> Table:
    ages = sorted({*old.ages} & {*new.ages})
    before, after = (
        np.ix_(rows, np.searchsorted(detail.ages, ages))
        for detail, rows in ((old, old_rows), (new, new_rows))
    )
    contribution = arriaga(old.survivors[before], old.life_expectancy[before], new.life_expectancy[after])
    repeated = keys.take(np.repeat(np.arange(len(keys)), len(ages)))
    return BY_AGE.of(repeated.assign(age=np.tile(ages, len(keys)), contribution=contribution.ravel()))
