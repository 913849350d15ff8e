"""A file or a sheet as cells, before anything is known of what they mean."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from wardlife.inputs.input_rows import TextColumn
from wardlife_kernels.arrays import Floats

ROWS_SEARCHED = 100
"""The headings are looked for in this many rows."""


@dataclass(frozen=True)
class Grid:
    source: str
    form: str
    """For the description: the format, encoding and so on."""
    columns: Sequence[TextColumn]
    place: Callable[[int], str]
    """A row's line or number, as its user would find it."""
    stored: Mapping[int, Floats] = field(default_factory=dict)
    """By column, the cells that were saved as numbers and so have only one reading. NaN for the others."""
    delimiter: str = ""
    encoding: str = ""
    """Of a text file that does not state its own."""
    ends_abruptly: bool = False
    """The last line has no line end."""
    header: int | None = None
    """The row of the headings, where the format or a setting fixes it."""
    has_notes: bool = True
    """The format has room for empty rows and footnotes."""
    partition: Mapping[str, TextColumn] = field(default_factory=dict)
    """The columns that folders, or labels above the headings, stand for. They are numbered on from the file's own."""
    titles: Sequence[int] | None = None
    """The rows between one block and the headings of the next, where labels stand above them."""
    faults: Mapping[int, Mapping[int, str]] = field(default_factory=dict)
    """By column and row, what is wrong with each cell of a workbook that has no value. Those cells are blank."""

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def in_partition(self, labels: Mapping[str, str]) -> Self:
        return replace(
            self, partition={key: TextColumn.constant(text, len(self)) for key, text in labels.items()}
        )

    def top(self) -> list[list[str]]:
        rows = min(len(self), max(ROWS_SEARCHED, (self.header or 0) + 1))
        cells = [column.dictionary.take(column.codes[:rows]).to_pylist() for column in self.columns]
        return [list(row) for row in zip(*cells, strict=True)]
