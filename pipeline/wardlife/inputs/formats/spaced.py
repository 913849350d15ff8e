"""Read text whose columns are separated by spaces, as written by the Human Mortality Database and R's `write.table`."""

import re
from collections import Counter

import pyarrow as pa

from wardlife.config.inputs import Source
from wardlife.core.decoding import detect_encoding, open_text
from wardlife.core.errors import InputError, Problem
from wardlife.core.size_limits import refuse_if_line_too_long, refuse_if_too_wide
from wardlife.inputs.formats.delimited import check_text_extent, first_lines, read_text_grid
from wardlife.inputs.formats.format import FileFormat, InputSheet, TableFile
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.grid import CellGrid
from wardlife.inputs.table.input_rows import TextColumn

_CELL = re.compile(r'"(?:[^"\\]|\\.|"")*"|\S+')
_FEWEST_COLUMNS = 3


def _recognises(_file: TableFile, start: bytes) -> bool:
    """Return whether a file looks like columns separated by spaces.

    Most of its first lines must have the same number of cells, a digit, and none of the usual delimiters.
    """
    lines = [re.sub(r'"[^"]*"', "0", line) for line in first_lines(start) if line.strip()]
    widths = Counter(len(line.split()) for line in lines if re.fullmatch(r"[^,;|\t]*\d[^,;|\t]*", line))
    width, count = max(widths.items(), key=lambda item: item[1], default=(0, 0))
    return width >= _FEWEST_COLUMNS and 2 * count > len(lines)


def _load_sheet(file: TableFile, contract: Contract, settings: Source) -> InputSheet:
    if settings.delimiter:
        return InputSheet(read_text_grid(file, contract, settings), settings)
    encoding = detect_encoding(file.path, file.name, settings.encoding)
    with open_text(file.path, file.name, encoding) as text:
        content = text.read().rstrip("\x1a")
    line_ends = content.count("\n")
    characters = len(content) - line_ends - content.count(" ")
    check_text_extent(file.name, line_ends, _FEWEST_COLUMNS, characters)
    lines = content.split("\n")
    refuse_if_line_too_long(file.name, max(map(len, lines)))
    rows = [_CELL.findall(line) for line in lines]
    widths = Counter(len(row) for row in rows if row)
    width = max(widths, key=widths.__getitem__, default=0)
    if not width:
        raise InputError(Problem(file.name, "is empty"))
    refuse_if_too_wide(file.name, width)
    check_text_extent(file.name, line_ends, width, characters)
    whole = [number for number, row in enumerate(rows) if len(row) == width]
    named_rows = len(rows[0]) == width - 1 and lines[1].startswith('"')
    for number, row in enumerate(rows):
        if number == 0 and named_rows:
            row.append("")  # R gives no heading to the names of its rows.
        elif len(row) != width:
            if row and whole[0] < number <= whole[-1] + 1:
                fault = (
                    f"line {number + 1} has {len(row)} cells between spaces, where the others have {width}"
                )
                remedy = "A name that holds a space needs quotes, and no cell may be empty"
                raise InputError(Problem(file.name, fault, remedy=remedy))
            rows[number] = [lines[number], *[""] * (width - 1)]
    columns = [
        _unquoted(TextColumn.of(pa.array(cells[:-1] if not lines[-1] else cells)))
        for cells in zip(*rows, strict=True)
    ]
    grid = CellGrid(
        file.name,
        f"text in {encoding.upper()}, separated by spaces",
        columns,
        lambda row: f"line {row + 1}",
        delimiter=" ",
        encoding=encoding,
        ends_abruptly=bool(lines[-1]),
        header=settings.header_row and settings.header_row - 1,
    )
    return InputSheet(grid, settings)


def _unquoted(column: TextColumn) -> TextColumn:
    """Remove the quotation marks around each quoted cell of a column, and unescape those inside it."""
    quoted = (text for text in column.distinct if len(text) > 1 and text[0] == text[-1] == '"')
    return column.renamed({text: re.sub(r'[\\"]"', '"', text[1:-1]).strip() for text in quoted})


SPACED_TEXT = FileFormat.of_one_table(_recognises, _load_sheet)
