"""Widths, heights and printed pages. Widths are in digits of the font, and heights in points."""

import itertools
import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wardlife.publish.xlsx.content import Column, Line, Worksheet
from wardlife.publish.xlsx.limits import fits_in_cell
from wardlife_kernels.arrays import Ints

LINE_HEIGHT, TALLEST_ROW = 16, 409
WIDEST_NAME, WIDEST_PROSE = 30, 90

_NARROWEST, _MARGINS = 9, 3
_UNWRAPPED, _NEVER_WRAPPED = 0.95, 14
"""A share of a column's cells, and a width."""
_MOST_LINES = 20
"""Of a paragraph. The tallest row shows 25."""
_PAPER, _WIDEST_PAGE = 110, 164
"""What a sheet of A4 holds on its side, at full size and with type of 8 points."""
_NARROWEST_PAGE = 80
_LEAST_ROOM = 65
"""For a figure with its limits and notes, which stay together even if the type must be a little smaller."""


@dataclass(frozen=True)
class Layout:
    widths: list[int]
    page_starts: list[int]
    """The columns that begin each printed page after the first."""
    scale: int
    """Of the print, per cent."""
    lines: list[Line]
    """Those of the worksheet, each cut to fit."""

    @classmethod
    def of(cls, sheet: Worksheet) -> Self:
        if not sheet.columns:
            lines = [line._replace(text=text) for line in sheet.lines for text in paragraphs(line.text)]
            return cls([WIDEST_PROSE], [], 100, lines)
        *first, last = sheet.columns
        widths = [_width(column, WIDEST_NAME) for column in first]
        widths.append(_width(last, WIDEST_PROSE if sheet.prose else WIDEST_NAME))
        named = sum(widths[: sheet.naming])
        starts = list(_page_starts(sheet, widths))
        pages = [
            named + sum(widths[a:b]) for a, b in itertools.pairwise([sheet.naming, *starts, len(widths)])
        ]
        room = pages[0] if starts else max(pages[0], _PAPER)
        lines = [line._replace(text=text) for line in sheet.lines for text in _cut(line.text, room)]
        return cls(widths, starts, min(100, 100 * _PAPER // max(pages)), lines)

    @property
    def heading_row(self) -> int:
        """Counted from 1."""
        return len(self.lines) + 2


def paragraphs(text: str, width: int = WIDEST_PROSE) -> list[str]:
    """Text in parts that a row can show whole."""
    if len(text) <= _MOST_LINES * width and fits_in_cell(text):
        return [text]
    return textwrap.wrap(text, _MOST_LINES * width) or [""]


def height_of(lines: int) -> int:
    """LibreOffice does not work it out on opening."""
    return min(LINE_HEIGHT * lines + LINE_HEIGHT // 4, TALLEST_ROW)


def lines_of(text: str, width: int) -> int:
    return sum(len(textwrap.wrap(part, width - 1)) or 1 for part in text.split("\n"))


def lines_in_rows(columns: Sequence[Column], widths: Sequence[int]) -> Ints:
    """How many each row of a table needs. Wrapping leaves the ends of lines empty."""
    lines = np.ones(len(columns[0].values), np.int64)
    for column, width in zip(columns, widths, strict=True):
        if column.decimals is None:
            words = column.values.dictionary
            lengths, breaks = _lengths(words), pc.count_substring(words, "\n").to_numpy()
            needed = np.where(lengths > width - _MARGINS, -(-lengths // (width - _MARGINS - 1)), 1) + breaks
            if (needed > 1).any():
                lines = np.maximum(lines, pa.array(needed).take(column.values.indices).fill_null(1))
    return lines


def _lengths(words: pa.Array) -> Ints:
    """Small letters are narrower than digits, and capitals wider. A Chinese character has three bytes, and is two."""
    characters = np.maximum(pc.utf8_length(words).to_numpy(), pc.binary_length(words).to_numpy() * 2 / 3)
    capitals = pc.utf8_is_upper(words).to_numpy(zero_copy_only=False)
    return np.ceil(characters * np.where(capitals, 1.2, 0.92)).astype(np.int64)


def _width(column: Column, widest: int) -> int:
    if column.decimals is None:
        # A few long texts wrap, so that they do not widen every row.
        lengths = _lengths(column.values.dictionary)
        counts = np.bincount(column.values.indices.drop_null(), minlength=len(lengths))
        usual = np.quantile(lengths, _UNWRAPPED, weights=counts, method="inverted_cdf") if counts.any() else 0
        longest = int(max(usual, min(lengths.max(initial=len(column.missing)), _NEVER_WRAPPED)))
    else:
        longest = max(
            len(f"{end.as_py() or 0:,.{column.decimals}f}") for end in pc.min_max(column.values).values()
        )
    for_heading = max(*map(len, column.heading.split()), len(column.heading) // 4)
    return min(
        max(longest + _MARGINS, for_heading + _MARGINS - (column.decimals is not None), _NARROWEST), widest
    )


def _page_starts(sheet: Worksheet, widths: Sequence[int]) -> Iterator[int]:
    """A group is broken only if it fits no page, or would leave the first too narrow for the text above."""
    named = sum(widths[: sheet.naming])
    room, used, first = max(_WIDEST_PAGE - named, _LEAST_ROOM), 0, True
    for _, group in itertools.groupby(range(sheet.naming, len(widths)), lambda at: sheet.columns[at].group):
        members = list(group)
        edges = [members[0], members[-1] + 1]
        if sum(widths[at] for at in members) > room or (first and named + used < _NARROWEST_PAGE):
            edges[1:1] = [at for at in members[1:] if not sheet.columns[at].follows]
        for start, end in itertools.pairwise(edges):
            if used and used + sum(widths[start:end]) > room:
                yield start
                used, first = 0, False
            used += sum(widths[start:end])


def _cut(text: str, room: int) -> Iterator[str]:
    """Text above a table runs on over empty cells, and must end within a page. Sentences stay whole if they can."""
    line = ""
    for sentence in re.split(r"(?<=\.)\s+", text):
        if line and len(line) + len(sentence) >= room:
            yield from textwrap.wrap(line, room)
            line = ""
        line = f"{line} {sentence}".strip()
    yield from textwrap.wrap(line, room)
