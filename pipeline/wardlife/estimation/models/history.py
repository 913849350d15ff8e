"""The year-by-year counts that are given to a model of the trend."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from wardlife.core.counts import Counts
from wardlife.core.series import Series
from wardlife.core.windows import Window
from wardlife_kernels.arrays import Bools, Ints


@dataclass(frozen=True)
class History:
    """Each area's own deaths and population in every year, as the input to a model of change over time.

    It also holds the windows: the runs of years, such as 2019 to 2021, for which figures are wanted. Small areas are
    not merged.
    """

    counts: Counts
    """The counts from the first year of the earliest window to the last year of the latest."""
    windows: Mapping[int, Window]
    """The standard window of years around each middle year, earliest first. The last is the release's own."""
    lost: Mapping[int, Bools]
    """For each middle year, whether each area's deaths are missing in that year's window."""
    compared_years: tuple[int, ...]
    """The earlier middle years from which change up to the release's year is measured."""

    @classmethod
    def of(cls, series: Series) -> Self:
        """Build a model's year-by-year input from `series`, the counts that were read for a trend.

        Only runs of years of the normal length are kept, not the longer ones that small areas may be given.
        """
        windows = {year: series.window(year) for year in series.windows}
        counts = series.counts.within(Window(windows[min(windows)].first, windows[series.year].last))
        lost = {year: series.missing[year][:, 0] for year in windows}
        return cls(counts, windows, lost, tuple(series.compared_years()))

    @property
    def year(self) -> int:
        """The year that the release is for, which is the middle of its latest run of years (2020 for 2019 to 2021)."""
        return max(self.windows)

    def offsets(self, window: Window) -> Ints:
        """Return the years that `window` uses, as the number of years since the first year of the counts."""
        return np.array([year for year in self.counts.years if year in window.span]) - self.counts.years[0]

    @cached_property
    def missing(self) -> Bools:
        """Whether each area's counts in each calendar year must be left out of a model, as area × year.

        Missing deaths are detected for whole windows (runs of years), which can overlap. Within a window that has
        missing deaths, a year is kept only if every sex has deaths in it and it also lies in a window with none
        missing.
        """
        counts = self.counts
        in_lost, in_sound = np.zeros((2, len(counts.deaths), len(counts.years)), bool)
        for year, window in self.windows.items():
            in_lost[self.lost[year], counts.span(window)] = True
            in_sound[~self.lost[year], counts.span(window)] = True
        return in_lost & (~in_sound | (counts.deaths.sum(axis=3) == 0).any(axis=1))

    @property
    def doubted(self) -> Bools:
        """Whether a data-quality warning concerns any year that a model may use, as area × sex."""
        if self.counts.doubted is None:
            return np.zeros(self.counts.deaths.shape[:2], bool)
        return np.asarray((self.counts.doubted & ~self.missing[:, None]).any(axis=2))

    def only(self, kept: Bools) -> Self:
        """Return the history of only the areas that `kept` marks."""
        lost = {year: each[kept] for year, each in self.lost.items()}
        return replace(self, counts=self.counts.only(kept), lost=lost)
