"""The cells of a file or a worksheet, before anything is known of what they mean."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from wardlife.inputs.table.input_rows import TextColumn
from wardlife_kernels.arrays import Floats

ROWS_SEARCHED = 100
"""The number of rows, at the top of a table, in which the header row is looked for."""


@dataclass(frozen=True)
class CellGrid:
    """The cells of one file or worksheet as columns of text, including any title, headings and footnotes."""

    source: str
    """The name of the file, and of the worksheet if there is one, for messages."""
    form: str
    """A description of the file's format and encoding, for the account of how the input was read."""
    columns: Sequence[TextColumn]
    place: Callable[[int], str]
    """A function that describes a row's position as the user would look for it, such as "line 12"."""
    stored: Mapping[int, Floats] = field(default_factory=dict)
    """By column position, the values of cells that the file stores as numbers, with NaN for the other cells.

    These values need no parsing, so their decimal mark is never in question.
    """
    delimiter: str = ""
    encoding: str = ""
    """The character encoding of a text file that does not state its own. Empty for other files."""
    ends_abruptly: bool = False
    """Whether the last line of a text file has no line end, which may mean that the file is cut off."""
    header: int | None = None
    """The position of the header row, if the format or a setting fixes it. None if it must be searched for."""
    has_notes: bool = True
    """Whether the format allows titles, empty rows and footnotes around the data, as CSV does and Parquet does not."""
    partition: Mapping[str, TextColumn] = field(default_factory=dict)
    """Extra columns, by name, whose labels come from partition folders or from rows above the headings.

    Their positions follow those of the file's own columns.
    """
    titles: Sequence[int] | None = None
    """The positions of the title rows between one block of data and the headings of the next.

    None unless labels were taken from above the headings.
    """
    applied: Sequence[int] = ()
    """The positions of the columns, such as a status or a multiplier, that the format's reader has acted on."""
    faults: Mapping[int, Mapping[int, str]] = field(default_factory=dict)
    """What each workbook cell with an error or an uncalculated formula holds, by column and then by row.

    Those cells are blank in `columns`.
    """

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def in_partition(self, labels: Mapping[str, str]) -> Self:
        """Return the grid with an extra column for each of `labels`, which come from folders such as `year=2001`.

        Each such column has the same value in every row.
        """
        partition = {key: TextColumn.constant(text, len(self)) for key, text in labels.items()}
        return replace(self, partition=partition)

    def top(self) -> list[list[str]]:
        """Return the first rows of the grid, among which the header row is looked for, as lists of cells."""
        rows = min(len(self), max(ROWS_SEARCHED, (self.header or 0) + 1))
        cells = [column.dictionary.take(column.codes[:rows]).to_pylist() for column in self.columns]
        return [list(row) for row in zip(*cells, strict=True)]


def numeric_values(cells: Iterable[object]) -> Floats:
    """Return the value of each cell that is an integer or a float, with NaN for every other cell."""
    return np.array([cell if type(cell) in (int, float) else np.nan for cell in cells], float)
