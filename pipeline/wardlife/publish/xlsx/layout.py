"""Choose a worksheet's column widths, row heights and printed pages.

Widths are measured in digits of the font, and heights in points.
"""

import itertools
import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wardlife.publish.xlsx.content import SheetColumn, TextLine, Worksheet
from wardlife.publish.xlsx.limits import fits_in_cell
from wardlife_kernels.arrays import Ints

LINE_HEIGHT, TALLEST_ROW = 16, 409
WIDEST_NAME, WIDEST_PROSE = 30, 90

_NARROWEST, _MARGINS = 9, 3
_UNWRAPPED, _NEVER_WRAPPED = 0.95, 14
"""The share of a text column's cells that should fit on one line, and the length up to which all should."""
_MOST_LINES = 20
"""The most lines that a paragraph in one cell should take. Excel's tallest row shows 25."""
_PAPER, _WIDEST_PAGE = 110, 164
"""The width that a landscape A4 page holds at full size, and the width that it holds in 8-point type."""
_WIDEST_FIRST_PAGE = 188
"""The width that a page holds in 7-point type, which is used if the first would otherwise have no figures."""
_LEAST_ROOM = 65
"""The least width that a printed page allows for columns of figures.

A figure, its limits and its notes then stay together, even if the type must be a little smaller.
"""


@dataclass(frozen=True)
class SheetLayout:
    """How a worksheet is laid out: its column widths, its page breaks in print, and its wrapped text."""

    widths: list[int]
    page_starts: list[int]
    """The position of the column that begins each printed page after the first."""
    lines: list[TextLine]
    """The worksheet's lines of text, split so that each fits one row."""

    @classmethod
    def of(cls, sheet: Worksheet) -> Self:
        """Work out the layout of a worksheet from its content."""
        if not sheet.columns:
            lines = [line._replace(text=text) for line in sheet.lines for text in split_text(line.text)]
            return cls([WIDEST_PROSE], [], lines)
        *first, last = sheet.columns
        widths = [_column_width(column, WIDEST_NAME) for column in first]
        widths.append(_column_width(last, WIDEST_PROSE if sheet.prose else WIDEST_NAME))
        starts = list(_page_starts(sheet, widths))
        room = sum(widths[: starts[0]]) if starts else max(sum(widths), _PAPER)
        lines = [line._replace(text=text) for line in sheet.lines for text in _wrap_text(line.text, room)]
        return cls(widths, starts, lines)

    @property
    def heading_row(self) -> int:
        """The number of the row that holds the table's headings, counting from 1."""
        return len(self.lines) + 2


def split_text(text: str, width: int = WIDEST_PROSE) -> list[str]:
    """Split a text into parts, each short enough to be shown in one cell of a column of this width."""
    if len(text) <= _MOST_LINES * width and fits_in_cell(text):
        return [text]
    return textwrap.wrap(text, _MOST_LINES * width) or [""]


def row_height(lines: int) -> int:
    """Return the height in points of a row that shows this many lines of text, up to Excel's limit.

    Heights are written to the file because LibreOffice does not work them out on opening it.
    """
    return min(LINE_HEIGHT * lines + LINE_HEIGHT // 4, TALLEST_ROW)


def count_lines(text: str, width: int) -> int:
    """Return the number of lines that a text takes when it is wrapped in a column of this width."""
    return sum(len(textwrap.wrap(part, width - 1)) or 1 for part in text.split("\n"))


def lines_per_row(columns: Sequence[SheetColumn], widths: Sequence[int]) -> Ints:
    """Estimate how many lines of text each row of a table needs, allowing for space lost in wrapping."""
    lines = np.ones(len(columns[0].values), np.int64)
    for column, width in zip(columns, widths, strict=True):
        if column.decimals is None:
            words = column.values.dictionary
            lengths, breaks = _text_widths(words), pc.count_substring(words, "\n").to_numpy()
            needed = np.where(lengths > width - _MARGINS, -(-lengths // (width - _MARGINS - 1)), 1) + breaks
            if (needed > 1).any():
                lines = np.maximum(lines, pa.array(needed).take(column.values.indices).fill_null(1))
    return lines


def _text_widths(words: pa.Array) -> Ints:
    """Estimate the displayed width of each text, in digits of the font.

    Small letters are narrower than digits, and capitals are wider. A Chinese character takes three bytes, and is
    two digits wide.
    """
    characters = np.maximum(pc.utf8_length(words).to_numpy(), pc.binary_length(words).to_numpy() * 2 / 3)
    capitals = pc.utf8_is_upper(words).to_numpy(zero_copy_only=False)
    return np.ceil(characters * np.where(capitals, 1.2, 0.92)).astype(np.int64)


def _column_width(column: SheetColumn, widest: int) -> int:
    """Return a width, up to `widest`, that suits a column's heading and nearly all of its values."""
    if column.decimals is None:
        # A few long texts wrap, so that they do not widen every row.
        lengths = _text_widths(column.values.dictionary)
        counts = np.bincount(column.values.indices.drop_null(), minlength=len(lengths))
        usual = np.quantile(lengths, _UNWRAPPED, weights=counts, method="inverted_cdf") if counts.any() else 0
        longest = int(max(usual, min(lengths.max(initial=len(column.missing)), _NEVER_WRAPPED)))
    else:
        longest = max(
            len(f"{end.as_py() or 0:,.{column.decimals}f}") for end in pc.min_max(column.values).values()
        )
    for_heading = max(*map(len, column.heading.split()), len(column.heading) // 4)
    wanted = max(longest + _MARGINS, for_heading + _MARGINS - (column.decimals is not None), _NARROWEST)
    return min(wanted, widest)


def _page_starts(sheet: Worksheet, widths: Sequence[int]) -> Iterator[int]:
    """Yield the position of the column that begins each printed page after the first.

    Adjacent columns with the same `SheetColumn.group` are kept on one page, unless they fit on none. The first page,
    which has the title, always has some figures too.
    """
    named = sum(widths[: sheet.id_columns])
    room, used, has_figures = max(_WIDEST_PAGE - named, _LEAST_ROOM), 0, False
    positions = range(sheet.id_columns, len(widths))
    for _, group in itertools.groupby(positions, lambda at: sheet.columns[at].group):
        members = list(group)
        edges = [members[0], members[-1] + 1]
        if sum(widths[at] for at in members) > (room if has_figures else _WIDEST_FIRST_PAGE - named - used):
            edges[1:1] = [at for at in members[1:] if not sheet.columns[at].keep_with_previous]
        for start, end in itertools.pairwise(edges):
            if has_figures and used + sum(widths[start:end]) > room:
                yield start
                used = 0
            used += sum(widths[start:end])
            has_figures |= any(each.decimals is not None for each in sheet.columns[start:end])


def _wrap_text(text: str, room: int) -> Iterator[str]:
    """Split the text above a table into lines of at most `room` characters, keeping sentences whole if possible.

    Such text runs on over the empty cells beside it, and must end within the printed page.
    """
    line = ""
    for sentence in re.split(r"(?<=\.)\s+", text):
        if line and len(line) + len(sentence) >= room:
            yield from textwrap.wrap(line, room)
            line = ""
        line = f"{line} {sentence}".strip()
    yield from textwrap.wrap(line, room)
