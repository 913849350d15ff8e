"""Make any text into a name that Excel accepts for a worksheet, a table or a column."""

import itertools
import re
from collections.abc import Callable, Iterable
from dataclasses import replace

from wardlife.publish.xlsx.content import Worksheet
from wardlife.publish.xlsx.limits import LONGEST_LABEL, LONGEST_NAME, shorten_label

_NOT_IN_SHEET_NAME = re.compile(r"[\[\]:*?/\\\x00-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_RESERVED_SHEET_NAME = "History"


def sheet_name(wanted: str, taken: Iterable[str]) -> str:
    """Return the nearest name to `wanted` that a worksheet may have, given the names of the others."""
    name = _NOT_IN_SHEET_NAME.sub(" ", wanted)

    def numbered(copy: int) -> str:
        ending = f" ({copy})" if copy > 1 else ""
        return (shorten_label(name.strip("' "), LONGEST_NAME - len(ending)).strip("' ") or "_") + ending

    return _first_free(numbered, [_RESERVED_SHEET_NAME, *taken])


def table_name(wanted: str, taken: Iterable[str]) -> str:
    """Return the nearest name to `wanted` that a table may have, given the names of the others.

    It starts with a letter or `_`, and always has a `_`, so that it cannot be read as a cell's address.
    """
    name = "".join(
        each if (each.isalpha() and each <= "\uffff") or each in "0123456789" else "_"
        for each in wanted[: LONGEST_LABEL // 2]
    )
    name = _NOT_IN_SHEET_NAME.sub("_.", name)
    if "_" not in name or name[0].isdigit():
        name = f"_{name}"
    return _first_free(lambda copy: f"{name}_{copy}" if copy > 1 else name, taken)


def with_valid_headings(sheet: Worksheet) -> Worksheet:
    """Return the worksheet with its column headings shortened and numbered so that each is short and unique.

    Excel takes a file to be damaged if a table has a heading that is blank or too long, or two that differ only in
    case.
    """
    headings: list[str] = []
    for column in sheet.columns:
        headings.append(_heading(column.heading, headings))
    columns = [replace(column, heading=each) for column, each in zip(sheet.columns, headings, strict=True)]
    return replace(sheet, columns=columns)


def _heading(wanted: str, taken: Iterable[str]) -> str:
    heading = shorten_label(wanted, LONGEST_LABEL - len(" (16384)")) or "_"
    return _first_free(lambda copy: f"{heading} ({copy})" if copy > 1 else heading, taken)


def _first_free(numbered: Callable[[int], str], taken: Iterable[str]) -> str:
    """Return the first of `numbered(1)`, `numbered(2)` and so on that differs from those taken by more than case."""
    used = {each.casefold() for each in taken}
    return next(name for name in map(numbered, itertools.count(1)) if name.casefold() not in used)
