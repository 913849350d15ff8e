"""Cells such as `"Old" Town`, from which DuckDB would drop the marks and the last letter."""

import re
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc

from wardlife.core.errors import InputError, Problem

_MOST_LINES_IN_A_CELL = 100


def rest_of_cell(block: str, text: IO[str]) -> str:
    """The further lines that close a quotation which the block leaves open."""
    rest, marks = "", block.count('"')
    for _ in range(_MOST_LINES_IN_A_CELL):
        if marks % 2:
            line = text.readline()
            rest, marks = rest + line, marks + line.count('"')
    return rest


def is_well_quoted(block: str, delimiter: str) -> bool:
    if '"' not in block:
        return True
    between = rf"\x{ord(delimiter):02x}\n"
    cell = rf'("([^"]|"")*"|[^"{between}]*)'
    return pc.match_substring_regex(pa.scalar(block), rf"^({cell}[{between}])*{cell}$").as_py()


def requoted(block: str, delimiter: str, source: str, first_line: int) -> str:
    """With the marks inside each such cell doubled, so that it is read whole."""
    if is_well_quoted(block, delimiter):
        return block
    between = rf"\x{ord(delimiter):02x}\n"
    space = "" if delimiter == " " else " ?"
    cell = rf'(?<![^{between}]){space}("(?:[^"]++|"")*+")((?:[^"{between}]++|"[^"\n]*+")*+)("?)'

    def mended(match: re.Match[str]) -> str:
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

    return re.sub(cell, mended, block)
