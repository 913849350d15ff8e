"""Helpers for wording messages, and blocks of plain text that are independent of how they will be displayed.

The terminal, an HTML page and a Prefect artifact each lay out a `TextBlock` in their own way.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from wardlife.core.language import message, number

SIMULATED = message("These figures come from simulated data. They describe no real place.")
NOT_RELEASED = message("This is a draft. It is not a release, and its figures are not for publication.")
BANNERS: dict[str, str] = {NOT_RELEASED: message("Draft."), SIMULATED: message("Simulated data.")}
"""The notes that are shown as a banner at the top of every page and worksheet, each mapped to its heading."""
LONGEST_CELL = 32_767
"""The most characters that Excel allows in a cell, as `excel_length` counts them."""


def banners_in(notes: Sequence[str]) -> tuple[str, ...]:
    """Return those of a release's notes that must be shown as banners: that it is a draft, or uses simulated data."""
    return tuple(note for note in BANNERS if note in notes)


@dataclass(frozen=True)
class TextTable:
    """A small table for display, whose cells are already formatted as text."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    numbers: Sequence[int] = ()
    """The indices of the columns that hold numbers, which are aligned to the right."""


@dataclass(frozen=True)
class TextBlock:
    """One section of a plain-text report: a title, some lines of text and a table, each of which is optional."""

    title: str = ""
    lines: Sequence[str] = ()
    table: TextTable | None = None


def counted(count: int, noun: str) -> str:
    """Format a count with its noun, adding "s" for the plural: "1 area", "1,200 areas"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def join_first_few(names: Sequence[str], most: int | None) -> str:
    """Join up to `most` names with commas, and say how many are left out: "A, B and 3 more".

    If `most` is None, every name is listed.
    """
    shown = names[:most]
    return ", ".join(shown) + (f" and {len(names) - len(shown):,} more" if len(shown) < len(names) else "")


def is_valid_unicode(given: str) -> bool:
    """Return whether a string is valid Unicode, and so can be written to a file.

    A command-line argument that was not in the terminal's encoding arrives with lone surrogates, which are not valid.
    """
    return not any("\ud800" <= character <= "\udfff" for character in given)


def format_expected_count(count: float) -> str:
    """Format an expected count: as a whole number if it is 10 or more, and otherwise with one decimal place."""
    return number(count, 0 if count >= 10 else 1)


def excel_length(text: str) -> int:
    """Return the length of a text as Excel counts it, in UTF-16 code units."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


def cell_address(row: int, column: int) -> str:
    """Return a spreadsheet's name for a cell, such as `AA7`, given its row and column counted from 0."""
    letters, number = "", column + 1
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"
