"""Add up one release's deaths and person-years over the areas and years behind another release's figures.

This lets a comparison separate the effect of revised counts from that of grouping areas or years differently.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from wardlife.core.geography import AREA
from wardlife.release.revision.sides import ComparedRelease
from wardlife_kernels.arrays import Floats, Ints
from wardlife_kernels.groups import sum_by


@dataclass(frozen=True)
class RowCounts:
    """The deaths and person-years behind each life expectancy in a release, with the nation's for the same years."""

    own: Floats
    """The rows' own counts, as row × (deaths, person-years) × band. They are NaN where there are none."""
    national: Floats
    """The nation's counts, as window × sex × (deaths, person-years) × band."""
    window: Ints
    sex: Ints

    @classmethod
    def of(cls, release: ComparedRelease, source: ComparedRelease, ages: tuple[int, ...]) -> Self:
        """Add up the deaths and person-years in release `source` for each place and sex that `release` has a row for.

        An area's row gets the total for that area and any that `release` merges with it. The row of a larger place,
        such as a district, gets the total for the areas that it contains in `source`. `ages` gives the first age of
        each band.
        """
        detail, rows = source.detail, release.headline
        assert detail is not None
        counts = detail.counts
        if ages != detail.ages:
            counts = np.add.reduceat(counts, [detail.ages.index(age) for age in ages], axis=-1)
        window = detail.windows.get_indexer(pd.MultiIndex.from_frame(rows[["first_year", "last_year"]]))
        sex = detail.sexes.get_indexer(rows["sex"])
        own = np.full((len(rows), 2, len(ages)), np.nan)

        is_area = (rows["level"] == AREA).to_numpy()
        area = detail.codes.get_indexer(rows["area_code"][is_area])
        members = counts[window[is_area], area, sex[is_area]]
        members[area < 0] = np.nan
        unit = rows[is_area].groupby(["parent_code", "unit_code", "sex"], sort=False).ngroup().to_numpy()
        members = sum_by(unit, members, unit.max() + 1)
        own[is_area] = members[unit]

        for level in source.geography.wider:
            at_level = (rows["level"] == level.name).to_numpy()
            place = pd.Index(level.codes).get_indexer(rows["area_code"][at_level])
            totals = np.stack([level.sum(each) for each in counts])[window[at_level], place, sex[at_level]]
            own[at_level] = np.where((place >= 0)[:, None, None], totals, np.nan)
        own[(window < 0) | (sex < 0)] = np.nan
        return cls(own, counts.sum(axis=1), window, sex)

    def take(self, rows: Ints) -> Floats:
        """Return the deaths and person-years of the given rows, together with the nation's for the same years.

        The shape is row × 2 (the row's own counts, the nation's) × 2 (deaths, person-years) × age band.
        """
        return np.stack([self.own[rows], self.national[self.window[rows], self.sex[rows]]], axis=1)
