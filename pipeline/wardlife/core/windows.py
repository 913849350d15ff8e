"""Windows: the periods of consecutive years over which deaths and populations are added up.

A small area has too few deaths in one year to give a stable figure, so each figure uses a *window* of several years,
and is named after the middle one. With a three-year window, the figure for 2001 uses 2000 to 2002. The *standard*
window is the one that most areas use. An area that is too small in it may use a longer window.

A *skipped* year is one that the configuration leaves out. A window keeps its first and last year and its name, and uses
the years that remain.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

VALID_YEARS = range(1000, 3000)
"""The years that are accepted in a configuration or as an argument."""
NO_YEAR = 0
"""The placeholder year that is given to every row of a table with no year column."""


def year_name(year: int) -> str:
    """Format a year for a message. The placeholder `NO_YEAR` is written as "all years"."""
    return "all years" if year == NO_YEAR else str(year)


def count_years(first: Any, last: Any, skipped: Collection[int]) -> Any:
    """Count the years from each of `first` to each of `last` that are not `skipped`, for two arrays or columns.

    The count is 0 where `last` is before `first`.
    """
    return (last - first + 1).clip(0) - sum((first <= year) & (year <= last) for year in set(skipped))


@dataclass(frozen=True)
class Window:
    """A period of consecutive calendar years, from `first` to `last` inclusive, over which counts are added up."""

    first: int
    last: int
    skipped: frozenset[int] = frozenset()
    """The years from `first` to `last` that are left out. `without` sets them."""

    @classmethod
    def centred(cls, year: int, length: int) -> Self:
        """Return the period of `length` years whose middle year is `year`.

        If the length is even, the extra year comes after the middle year.
        """
        first = year - (length - 1) // 2
        return cls(first, first + length - 1)

    def without(self, skipped: Collection[int]) -> Self:
        """Return this period with those of the `skipped` years that lie in it left out."""
        return type(self)(self.first, self.last, self.skipped | frozenset(self.span).intersection(skipped))

    @property
    def middle(self) -> int:
        """The middle year of this period, after which it is named. Of two middle years, it is the earlier."""
        return (self.first + self.last) // 2

    @property
    def span(self) -> range:
        """Every year from the first to the last, whether or not it is skipped."""
        return range(self.first, self.last + 1)

    @property
    def years(self) -> Sequence[int]:
        """The years of this period whose counts are used, in order."""
        return tuple(year for year in self.span if year not in self.skipped) if self.skipped else self.span

    def years_shared_with(self, other: "Window") -> int:
        """Return the number of years whose counts both periods use."""
        return len(set(self.years).intersection(other.years))

    def overlap_with(self, other: "Window") -> float:
        """Return the share of years that both periods use, which is taken as the correlation of their errors."""
        return self.years_shared_with(other) / math.sqrt(len(self.years) * len(other.years))

    @property
    def description(self) -> str:
        """This period for a message, with any years that are left out, as in `2013-2015 (without 2014)`."""
        left_out = ", ".join(map(str, sorted(self.skipped)))
        return f"{self} (without {left_out})" if left_out else str(self)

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
