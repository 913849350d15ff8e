"""Excel's limits. A long table is split, and what cannot be is refused."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pyarrow.compute as pc

from wardlife.core.errors import InputError, Problem
from wardlife.publish.xlsx.content import Column, Worksheet

MOST_ROWS = 1_048_000
"""Of a table. Excel has 576 more, for what stands above it."""
MOST_CELLS = 20_000_000
"""Of a worksheet, which keeps its XML well under a zip file's 4 GB."""
MOST_COLUMNS, MOST_LINKS = 16_384, 65_530
LONGEST_TEXT, LONGEST_LABEL, LONGEST_NAME = 32_767, 255, 31
"""Of a cell; of a heading, footer or property; and of a worksheet's name."""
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


def length_of(text: str) -> int:
    """As Excel counts it, in units of UTF-16."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


def fits_in_cell(text: str) -> bool:
    """Return whether a text is within Excel's limits on the characters and the line breaks of one cell."""
    return length_of(text) <= LONGEST_TEXT and text.count("\n") <= MOST_LINE_BREAKS


def shortened(text: str, most: int = LONGEST_LABEL) -> str:
    """On one line."""
    text = " ".join(text.split())
    if length_of(text) <= most:
        return text
    return text.encode("utf-16-le", "surrogatepass")[: 2 * (most - 1)].decode("utf-16-le", "ignore") + "…"


def in_parts(sheet: Worksheet) -> list[Worksheet]:
    """The first keeps the name."""
    size = min(MOST_ROWS, MOST_CELLS // len(sheet.columns))
    parts = [slice(start, start + size) for start in range(0, sheet.row_count, size)]
    if len(parts) == 1:
        return [sheet]
    return [
        replace(
            sheet,
            name=f"{sheet.name}_part_{number}" if number > 1 else sheet.name,
            title=f"{sheet.title} (part {number} of {len(parts)})",
            columns=[_cut(column, rows) for column in sheet.columns],
        )
        for number, rows in enumerate(parts, 1)
    ]


def _cut(column: Column, rows: slice) -> Column:
    decimals = None if column.decimals_by_row is None else column.decimals_by_row[rows]
    return replace(column, values=column.values[rows], decimals_by_row=decimals)


def with_sound_headings(sheet: Worksheet) -> Worksheet:
    """Excel takes a file for damaged if two headings of a table differ only in case, or one is too long."""
    columns: dict[str, Column] = {}
    for column in sheet.columns:
        heading = first = shortened(column.heading, LONGEST_LABEL - len(f" ({MOST_COLUMNS})"))
        copies = 1
        while heading.casefold() in columns:
            copies += 1
            heading = f"{first} ({copies})"
        columns[heading.casefold()] = replace(column, heading=heading)
    return replace(sheet, columns=list(columns.values()))


def refuse_unless_within_limits(sheets: Sequence[Worksheet], file_name: str) -> None:
    advice = "Shorten it, or take xlsx out of formats under [publish]"
    if problems := [
        Problem(file_name, f"worksheet {sheet.name} {fault}. {advice}")
        for sheet in sheets
        for fault in _faults(sheet)
    ]:
        raise InputError(*problems)


def _faults(sheet: Worksheet) -> Iterator[str]:
    sizes = {
        "characters in its name": (length_of(sheet.name), LONGEST_NAME),
        "rows": (sheet.row_count, MOST_ROWS),
        "columns": (len(sheet.columns), MOST_COLUMNS),
        "links": (sheet.row_count * sum(column.links for column in sheet.columns), MOST_LINKS),
    }
    texts = {"its title": [sheet.title]}
    for column in sheet.columns:
        if column.decimals is None:
            words = column.values.dictionary
            texts[f"the column {column.heading}"] = words.filter(
                pc.greater(pc.binary_length(words), LONGEST_TEXT)
            ).to_pylist()
    for place, long in texts.items():
        sizes |= {
            f"characters in {place}, from {text[:30]!r}": (length_of(text), LONGEST_TEXT) for text in long
        }
    for what, (size, most) in sizes.items():
        if size > most:
            yield f"would have {size:,} {what}, where Excel allows {most:,}"
