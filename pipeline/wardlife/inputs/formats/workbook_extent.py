"""Refuse a worksheet that spans too many cells, before it is loaded.

A worksheet is loaded as a full rectangle, so a single value in a far corner could use up the memory. The size that a
worksheet states for itself is not used, since that includes cells that are only formatted.
"""

import re
import struct
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import groupby
from operator import itemgetter

from wardlife.core.size_limits import CELLS_ALWAYS_ALLOWED, refuse_if_too_empty
from wardlife.core.text import cell_address
from wardlife.inputs.formats.xls_faults import xls_records
from wardlife.inputs.formats.xlsx_faults import column_index

CELLS_ALLOWED_IN_TWO_COPIES = 8_000_000
"""The cells that an xls or ods file may span, however empty. Its sheets are all loaded, and then one is copied."""
_XLSX_VALUE = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]{1,9})(\d{1,12})["'][^<>]*(?<!/)>\s*<(?!/)""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(\s[^<>]*|/?)>")
_XLS_START, _XLS_PASSWORD = 0x0809, 0x002F
_XLS_VALUES = {0x0006, 0x00BD, 0x00D6, 0x00FD, 0x0203, 0x0204, 0x0205, 0x027E}
"""The types of the xls records that hold a cell's value. Each starts with the cell's row and column."""


def check_xlsx_extent(xml: bytes, source: str) -> None:
    """Raise `InputError` if the filled cells in the XML of an xlsx worksheet span too large a rectangle."""
    if not _is_surely_small(xml):
        cells = ((int(cell[2]) - 1, column_index(cell[1])) for cell in _XLSX_VALUE.finditer(xml))
        _check_extent([(source, cells)])


def check_ods_extent(xml: bytes, source: str) -> None:
    """Raise `InputError` if the worksheets in the XML of an ods file are too large, since all are loaded at once."""
    sheets = groupby(_ods_cells(xml), itemgetter(0))
    named = ((f"{source}, sheet {name!r}", (cell[1:] for cell in cells)) for name, cells in sheets)
    _check_extent(named, CELLS_ALLOWED_IN_TWO_COPIES)


def check_xls_extent(file: bytes, source: str) -> None:
    """Raise `InputError` if the worksheets of an xls file are too large, since all are loaded at once."""
    sheets = groupby(_xls_cells(file), itemgetter(0))
    _check_extent(
        ((source, (cell[1:] for cell in cells)) for _, cells in sheets), CELLS_ALLOWED_IN_TWO_COPIES
    )


def _check_extent(
    sheets: Iterable[tuple[str, Iterable[tuple[int, int]]]], always_allowed: int | None = None
) -> None:
    """Raise `InputError` if the rectangles of some worksheets are too large together.

    Each worksheet is given as its name in messages, and the row and column, from 0, of each of its filled cells.
    """
    spanned = count = 0
    for source, cells in sheets:
        lowest = widest = (0, 0)
        for cell in cells:
            count += 1
            lowest, widest = max(lowest, cell), cell if cell[1] >= widest[1] else widest
        corners = " and ".join(dict.fromkeys(cell_address(*cell) for cell in (lowest, widest)))
        claim = "with the sheets before it, " * bool(spanned) + f"has {count:,} values and reaches {corners}"
        spanned += (lowest[0] + 1) * (widest[1] + 1)
        remedy = "Delete any stray cell, or save the table as CSV"
        refuse_if_too_empty(
            source, spanned, count, claim, remedy, is_rectangle=True, always_allowed=always_allowed
        )


def _is_surely_small(xml: bytes) -> bool:
    """Return whether an xlsx worksheet is within the limits, judged quickly by the lengths of its cells' addresses."""
    last = re.search(rb"""\sr=["'][A-Z]*(\d{1,12})""", xml[max(xml.rfind(b" r="), 0) :])
    row = last[1] if last else b"1"
    letters = sum(int(row) * columns <= CELLS_ALWAYS_ALLOWED for columns in (26, 702, 18_278))
    longer = rb""" r=["'](?:[A-Z]{%d}|[A-Z]*+\d{%d})""" % (letters + 1, len(row) + 1)
    return letters > 0 and not re.search(longer, xml)


def _ods_cells(xml: bytes) -> Iterator[tuple[str, int, int]]:
    """Yield the sheet, row and column of each filled cell of an ods file. A repeated cell gives its last place."""
    sheet, row, column = "", -1, -1
    for tag in _ODS_TAG.finditer(xml):
        if tag[1] == b"table":
            name = re.search(rb"""table:name=(["'])(.*?)\1""", tag[2])
            sheet, row = name[2].decode(errors="replace") if name else "", -1
        elif tag[1] == b"table-row":
            row, column = row + _repeats(tag[2]), -1
        else:
            column += _repeats(tag[2])
            if b"value" in tag[2] or b":formula" in tag[2]:
                yield sheet, row, column


@lru_cache(maxsize=1024)
def _repeats(attributes: bytes) -> int:
    """Return how many rows or cells of an ods file a tag with these attributes stands for."""
    stated = re.search(rb"""-repeated\s*=\s*["']\+?(\d{1,20})""", attributes)
    return int(stated[1]) if stated else 1


def _xls_cells(file: bytes) -> Iterator[tuple[int, int, int]]:
    """Yield the sheet's number, the row and the column of each filled cell of an xls file that has no password."""
    sheet = 0
    for kind, content in xls_records(file):
        if kind == _XLS_PASSWORD:
            return
        sheet += kind == _XLS_START
        if kind in _XLS_VALUES:
            row, column = struct.unpack_from("<HH", content)
            yield sheet, row, column
