"""Windows: the periods of consecutive years over which deaths and populations are added up.

A small area has too few deaths in one year to give a stable figure, so each figure uses a *window* of several years,
and is named after the middle one. With a three-year window, the figure for 2001 uses 2000 to 2002. The *standard*
window is the one that most areas use. An area that is too small in it may use a longer window.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

VALID_YEARS = range(1000, 3000)
"""The years that are accepted in a configuration or as an argument."""
NO_YEAR = 0
"""The placeholder year that is given to every row of a table with no year column."""


def year_name(year: int) -> str:
    """Format a year for a message. The placeholder `NO_YEAR` is written as "all years"."""
    return "all years" if year == NO_YEAR else str(year)


@dataclass(frozen=True)
class Window:
    """A period of consecutive calendar years, from `first` to `last` inclusive, over which counts are added up."""

    first: int
    last: int

    @classmethod
    def centred(cls, year: int, length: int) -> Self:
        """Return the period of `length` years whose middle year is `year`.

        If the length is even, the extra year comes after the middle year.
        """
        first = year - (length - 1) // 2
        return cls(first, first + length - 1)

    @property
    def middle(self) -> int:
        """The middle year of this period, after which it is named. Of two middle years, it is the earlier."""
        return (self.first + self.last) // 2

    @property
    def years(self) -> range:
        """Every year of this period, in order."""
        return range(self.first, self.last + 1)

    def __str__(self) -> str:
        return year_name(self.first) if self.first == self.last else f"{self.first}-{self.last}"


@dataclass(frozen=True)
class Windows:
    """The periods of years whose data one year's figures may use: the usual period, and longer ones for small areas.

    Iterating gives the shortest first, and each period lies inside the next.
    """

    standard: Window
    """The shortest window, which is used by every area that is large enough."""
    longer: tuple[Window, ...] = ()
    """The windows to fall back on, shortest first, for areas that are too small in the standard window."""

    def __iter__(self) -> Iterator[Window]:
        return iter((self.standard, *self.longer))

    def __len__(self) -> int:
        return 1 + len(self.longer)

    @property
    def longest(self) -> Window:
        """The longest period of years that a figure may use, which contains all the others."""
        return self.longer[-1] if self.longer else self.standard

    def position(self, window: Window) -> int:
        """Return the index of a period of years among those that a figure may use, where 0 is the shortest.

        Arrays that have a value for each period use the same order.
        """
        return list(self).index(window)
