"""The content of a worksheet, as the xlsx writer takes it: a title, lines of text and the columns of a table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wardlife_kernels.arrays import Bools


@dataclass(frozen=True)
class SheetColumn:
    """One column of a worksheet's table: its heading, its values, and how they are shown and printed."""

    heading: str
    values: pa.Array
    """The cells' values: an array of floats, or a dictionary array of texts. A null is shown as `missing`."""
    missing: str
    """The text that is shown in a cell that has no value, such as `[x]`."""
    decimals: int | None = None
    """The number of decimal places shown, or None for a column of text."""
    exception: tuple[str, Bools] | None = None
    """Another text, with whether each row shows it in place of `missing`. Those rows must have no value."""
    group: str = ""
    """The name of the column's group. Adjacent columns of one group are printed on one page, if they fit."""
    keep_with_previous: bool = False
    """Whether the column is printed on the same page as the one before it, even if their group must be split."""
    links: bool = False
    """Whether each cell holds the name of a worksheet, and is a hyperlink to that worksheet."""

    @classmethod
    def of_texts(cls, heading: str, texts: Iterable[str], missing: str) -> Self:
        """Make a column from texts. An empty text is shown as `missing`."""
        values = pa.array([text or None for text in texts], pa.string())
        return cls(heading, values.dictionary_encode(), missing)

    @property
    def missing_texts(self) -> set[str]:
        """The texts that are shown in those of the column's cells that have no value."""
        text, rows = self.exception or ("", np.False_)
        count = int(rows.sum())
        return {*[text] * (count > 0), *[self.missing] * (self.values.null_count > count)}

    @property
    def longest_text(self) -> int:
        """The size of the column's longest text in bytes of UTF-8, or 0 for a column of numbers."""
        return (pc.max(pc.binary_length(self.values.dictionary)).as_py() or 0) if self.decimals is None else 0


class TextLine(NamedTuple):
    """A line or paragraph of text below a worksheet's title. Bold lines are also printed in each page's header."""

    text: str
    bold: bool = False
    is_heading: bool = False


@dataclass(frozen=True)
class Worksheet:
    """The content of one worksheet: a title, lines of text and, if it has columns, one table."""

    name: str
    title: str
    lines: Sequence[TextLine]
    """The lines of text between the title and the table."""
    columns: Sequence[SheetColumn] = ()
    id_columns: int = 1
    """The number of leading columns that identify a row. They are repeated on every printed page."""
    prose: bool = False
    """Whether the last column holds sentences, and so may be much wider than the others."""

    @property
    def row_count(self) -> int:
        """The number of rows in the table, not counting its headings, or 0 if the worksheet has no table."""
        return len(self.columns[0].values) if self.columns else 0
