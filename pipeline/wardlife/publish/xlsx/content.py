"""What a worksheet holds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import pyarrow as pa
import pyarrow.compute as pc

from wardlife_kernels.arrays import Ints


@dataclass(frozen=True)
class Column:
    heading: str
    values: pa.Array
    """Floats, or text as a dictionary array. Null where the cell shows `missing`."""
    missing: str
    decimals: int | None = None
    """Those shown, or None for text."""
    decimals_by_row: Ints | None = None
    """Where some rows show more."""
    group: str = ""
    """Neighbours of one group are printed on one page, if they fit."""
    follows: bool = False
    """Even if they do not, it is printed with the column before it."""
    links: bool = False
    """Each cell names a worksheet, and leads to it."""

    @classmethod
    def of_texts(cls, heading: str, texts: Iterable[str], missing: str) -> Self:
        values = pa.array([text or None for text in texts], pa.string())
        return cls(heading, values.dictionary_encode(), missing)

    @property
    def longest_text(self) -> int:
        """The size of the column's longest text in bytes of UTF-8, or 0 for a column of numbers."""
        return (pc.max(pc.binary_length(self.values.dictionary)).as_py() or 0) if self.decimals is None else 0


class Line(NamedTuple):
    text: str
    bold: bool = False
    is_heading: bool = False


@dataclass(frozen=True)
class Worksheet:
    name: str
    title: str
    lines: Sequence[Line]
    """Between the title and the table."""
    columns: Sequence[Column] = ()
    naming: int = 1
    """How many columns say which row is which. They are printed on every page."""
    prose: bool = False
    """Its last column holds sentences."""

    @property
    def row_count(self) -> int:
        return len(self.columns[0].values) if self.columns else 0
