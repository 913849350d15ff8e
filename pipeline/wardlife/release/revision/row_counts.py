"""Add up a release's deaths and person-years over the areas and years behind its own, or another release's, figures.

This lets a comparison separate the effect of revised counts from that of grouping areas or years differently.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from wardlife.core.counts import rates_of
from wardlife.core.geography import AREA, NO_PLACE
from wardlife.core.pooled import Mortality
from wardlife.release.revision.sides import ComparedRelease, StoredDetail
from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.groups import sum_rows_by


@dataclass(frozen=True)
class Members:
    """The areas and years behind each of some rows of a release's main table.

    An area's row has the areas of its unit. The row of a wider place has the areas that it contains.
    """

    codes: pd.Index
    """The codes of the release's areas."""
    in_order: Ints
    """The positions in `codes` of the areas of every unit and every wider place, one place after another."""
    start: Ints
    """For each row, where its areas start in `in_order`."""
    size: Ints
    windows: pd.MultiIndex
    sexes: pd.Categorical

    @classmethod
    def of(cls, release: ComparedRelease) -> Self:
        """List the areas behind every row of a release's main table."""
        rows, geography = release.headline, release.geography
        is_area = (rows["level"] == AREA).to_numpy()
        units = rows[["parent_code", "unit_code"]][is_area]
        unit = units.groupby(list(units), sort=False).ngroup().to_numpy()
        first_rows = ~rows["area_code"][is_area].duplicated().to_numpy()
        groupings = [(is_area, unit, unit[first_rows])]
        for level in geography.wider:
            at_level = (rows["level"] == level.name).to_numpy()
            place = pd.Index(level.codes).get_indexer(rows["area_code"][at_level])
            groupings.append((at_level, place, level.place_of))
        start, size = np.zeros((2, len(rows)), np.int64)
        in_order: list[Ints] = []
        for chosen, place, place_of in groupings:
            sizes = np.bincount(place_of[place_of != NO_PLACE])
            start[chosen] = sum(map(len, in_order)) + (np.cumsum(sizes) - sizes)[place]
            size[chosen] = sizes[place]
            in_order.append(np.argsort(place_of, kind="stable")[-sizes.sum() :])
        windows = pd.MultiIndex.from_frame(rows[["first_year", "last_year"]])
        codes = pd.Index(geography.areas.codes)
        return cls(codes, np.concatenate(in_order), start, size, windows, pd.Categorical(rows["sex"]))

    def pairs(self, rows: Ints) -> tuple[Ints, Ints]:
        """Return, for each area behind each of `rows`, the row's position in `rows` and the area's in `codes`."""
        size = self.size[rows]
        row = np.repeat(np.arange(len(rows)), size)
        return row, self.in_order[np.arange(len(row)) + (self.start[rows] - np.cumsum(size) + size)[row]]

    def sum(self, values: Floats | Bools) -> Floats:
        """Add up a value for each area to give a total for each row."""
        running = np.concatenate([[0], np.cumsum(values[self.in_order])])
        return np.asarray(running[self.start + self.size] - running[self.start])

    def any_of(self, codes: pd.Index | set[str]) -> Bools:
        """Return whether any of these areas is behind each row."""
        return self.sum(self.codes.isin(codes)) > 0


class RowCounts:
    """The deaths and person-years that one release stores, added up for the rows of the same or another release."""

    def __init__(self, members: Members, detail: StoredDetail, ages: tuple[int, ...]) -> None:
        self._members, self._cells = members, np.ascontiguousarray(detail.counts.swapaxes(3, 4))
        self._bands = [detail.ages.index(age) for age in ages]
        self._area = detail.codes.get_indexer(members.codes)
        self._sex = detail.sexes.get_indexer(members.sexes.categories)[members.sexes.codes]
        self._window = detail.windows.get_indexer(members.windows)
        self._national = self._cells.sum(axis=1)

    def has_years(self, rows: Ints) -> Bools:
        """Return whether counts are stored for each row's years."""
        return self._window[rows] >= 0

    def own(self, rows: Ints, members: tuple[Ints, Ints] | None = None) -> Floats:
        """Return the rows' counts, as row × (deaths, person-years) × band. An area that is not stored adds nothing.

        `members` replaces the rows' own areas. It is like `Members.pairs`, with positions in the stored codes.
        """
        if members is None:
            row, area = self._members.pairs(rows)
            area = self._area[area]
        else:
            row, area = members
        shape = self._cells.shape
        cell = (self._window[rows][row] * shape[1] + area) * shape[2] + self._sex[rows][row]
        held = (area >= 0) & self.has_years(rows)[row]
        return self._banded(
            sum_rows_by(row[held], cell[held], self._cells.reshape(-1, *shape[3:]), len(rows))
        )

    def national(self, rows: Ints) -> Floats:
        """Return the nation's counts for each row's sex and years, with the same axes as `own`."""
        return self._banded(self._national[self._window[rows], self._sex[rows]])

    def _banded(self, counts: Floats) -> Floats:
        return np.add.reduceat(counts, self._bands, axis=1).swapaxes(1, 2)


def mortality_of(own: Floats, national: Floats, ages: tuple[int, ...]) -> Mortality:
    """Return the input to life tables from counts that have the axes of `RowCounts.own`."""
    deaths, people = (np.ascontiguousarray(own[:, each]) for each in (0, 1))
    return Mortality(ages, deaths, people, rates_of(national[:, 0], national[:, 1]))
