"""Repair CSV cells that are wrongly quoted, before DuckDB parses them.

From a cell such as `"Old" Town`, DuckDB would drop the quotation marks and the last letter.
"""

import re
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc

from wardlife.core.errors import InputError, Problem

_MOST_LINES_IN_A_CELL = 100


def rest_of_cell(block: str, text: IO[str]) -> str:
    """Read and return the further lines of `text` that complete a quoted cell left open at the end of `block`.

    Returns "" if no cell is open, and gives up after 100 lines.
    """
    rest, marks = "", block.count('"')
    for _ in range(_MOST_LINES_IN_A_CELL):
        if marks % 2:
            line = text.readline()
            rest, marks = rest + line, marks + line.count('"')
    return rest


def is_well_quoted(block: str, delimiter: str) -> bool:
    """Return whether each cell in a block of CSV text has no quotation marks or is quoted in the standard way."""
    if '"' not in block:
        return True
    between = rf"\x{ord(delimiter):02x}\n"
    cell = rf'("([^"]|"")*"|[^"{between}]*)'
    return pc.match_substring_regex(pa.scalar(block), rf"^({cell}[{between}])*{cell}$").as_py()


def repair_quotes(block: str, delimiter: str, source: str, first_line: int) -> str:
    """Return a block of CSV text with each cell such as `"Old" Town` quoted properly, so that it is read whole.

    An unclosed quotation mark raises `InputError`. `first_line` is the line number at which the block starts.
    """
    if is_well_quoted(block, delimiter):
        return block
    between = rf"\x{ord(delimiter):02x}\n"
    space = "" if delimiter == " " else " ?"
    cell = rf'(?<![^{between}]){space}("(?:[^"]++|"")*+")((?:[^"{between}]++|"[^"\n]*+")*+)("?)'

    def repair_cell(match: re.Match[str]) -> str:
        quotation, after, unclosed = match.groups()
        if unclosed:
            line = first_line + block.count("\n", 0, match.start())
            message = "a quotation mark is opened and not closed, or one inside a cell is not doubled"
            raise InputError(Problem(source, f"{message}. See line {line}"))
        if not after.strip():
            return match[0]
        text = quotation + after.rstrip()
        if text.endswith('"') and quotation[-2] in ' ("\\':
            text = text[1:-1].replace('\\"', '"')
        return '"' + text.replace('"', '""') + '"'

    return re.sub(cell, repair_cell, block)
