"""The input to a trend: the counts from which life expectancy is calculated for a series of years."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from wardlife.core.counts import Counts
from wardlife.core.windows import Window, Windows
from wardlife_kernels.arrays import Bools


@dataclass(frozen=True)
class Series:
    """The deaths and populations for a trend in life expectancy, and the years that each point of the trend uses.

    Each point of the trend uses a period of several years, and is named after the middle one. The last point is the
    year of the release itself.
    """

    counts: Counts
    """The counts of the years that any window uses, with the release's areas, sexes and age bands."""
    windows: Mapping[int, Windows]
    """The windows of each point of the trend, keyed by middle year, earliest first.

    Every year has windows of the same lengths, and the last year's are the release's own. A year is left out if
    its standard window has only skipped years.
    """
    missing: Mapping[int, Bools] = field(default_factory=dict)
    """For each middle year, an area × window array that is true where the area's deaths are missing from the input.

    The mapping is empty when the input is first read, and is filled once small areas have been pooled into units.
    """

    @property
    def year(self) -> int:
        """The year of the trend's last point, which is the middle of the period of years that the release covers."""
        return max(self.windows)

    def window(self, year: int, position: int = 0) -> Window:
        """Return the period of years whose data give the trend's point for `year`, which is the period's middle year.

        `position` 0 is the usual length of period. Higher positions are the longer periods that small areas may use.
        """
        return list(self.windows[year])[position]

    def compared_years(self, position: int = 0) -> list[int]:
        """Return the earlier years of a trend with which the latest figures are compared, to measure change.

        Each year stands for the period of data that is centred on it. There are at most two: the latest whose period
        does not overlap the release's, and then the first year of the trend. `position` is 0 for the usual length of
        period, and higher for the longer periods that small areas may use.
        """
        now = self.window(self.year, position)
        earlier = [year for year in self.windows if {*self.window(year, position).years} != {*now.years}]
        apart = [year for year in earlier if not self.window(year, position).years_shared_with(now)]
        return list(dict.fromkeys(apart[-1:] + earlier[:1]))
