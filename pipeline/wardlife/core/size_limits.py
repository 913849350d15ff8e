"""Refuse a file that asks for far more memory than its contents justify, before that memory is taken.

A large file is not a fault, so the limits are mostly on proportions: how far a file unpacks, and how much of its table
is empty. Each reader calls these functions as soon as it knows the size that a file claims.
"""

from wardlife.core.errors import InputError, Problem

MOST_COLUMNS = 20_000
LONGEST_LINE = 8_000_000
MOST_CELLS = 100_000_000
"""The most cells in a table that must be built as a full rectangle, as a worksheet is."""
CELLS_ALWAYS_ALLOWED = 20_000_000
"""The number of cells that a table may span, however few of them hold anything."""
_MOST_CELLS_PER_ITEM = 100
BYTES_ALWAYS_ALLOWED = 64_000_000
"""The size to which a file may unpack, however small it is."""
DEFLATE_RATIO, STRONG_RATIO = 250, 2_500
"""How many times over a larger file may unpack: with gzip or zip, and with a stronger method such as xz."""


def refuse_if_too_wide(source: str, columns: int) -> None:
    """Raise `InputError` if a table has too many columns. `source` is the file's name in messages."""
    if columns > MOST_COLUMNS:
        fault = f"has {columns:,} columns. The limit is {MOST_COLUMNS:,}"
        raise InputError(Problem(source, fault, remedy="Delete any stray cell, or give each count a row"))


def refuse_if_line_too_long(source: str, characters: int) -> None:
    """Raise `InputError` if a line of text is too long to be a row of a table, so that it need not be split."""
    if characters > LONGEST_LINE:
        fault = f"has a line of over {LONGEST_LINE:,} characters: it has too many columns, or is not a table"
        raise InputError(Problem(source, fault))


def refuse_if_too_empty(
    source: str,
    cells: int,
    held: int,
    claim: str,
    remedy: str,
    *,
    is_rectangle: bool = False,
    always_allowed: int | None = None,
) -> None:
    """Raise `InputError` if a table would have far more cells than its file could fill.

    `held` is the number of values in the file or, where that is not known, of its bytes. `claim` says what the file
    asks for, as in "reaches XFD9000". `is_rectangle` applies `MOST_CELLS` as well. `always_allowed`
    replaces `CELLS_ALWAYS_ALLOWED` for a format whose cells take more memory.
    """
    limit = max(always_allowed or CELLS_ALWAYS_ALLOWED, _MOST_CELLS_PER_ITEM * held)
    if cells > (limit := min(limit, MOST_CELLS) if is_rectangle else limit):
        fault = (
            f"{claim}, which makes {cells:,} cells. The limit, for a file that holds as much, is {limit:,}"
        )
        raise InputError(Problem(source, fault, remedy=remedy))


def refuse_if_inflated(source: str, unpacked: int, packed: int, most_ratio: int) -> None:
    """Raise `InputError` if `packed` bytes of a file unpack to far more bytes than a real table's would."""
    if unpacked > max(BYTES_ALWAYS_ALLOWED, most_ratio * packed):
        fault = f"unpacks to {unpacked / 1e6:,.0f} MB or more, over {most_ratio:,} times its packed size"
        raise InputError(Problem(source, fault, remedy="If it really is a table, give it uncompressed"))
