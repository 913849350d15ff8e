"""The counts of every year of a trend."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from wardlife.core.counts import Counts
from wardlife.core.windows import Window, Windows
from wardlife_kernels.arrays import Bools


@dataclass(frozen=True)
class Series:
    counts: Counts
    """Consecutive years that cover every window, with the release's areas, sexes and bands."""
    windows: Mapping[int, Windows]
    """By middle year, earliest first. The last are the release's, and each has the same lengths."""
    missing: Mapping[int, Bools] = field(default_factory=dict)
    """By middle year, area × window: its deaths are missing. It is filled once the units are formed."""

    @property
    def year(self) -> int:
        """The release's."""
        return max(self.windows)

    def window(self, year: int, position: int = 0) -> Window:
        """The standard one, or that at another position among a year's windows."""
        return list(self.windows[year])[position]

    def compared_years(self, position: int = 0) -> list[int]:
        """Those that change is measured from: the latest that shares no year with the release's, and the first."""
        now = self.window(self.year, position)
        earlier = [year for year in self.windows if self.window(year, position) != now]
        apart = [year for year in earlier if self.window(year, position).last < now.first]
        return list(dict.fromkeys(apart[-1:] + earlier[:1]))
