"""Build the XML of a table's rows with Arrow, a column at a time.

A cell's "tail" is all of its XML that follows its address: its style, its value and its closing tag.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wardlife.publish.xlsx.content import SheetColumn
from wardlife.publish.xlsx.layout import lines_per_row, row_height
from wardlife.publish.xlsx.markup import Style, Styles, column_letters, escape_xml

CELLS_PER_PIECE = 50_000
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
    tails = [
        _cell_tails(column, styles.number(column_style(column, position)))
        for position, column in enumerate(columns)
    ]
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


def _cell_tails(column: SheetColumn, style: int) -> Callable[[slice], pa.Array]:
    """Return a function that gives, for a slice of a column's rows, the XML after each cell's address."""
    words = _text_tails(column.values.dictionary, style) if column.decimals is None else None

    def tails(rows: slice) -> pa.Array:
        values = column.values[rows]
        if words is None:
            cells = _joined(f'" s="{style}"><v>', values.cast(pa.string()), "</v></c>")
        else:
            cells = words.take(values.indices)
        if not cells.null_count:
            return cells
        if column.exception:
            text, is_exception = column.exception
            cells = pc.if_else(is_exception[rows], text_tail(text, style), cells)
        return cells.fill_null(text_tail(column.missing, style))

    return tails


def _text_tails(texts: pa.Array, style: int) -> pa.Array:
    """Return `text_tail` of each of an array of texts."""
    texts = texts.cast(pa.string())
    awkward = pc.match_substring_regex(texts, _NEEDS_ESCAPING)
    return pc.replace_with_mask(
        _joined(f'" s="{style}" t="inlineStr"><is><t>', texts, "</t></is></c>"),
        awkward,
        pa.array([text_tail(text, style) for text in texts.filter(awkward).to_pylist()], pa.string()),
    )


def _number_format(decimals: int) -> str:
    return f"#,##0.{'0' * decimals}".rstrip(".")
