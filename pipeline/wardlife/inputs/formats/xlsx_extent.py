"""Refuse an xlsx worksheet that spans too many cells.

A worksheet is loaded as a full rectangle, so a single value in a far corner could use up the memory.
"""

import re

from wardlife.core.errors import InputError, Problem
from wardlife.inputs.formats.xlsx_faults import column_index

MOST_CELLS = 100_000_000
MOST_CELLS_IF_SPARSE = 20_000_000
_SPARSE = 0.01
_WITH_VALUE = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]{1,3})(\d+)["'][^>]*(?<!/)>\s*<(?!/)""")


def refuse_if_too_large(xml: bytes, source: str) -> None:
    """Raise `InputError` if the filled cells in a worksheet's XML span too large a rectangle to load.

    The size that the worksheet states for itself is not used, since that includes cells that are only formatted.
    """
    if _extent_bound(xml) <= min(MOST_CELLS, MOST_CELLS_IF_SPARSE):
        return
    lowest = widest = (0, b"")
    count = 0
    for cell in _WITH_VALUE.finditer(xml):
        count += 1
        lowest = max(lowest, (int(cell[2]), cell[1] + cell[2]))
        widest = max(widest, (column_index(cell[1]) + 1, cell[1] + cell[2]))
    extent = lowest[0] * widest[0]
    limit = min(MOST_CELLS, MOST_CELLS_IF_SPARSE) if count < _SPARSE * extent else MOST_CELLS
    if extent > limit:
        corners = " and ".join(dict.fromkeys(address.decode() for _, address in (lowest, widest)))
        fault = (
            f"reaches {corners}, so spans {extent:,} cells, of which {count:,} hold something. "
            f"The limit is {limit:,} cells"
        )
        raise InputError(Problem(source, fault, remedy="Delete any stray cell, or name another sheet"))


def _extent_bound(xml: bytes) -> int:
    """Return a quick upper bound on the number of cells that a worksheet spans.

    The bound comes from the number of the last row and the length of the longest column name.
    """
    last = re.search(rb"""\sr=["'][A-Z]*(\d+)""", xml[max(xml.rfind(b" r="), 0) :])
    rows = int(last[1]) if last else 0
    for columns, longer in ((26, rb""" r=["'][A-Z]{2}"""), (702, rb""" r=["'][A-Z]{3}""")):
        if rows * 16_384 > MOST_CELLS_IF_SPARSE and not re.search(longer, xml):
            return rows * columns
    return rows * 16_384
