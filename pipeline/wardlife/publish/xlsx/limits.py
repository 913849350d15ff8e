"""Keep worksheets within Excel's limits: split a long table, shorten a label, and refuse what cannot be made to fit."""

from collections.abc import Iterator
from dataclasses import replace

import pyarrow.compute as pc

from wardlife.core.errors import Problem, refuse_if_any
from wardlife.core.language import _
from wardlife.core.text import LONGEST_CELL, excel_length
from wardlife.publish.xlsx.content import SheetColumn, Worksheet

MOST_ROWS = 1_048_000
"""The most rows that one worksheet's table may have. Excel allows 576 more, which are left for the text above it."""
MOST_CELLS = 20_000_000
"""The most cells that one worksheet's table may have, which keeps its XML to a gigabyte or two."""
MOST_COLUMNS, MOST_LINKS = 16_384, 65_530
LONGEST_LABEL, LONGEST_NAME = 255, 31
"""Excel's limits on the characters in a heading, page header or property, and in a worksheet's name."""
MOST_LINE_BREAKS = 253
"""The most line breaks that Excel allows in one cell."""
LARGEST_PLAIN_MEMBER = 2**31 - 1
"""The most bytes that `zipfile` writes to one member of an archive without the ZIP64 extensions."""
_MARKUP_BYTES = 80
"""A generous allowance for the XML of one cell, apart from its text."""


def needs_zip64(sheet: Worksheet) -> bool:
    """Return whether a worksheet's XML might be too large for a zip file without the ZIP64 extensions.

    `zipfile` must be told before it writes the member. Other worksheets do without ZIP64, which some older
    spreadsheet programs cannot read.
    """
    row = sum(_MARKUP_BYTES + column.longest_text for column in sheet.columns)
    return sheet.row_count * row > LARGEST_PLAIN_MEMBER


def fits_in_cell(text: str) -> bool:
    """Return whether a text is within Excel's limits on the characters and the line breaks of one cell."""
    return excel_length(text) <= LONGEST_CELL and text.count("\n") <= MOST_LINE_BREAKS


def shorten_label(text: str, most: int = LONGEST_LABEL) -> str:
    """Put a text on one line and, if it has over `most` characters, cut it to that length with an ellipsis."""
    text = " ".join(text.split())
    if excel_length(text) <= most:
        return text
    return text.encode("utf-16-le", "surrogatepass")[: 2 * (most - 1)].decode("utf-16-le", "ignore") + "…"


def split_long_table(sheet: Worksheet) -> list[Worksheet]:
    """Split a worksheet whose table has too many rows or cells into several. The first keeps the original name."""
    size = min(MOST_ROWS, MOST_CELLS // len(sheet.columns))
    parts = [slice(start, start + size) for start in range(0, sheet.row_count, size)]
    if len(parts) == 1:
        return [sheet]
    return [
        replace(
            sheet,
            # Translators: the name of a worksheet that continues another.
            name=_("{sheet}_part_{part}", sheet=sheet.name, part=part) if part > 1 else sheet.name,
            title=_("{title} (part {part} of {parts})", title=sheet.title, part=part, parts=len(parts)),
            columns=[_slice_column(column, rows) for column in sheet.columns],
        )
        for part, rows in enumerate(parts, 1)
    ]


def _slice_column(column: SheetColumn, rows: slice) -> SheetColumn:
    exception = column.exception and (column.exception[0], column.exception[1][rows])
    return replace(column, values=column.values[rows], exception=exception)


def refuse_unless_within_limits(sheet: Worksheet, file_name: str) -> None:
    """Raise an `InputError` that lists each of Excel's limits that a worksheet exceeds, if there are any."""
    remedy = "Shorten it, or take xlsx out of formats under [publish]"
    refuse_if_any(
        Problem(file_name, f"worksheet {sheet.name} {fault}", remedy=remedy, setting="formats")
        for fault in _exceeded_limits(sheet)
    )


def _exceeded_limits(sheet: Worksheet) -> Iterator[str]:
    """Yield a phrase for each of Excel's limits that a worksheet exceeds."""
    sizes = {
        "rows": (sheet.row_count, MOST_ROWS),
        "columns": (len(sheet.columns), MOST_COLUMNS),
        "links": (sheet.row_count * sum(column.links for column in sheet.columns), MOST_LINKS),
    }
    texts = {"its title": [sheet.title]}
    for column in sheet.columns:
        if column.decimals is None:
            words = column.values.dictionary
            too_long = pc.greater(pc.binary_length(words), LONGEST_CELL)
            texts[f"the column {column.heading}"] = words.filter(too_long).to_pylist()
    for place, long in texts.items():
        for text in long:
            sizes[f"characters in {place}, from {text[:30]!r}"] = excel_length(text), LONGEST_CELL
    for what, (size, most) in sizes.items():
        if size > most:
            yield f"would have {size:,} {what}, where Excel allows {most:,}"
