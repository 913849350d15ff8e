"""Compute the coordinates of the lines and labels of a small SVG chart, for the page that reviews the input data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from wardlife.core.doubts import Chart
from wardlife.core.text import TextTable

_STYLES = ("first", "second", "third")
_TOP, _BOTTOM = 12, 182
_LETTER_WIDTH = 7


@dataclass(frozen=True)
class ChartLine:
    """One line of a chart: its name, its CSS class, and the SVG paths of the line and of its dots."""

    name: str
    style: str
    path: str
    dots: str


class ChartLayout:
    """A chart laid out in SVG coordinates, with its axis labels, grid lines, data lines and a table of its numbers."""

    width, height, left, right = 420, 210, 70, 412

    def __init__(self, chart: Chart) -> None:
        self.title, self._logarithmic = chart.title, chart.logarithmic
        every = {**chart.series, **chart.guides}
        self._ticks = _ticks(np.concatenate([*every.values()]), chart.logarithmic)
        step = (self.right - self.left) / len(chart.labels)
        self._xs = [round(self.left + step * (position + 0.5)) for position in range(len(chart.labels))]
        texts = [str(label) for label in chart.labels]
        stride = math.ceil(_LETTER_WIDTH * (max(map(len, texts)) + 1) / step)
        # Count back from the last label, so that the open age band or the latest year is always shown.
        self.labels = list(zip(self._xs, texts, strict=True))[::-stride]
        self.levels = [(self._y(tick), _number(tick)) for tick in self._ticks]
        styles = dict(zip(chart.series, cycle(_STYLES)))
        # Where each series has a guide of its own, the two share a colour.
        paired = len(chart.guides) == len(chart.series) > 1 and all(
            map(str.startswith, chart.guides, chart.series)
        )
        colours = cycle(_STYLES if paired else [""])
        styles |= {name: f"guide {next(colours)}".strip() for name in chart.guides}
        self.lines = [self._line(name, styles[name], values) for name, values in every.items()]
        rows = [(text, *map(_number, row)) for text, *row in zip(texts, *every.values(), strict=True)]
        self.numbers = TextTable(("for", *every), rows, numbers=range(1, len(every) + 1))

    def _y(self, value: float) -> int:
        """Convert a value to its vertical coordinate. On a logarithmic scale, 0 is put on the lowest grid line."""
        if self._logarithmic:
            steps = math.log10(value / self._ticks[1]) + 1 if value > 0 else 0
            share = steps / (len(self._ticks) - 1)
        else:
            share = value / self._ticks[-1]
        return round(_BOTTOM - share * (_BOTTOM - _TOP))

    def _line(self, name: str, style: str, values: Sequence[float]) -> ChartLine:
        """Convert a series of values to a line of the chart, skipping missing values.

        Each point is marked with a dot, except in a guide that has more than one point.
        """
        points = [f"{x} {self._y(y)}" for x, y in zip(self._xs, values, strict=True) if math.isfinite(y)]
        dotted = not style.startswith("guide") or len(points) == 1
        dots = "".join(f"M{point}h0" for point in points if dotted)
        return ChartLine(name, style, "M" + "L".join(points) if points else "", dots)


def _ticks(values: np.ndarray, logarithmic: bool) -> list[float]:
    """Return the values at which a chart has grid lines, from 0 to a round number that covers all of `values`."""
    positive = values[np.isfinite(values) & (values > 0)]
    least, most = (positive.min(), positive.max()) if positive.size else (1, 1)
    if logarithmic:
        powers = range(math.floor(math.log10(least)), math.ceil(math.log10(most)) + 1)
        return [0, *(10.0**power for power in powers)]
    unit = 10.0 ** math.floor(math.log10(most / 5))
    step = next(unit * times for times in (1, 2, 5, 10) if 5 * unit * times >= most)
    return [step * position for position in range(math.ceil(most / step) + 1)]


def _number(value: float) -> str:
    """Format a number in whole units from 100, and to three digits below that. A missing value is left blank."""
    if not math.isfinite(value):
        return ""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
