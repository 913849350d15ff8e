"""The runs of years that figures are worked out over."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

CALENDAR = range(1000, 3000)
NO_YEAR = 0
"""The one year of a table that has no column of years."""


def year_name(year: int) -> str:
    return "all years" if year == NO_YEAR else str(year)


@dataclass(frozen=True)
class Window:
    """Consecutive years, both ends included."""

    first: int
    last: int

    @classmethod
    def centred(cls, year: int, length: int) -> Self:
        """An even window has its extra year after."""
        first = year - (length - 1) // 2
        return cls(first, first + length - 1)

    @property
    def years(self) -> range:
        return range(self.first, self.last + 1)

    def __str__(self) -> str:
        return year_name(self.first) if self.first == self.last else f"{self.first}-{self.last}"


@dataclass(frozen=True)
class Windows:
    """Those that a run may use. They are iterated shortest first, and each lies inside the next."""

    standard: Window
    longer: tuple[Window, ...] = ()
    """For areas that are too small in the standard one."""

    def __iter__(self) -> Iterator[Window]:
        return iter((self.standard, *self.longer))

    def __len__(self) -> int:
        return 1 + len(self.longer)

    @property
    def longest(self) -> Window:
        return self.longer[-1] if self.longer else self.standard

    def position(self, window: Window) -> int:
        """Its place on an axis of windows."""
        return list(self).index(window)
