"""What a model is given of the years of a trend."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from wardlife.core.counts import Counts
from wardlife.core.series import Series
from wardlife.core.windows import Window
from wardlife_kernels.arrays import Bools


@dataclass(frozen=True)
class History:
    """Each area's own counts in every year."""

    counts: Counts
    """From the first year of the first window to the last of the last."""
    windows: Mapping[int, Window]
    """The standard ones, by middle year, earliest first. The last is the release's."""
    lost: Mapping[int, Bools]
    """By middle year, the areas whose deaths are missing in that window."""
    compared_years: tuple[int, ...]
    """Those that change is measured from."""

    @classmethod
    def of(cls, series: Series) -> Self:
        windows = {year: series.window(year) for year in series.windows}
        counts = series.counts.within(Window(windows[min(windows)].first, windows[series.year].last))
        lost = {year: series.missing[year][:, 0] for year in windows}
        return cls(counts, windows, lost, tuple(series.compared_years()))

    @property
    def year(self) -> int:
        return max(self.windows)

    @cached_property
    def missing(self) -> Bools:
        """Area × year: a model must not use it. It is in a lost window, and has no deaths or is in no sound one."""
        counts = self.counts
        in_lost, in_sound = np.zeros((2, len(counts.deaths), len(counts.years)), bool)
        for year, window in self.windows.items():
            in_lost[self.lost[year], counts.span(window)] = True
            in_sound[~self.lost[year], counts.span(window)] = True
        return in_lost & (~in_sound | (counts.deaths.sum(axis=3) == 0).any(axis=1))

    @property
    def doubted(self) -> Bools:
        """Area × sex: the checks doubt some year that a model may use."""
        if self.counts.doubted is None:
            return np.zeros(self.counts.deaths.shape[:2], bool)
        return np.asarray((self.counts.doubted & ~self.missing[:, None]).any(axis=2))

    def only(self, kept: Bools) -> Self:
        lost = {year: each[kept] for year, each in self.lost.items()}
        return replace(self, counts=self.counts.only(kept), lost=lost)
