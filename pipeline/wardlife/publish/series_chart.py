"""Lay out an SVG chart of a nation's life expectancy over the years, before and after a revision."""

import math
from collections.abc import Mapping, Sequence
from itertools import groupby

from wardlife.core.language import number

Point = tuple[int, int]
_TOP, _BOTTOM = 12, 190
_MOST_LABELS = 7
_LEAST_SPAN = 0.5
"""The fewest years of life that the vertical axis spans, so that a trifling change does not fill the chart."""


class SeriesChart:
    """The coordinates of a chart's axes and lines. Each line maps a year to its figure, and none may be missing."""

    width, height, left, right = 360, 218, 42, 356

    def __init__(self, lines: Mapping[str, Mapping[int, float]]) -> None:
        years = [year for line in lines.values() for year in line]
        self._years = range(min(years), max(years) + 1)
        self._ticks = _ticks([value for line in lines.values() for value in line.values()])
        stride = math.ceil(len(self._years) / _MOST_LABELS)
        self.labels = [(self._x(year), year) for year in self._years[::-stride]]
        self.levels = [(self._y(tick), number(tick, 1)) for tick in self._ticks]
        self.lines = {name: self._runs(line) for name, line in lines.items()}

    def _x(self, year: int) -> int:
        share = (self._years.index(year) + 0.5) / len(self._years)
        return round(self.left + share * (self.right - self.left - 12))

    def _y(self, value: float) -> int:
        share = (value - self._ticks[0]) / (self._ticks[-1] - self._ticks[0])
        return round(_BOTTOM - share * (_BOTTOM - _TOP))

    def _runs(self, line: Mapping[int, float]) -> list[list[Point]]:
        """Return a line's points for each run of consecutive years, so that it breaks where a year has no figure."""
        return [
            [(self._x(year), self._y(line[year])) for year in run]
            for is_held, run in groupby(self._years, line.__contains__)
            if is_held
        ]


def _ticks(values: Sequence[float]) -> list[float]:
    """Return round values for the grid lines, which cover all of `values`."""
    margin = max(_LEAST_SPAN - (max(values) - min(values)), 0) / 2
    low, high = min(values) - margin, max(values) + margin
    step = next((each for each in (0.2, 0.5, 1, 2, 5, 10) if 5 * each >= high - low), 20)
    return [step * each for each in range(math.floor(low / step), math.ceil(high / step) + 1)]
