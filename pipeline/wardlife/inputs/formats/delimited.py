"""Read CSV and other delimited text (separated by tabs, semicolons or bars), using DuckDB to parse it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow.compute as pc

from wardlife.config.inputs import Source
from wardlife.core.decoding import BLOCK, detect_encoding, open_text
from wardlife.core.disk_faults import unreadable_file
from wardlife.core.errors import InputError, Problem
from wardlife.core.scratch import scratch_folder
from wardlife.core.size_limits import (
    LONGEST_LINE,
    refuse_if_line_too_long,
    refuse_if_too_empty,
    refuse_if_too_wide,
)
from wardlife.core.unpacking import detect_compression
from wardlife.inputs.formats.database import query, sql_literal, sql_path
from wardlife.inputs.formats.format import FileFormat, InputSheet, TableFile
from wardlife.inputs.formats.quoting import is_well_quoted, repair_quotes, rest_of_cell
from wardlife.inputs.layout.header import is_plain_header, score_header
from wardlife.inputs.table.contract import Contract
from wardlife.inputs.table.grid import ROWS_SEARCHED, CellGrid
from wardlife.inputs.table.input_rows import TextColumn
from wardlife_kernels.arrays import Ints

DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_SAMPLE_LINES = 3 * ROWS_SEARCHED
_CELLS_SCORED = 500
"""The number of cells, at the start of a line, by which it is judged as a row of headings."""
_SHORTEST_PADDING = 256
"""The number of empty cells at the end of a line from which they are removed before the line is parsed."""
_ROWS_RESERVED = 2048
"""The number of rows for which DuckDB takes memory, however few a file has."""


@dataclass
class _TextScan:
    """Facts about a text file that are gathered in one pass, before DuckDB parses the file."""

    lines: int = 0
    characters: int = 0
    """The number of characters other than delimiters and line ends."""
    quoted: bool = False
    regular: bool = True
    """Whether DuckDB can read the file as it is, and return a row for every line."""
    ends_abruptly: bool = False


def first_lines(start: bytes) -> list[str]:
    """Split the first bytes of a file into lines, keeping only their ASCII characters.

    That is enough to recognise a text format, whatever the file's encoding.
    """
    return re.split(r"\r\n?|\n", start.replace(b"\0", b"").decode("ascii", "ignore"))


def read_text_grid(given: TableFile, contract: Contract, settings: Source) -> CellGrid:
    """Read a delimited text file into a grid of cells, detecting its encoding and its delimiter.

    Raises `InputError` if the file is empty, is not text, is oversized or has an unclosed quotation mark.
    """
    file, source = given.path, given.name
    encoding = detect_encoding(file, source, settings.encoding)
    with open_text(file, source, encoding) as text:
        start = text.read(BLOCK) + _rest_of_line(text, source)
    sample = list(islice(io.StringIO(start), _SAMPLE_LINES + (settings.header_row or 0)))
    if not "".join(sample).strip():
        raise InputError(Problem(source, "is empty"))
    delimiter = settings.delimiter or _detect_delimiter(sample, contract, settings)
    sample = [_without_padding(line, delimiter) for line in sample]
    width = max(map(len, _split_sample(sample, delimiter)), default=1)
    refuse_if_too_wide(source, width)
    scan = _scan(file, source, encoding, delimiter)
    check_text_extent(source, scan.lines, width, scan.characters)
    with _regular_copy(file, source, encoding, delimiter, scan) as path:
        # One extra column is read, to reveal any row that has too many cells.
        columns = _parse(path, source, delimiter, width + 1, scan)
    lines = _trim_and_number_rows(columns, source, delimiter, scan)
    form = f"{detect_compression(file)} text in {encoding.upper().replace('-SIG', ' with a mark')}, ".lstrip()
    form += f"separated by {DELIMITERS.get(delimiter, repr(delimiter))}"
    row = settings.header_row
    return CellGrid(
        source,
        form + ", with no line end after the last line" * scan.ends_abruptly,
        columns,
        lambda row: f"line {row + 1 if lines is None else lines[row]}",
        delimiter=delimiter,
        ends_abruptly=scan.ends_abruptly,
        encoding=encoding,
        header=row and (row - 1 if lines is None else int(np.searchsorted(lines, row))),
    )


def check_text_extent(source: str, lines: int, width: int, characters: int) -> None:
    """Raise `InputError` if a text has too few characters for a table of so many lines and columns."""
    claim, remedy = f"has {lines:,} lines and up to {width:,} columns", "Delete any stray cell or empty lines"
    refuse_if_too_empty(source, max(lines, _ROWS_RESERVED) * (width + 1), characters, claim, remedy)


def _rest_of_line(text: IO[str], source: str) -> str:
    """Read to the end of the current line. Raises `InputError` if the line is too long to be a row of a table."""
    rest = text.readline(LONGEST_LINE + 1)
    refuse_if_line_too_long(source, len(rest))
    return rest


def _without_padding(block: str, delimiter: str) -> str:
    """Remove the long runs of empty cells with which a spreadsheet may pad each line to its full width."""
    padding = delimiter * _SHORTEST_PADDING
    if padding not in block:
        return block
    lines = block.split("\n")
    return "\n".join(line.rstrip(delimiter) + delimiter if line.endswith(padding) else line for line in lines)


def _read_blocks(file: Path, source: str, encoding: str, delimiter: str, scan: _TextScan) -> Iterator[str]:
    """Yield a file's text in large blocks of whole lines, extending a block that ends inside a quoted cell.

    At the end, `scan.regular` (whether the file can be parsed without a cleaned copy) is set to False unless the line
    ends were all LF or all CRLF, and no padding was removed.
    """
    with open_text(file, source, encoding) as text:
        while block := text.read(BLOCK) + _rest_of_line(text, source):
            unpadded = _without_padding(block, delimiter)
            scan.regular &= len(unpadded) == len(block)
            yield unpadded + rest_of_cell(unpadded, text)
        scan.regular &= text.newlines in ("\n", "\r\n")


def _scan(file: Path, source: str, encoding: str, delimiter: str) -> _TextScan:
    """Read a text file once, to count its lines and to find out whether DuckDB can parse it as it is."""
    scan = _TextScan(regular=encoding in ("utf-8", "utf-8-sig") and not detect_compression(file))
    for block in _read_blocks(file, source, encoding, delimiter, scan):
        if "\x00" in block:
            message = "holds zero bytes: it is damaged, or is not text, Parquet or a workbook"
            raise unreadable_file(source, message)
        scan.regular &= not (block[0] == "\n" or "\n\n" in block or "\x1a" in block)
        block = block.replace("\x1a", "")
        scan.quoted |= '"' in block
        scan.regular = scan.regular and is_well_quoted(block, delimiter)
        scan.ends_abruptly = block[-1:] not in ("\n", "")
        line_ends = block.count("\n")
        scan.lines += line_ends + scan.ends_abruptly
        scan.characters += len(block) - line_ends - block.count(delimiter)
    return scan


@contextmanager
def _regular_copy(file: Path, source: str, encoding: str, delimiter: str, scan: _TextScan) -> Iterator[Path]:
    """Yield the path of a file that DuckDB can parse: the file itself, or else a temporary cleaned copy.

    The copy is uncompressed UTF-8 with its quoting repaired. Each empty line gets a delimiter, so that DuckDB keeps
    the line as a row.
    """
    if scan.regular:
        yield file
        return
    with scratch_folder() as folder:
        copy = folder / "regular.csv"
        with copy.open("w", encoding="utf-8", newline="") as out:
            line = 1
            for block in _read_blocks(file, source, encoding, delimiter, scan):
                block = repair_quotes(block.replace("\x1a", ""), delimiter, source, line)
                line += block.count("\n")
                has_empty_line = block[:1] == "\n" or "\n\n" in block
                out.write(re.sub(r"(?m)^\n", lambda _: delimiter + "\n", block) if has_empty_line else block)
        yield copy


def _split_sample(lines: list[str], delimiter: str) -> list[list[str]]:
    """Split sample lines into cells, stopping at the first line that cannot be parsed."""
    rows = []
    # An unclosed quotation mark can make a cell too long. The full parse reports that.
    with suppress(csv.Error):
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " "):
            rows.append(row)
    return rows


def _detect_delimiter(sample: list[str], contract: Contract, settings: Source) -> str:
    """Choose the delimiter that makes some line of the sample look most like a row of column headings.

    A first line such as `sep=;` is obeyed. A tie goes to the delimiter that gives the most rows of equal length.
    One that gives far fewer such rows than another is ruled out, since it splits only titles or notes.
    """
    if is_plain_header(sample[0].strip().split(","), contract):
        return ","
    if stated := re.fullmatch(r'"?sep=(.)"?\s*', sample[0]):
        return stated[1]

    def fit(delimiter: str) -> tuple[int, int]:
        rows = [row for row in _split_sample(sample, delimiter) if len(row) > 1]
        alike = max(Counter(map(len, rows)).values(), default=0)
        top = ([cell.strip() for cell in row[:_CELLS_SCORED]] for row in rows[:ROWS_SEARCHED])
        return max((score_header(row, contract, settings) for row in top), default=0), alike

    fits = {delimiter: fit(delimiter) for delimiter in DELIMITERS}
    most_alike = max(alike for _, alike in fits.values())
    return max((each for each in fits if 5 * fits[each][1] >= most_alike), key=fits.__getitem__)


def _parse(path: Path, source: str, delimiter: str, width: int, scan: _TextScan) -> list[TextColumn]:
    """Parse a delimited file with DuckDB into `width` columns of untrimmed text."""
    names = ", ".join(f"c{position}: 'VARCHAR'" for position in range(width))
    sql = f"""
        FROM read_csv({sql_path(path)}, columns = {{{names}}}, delim = {sql_literal(delimiter)}, quote = '"',
            escape = '"', header = false, auto_detect = false, null_padding = true, strict_mode = false,
            compression = 'none', hive_partitioning = false, parallel = {not scan.quoted})"""
    chunks: list[list[TextColumn]] = [[] for _ in range(width)]
    for batch in query(source, sql):
        for held, cells in zip(chunks, batch.columns, strict=True):
            held.append(TextColumn.of(cells, trim=False))
    return [TextColumn.joined(chunks.pop(0)) for _ in range(width)]


def _trim_and_number_rows(
    columns: list[TextColumn], source: str, delimiter: str, scan: _TextScan
) -> Ints | None:
    """Trim the cells of `columns` in place, and return the line number on which each row starts.

    Returns None if every row is a single line. Raises `InputError` if the rows do not account for every line of the
    file, or if a quoted cell seems to have swallowed other rows.
    """
    rows, lines = len(columns[0]), None
    extra, swallowing = np.zeros(rows, np.int32), np.zeros(rows, bool)
    whole_row = rf"\n([^\n{re.escape(delimiter)}]*{re.escape(delimiter)}){{{min(len(columns) - 2, 3)}}}"
    for position, column in enumerate(columns):
        breaks = pc.count_substring(column.dictionary, "\n").to_numpy()
        if breaks.any():
            extra += breaks[column.codes]
            swallowing |= column.matches(whole_row) & column.matches(
                rf"{re.escape(delimiter)}[\d.]+\n|\n[^ ]*\d[^ ]*{re.escape(delimiter)}[^ ]"
            )
        columns[position] = column.trimmed()
    if extra.any():
        lines = np.arange(1, rows + 1) + np.cumsum(extra) - extra
    if swallowing.any() or rows + extra.sum() != scan.lines:
        row = int(swallowing.argmax()) if swallowing.any() else max(rows - 1, 0)
        message = (
            "a quotation mark is opened and not closed, so that rows run together, or the file is cut off"
        )
        raise InputError(Problem(source, f"{message}. See line {row + 1 if lines is None else lines[row]}"))
    return lines


def _load_sheet(file: TableFile, contract: Contract, settings: Source) -> InputSheet:
    return InputSheet(read_text_grid(file, contract, settings), settings)


DELIMITED_TEXT = FileFormat.of_one_table(
    lambda _file, _start: True, _load_sheet, (".csv", ".tsv", ".txt", ".gz")
)
