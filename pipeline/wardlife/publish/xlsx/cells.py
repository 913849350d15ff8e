"""Build the XML of a table's rows with Arrow, a column at a time.

A cell's "tail" is all of its XML that follows its address: its style, its value and its closing tag.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wardlife.publish.xlsx.content import SheetColumn
from wardlife.publish.xlsx.layout import lines_per_row, row_height
from wardlife.publish.xlsx.markup import Style, Styles, column_letters, escape_xml

CELLS_PER_PIECE = 200_000
_NEEDS_ESCAPING = r"[\x00-\x1f&<>\x{fffe}\x{ffff}]|_x|^ | $"
"""A pattern that finds the texts that need escaping, or that have a space at either end to preserve."""
_LONGEST_IN_TEXT_FORMAT = 255


def text_tail(text: str, style: int) -> str:
    """Return the XML that follows a text cell's address: its style number, its escaped text and its closing tag."""
    return f'" s="{style}" t="inlineStr"><is><t xml:space="preserve">{escape_xml(text)}</t></is></c>'


def column_style(column: SheetColumn, position: int) -> Style:
    """Return the style of the cells of a column, which is at `position` in its table, counting from 0."""
    if column.decimals is not None:
        return Style(_number_format(column.decimals), horizontal="right", rule="faint")
    # The format "@" keeps an edited cell from turning into a number, but older Excel shows long text in it as ###.
    number_format = "@" if column.longest_text <= _LONGEST_IN_TEXT_FORMAT else "General"
    return Style(number_format, link=column.links, indent=int(position > 0), wrap=True, rule="faint")


def table_rows(
    columns: Sequence[SheetColumn], widths: Sequence[int], first_row: int, styles: Styles
) -> Iterator[bytes]:
    """Yield the XML of a table's data rows, in pieces so that memory use does not grow with the table.

    `first_row` is the worksheet's number for the first data row, counting from 1.
    """
    tails = []
    for position, column in enumerate(columns):
        make_tails = _text_tails if column.decimals is None else _number_tails
        tails.append(make_tails(column, column_style(column, position), styles))
    lines = lines_per_row(columns, widths)
    heights = [f'" ht="{row_height(count)}" customHeight="1">' for count in range(2, lines.max() + 1)]
    openings = pa.array(['">', *heights])
    size = max(CELLS_PER_PIECE // len(columns), 1)
    for start in range(0, len(lines), size):
        rows = slice(start, min(start + size, len(lines)))
        numbers = pa.array(np.arange(rows.start, rows.stop) + first_row).cast(pa.string())
        parts = ['<row r="', numbers, openings.take(lines[rows] - 1)]
        for position, tails_of in enumerate(tails):
            parts += [f'<c r="{column_letters(position)}', numbers, tails_of(rows)]
        xml = _joined(*parts, "</row>")
        _, offsets, characters = xml.buffers()
        yield characters[: np.frombuffer(offsets, np.int32)[len(xml)]]


def _joined(*parts: str | pa.Array) -> pa.Array:
    """Concatenate texts and arrays of text, element by element. An element is null where any part is null."""
    typed = (pa.scalar(part, pa.string()) if isinstance(part, str) else part for part in (*parts, ""))
    return pc.binary_join_element_wise(*typed)


def _text_tails(column: SheetColumn, style: Style, styles: Styles) -> Callable[[slice], pa.Array]:
    """Return a function that gives, for a slice of a text column's rows, the XML after each cell's address."""
    words, number = column.values.dictionary.cast(pa.string()), styles.number(style)
    awkward = pc.match_substring_regex(words, _NEEDS_ESCAPING)
    tails = pc.replace_with_mask(
        _joined(f'" s="{number}" t="inlineStr"><is><t>', words, "</t></is></c>"),
        awkward,
        pa.array([text_tail(text, number) for text in words.filter(awkward).to_pylist()], pa.string()),
    )
    tails = pa.concat_arrays([tails, pa.array([text_tail(column.missing, number)])])
    return lambda rows: tails.take(column.values.indices[rows].fill_null(len(words)))


def _number_tails(column: SheetColumn, style: Style, styles: Styles) -> Callable[[slice], pa.Array]:
    """Return a function that gives, for a slice of a number column's rows, the XML after each cell's address."""

    def opening(style: Style) -> str:
        return f'" s="{styles.number(style)}"><v>'

    usual, missing = opening(style), text_tail(column.missing, styles.number(style))
    if (decimals := column.decimals_by_row) is not None:
        formats = map(_number_format, range(decimals.max() + 1))
        openings = pa.array([opening(replace(style, number_format=each)) for each in formats])

    def tails(rows: slice) -> pa.Array:
        start = usual if decimals is None else openings.take(decimals[rows])
        cells = _joined(start, column.values[rows].cast(pa.string()), "</v></c>")
        return cells.fill_null(missing) if cells.null_count else cells

    return tails


def _number_format(decimals: int) -> str:
    return f"#,##0.{'0' * decimals}".rstrip(".")
