"""Declare an output table, and hold its rows.

Each table is declared once, beside the code that computes it. The CSV metadata, the reference manual, rounding,
the marking of doubtful figures and disclosure control all work from that declaration.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from enum import Enum, auto
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wardlife.core.columns import KEY, Column, Figure, Verdict
from wardlife.core.doubts import DataWarning
from wardlife_kernels.arrays import Ints

ROWS_PER_PIECE = 100_000
TEXT = pd.StringDtype(na_value=np.nan)
"""The type of a column of text. pandas 3 calls it `str`, but under that name pandas 2 turns a null into "None"."""


class DisclosureRule(ABC):
    """The way in which one table protects small counts of deaths. The rules are in `wardlife.disclosure`."""

    @abstractmethod
    def protect(self, table: "Table", context: Any) -> "Table | None":
        """Return the table as it may be published, or None if none of it may. `context` is a `DisclosureContext`."""

    def accepts(self, spec: "TableSpec") -> bool:
        """Return whether this confidentiality rule can be used for the table that `spec` describes."""
        return spec.public


class Basis(Enum):
    """Whether an output table's rows come from the same counts as an area's official figure, or from other counts.

    This decides how the rows are flagged when a data-quality warning applies to those counts.
    """

    PLACE = auto()
    """The counts behind the official figure of the row's place and sex. `mark_doubts` flags such rows."""
    OTHER = auto()
    """Other counts, such as a deprivation group's or a model's. The estimator that pools them flags the rows."""


@dataclass(frozen=True)
class TableSpec:
    """The declaration of an output table: its key, its columns with their rounding, and its disclosure rule."""

    name: str
    """The table's path in a release, without the file extension. A confidential table's starts with `internal/`."""
    description: str
    _: KW_ONLY
    key: Mapping[str, Column]
    """The columns that together identify a row."""
    columns: Mapping[str, Column]
    """The columns, in the order in which they are written. Key columns that are not listed here are put first."""
    disclosure: DisclosureRule
    """What is done to the table when `smallest_count` is set. There is no default."""
    basis: Basis = Basis.PLACE
    shown_decimals: Callable[[pd.DataFrame], int | Ints] | None = None
    """The decimal places at which pages show each row's figures, if not those that the columns declare.

    A figure counts as revised if it differs at that precision.
    """

    def __post_init__(self) -> None:
        leading = {name: column for name, column in self.key.items() if name not in self.columns}
        object.__setattr__(self, "columns", leading | dict(self.columns))
        if not isinstance(self.disclosure, DisclosureRule) or not self.disclosure.accepts(self):
            raise TypeError(f"the table {self.name} needs a disclosure rule that suits its name and columns")
        if not all(isinstance(column, Column) for column in self.columns.values()):
            raise TypeError(
                f"each column of the table {self.name} must be a Label, a Figure or another Column"
            )
        has_findings = self.names_of(Figure) or self.names_of(Verdict)
        if self.public and has_findings and self.basis is Basis.PLACE and not self.follows_place:
            raise TypeError(f"the table {self.name} needs the key of a place and flags, or basis=Basis.OTHER")

    @property
    def public(self) -> bool:
        """Whether the table is for publication, as opposed to being kept under `internal/`."""
        return not self.name.startswith("internal/")

    @property
    def follows_place(self) -> bool:
        """Whether this table's rows copy their data-quality flag from the official figure for the same area and sex.

        The flag is `doubtful_input`.
        """
        can_be_marked = "flags" in self.columns or "doubtful_input" in self.columns
        return self.basis is Basis.PLACE and KEY.keys() <= self.key.keys() and can_be_marked

    def names_of(self, kind: type[Column]) -> list[str]:
        """Return the names of the columns of one kind, such as `Figure`."""
        return [name for name, column in self.columns.items() if isinstance(column, kind)]

    def with_columns(self, added: Mapping[str, Column]) -> Self:
        """Return this declaration with further columns at the end."""
        return replace(self, columns={**self.columns, **added})

    def of(self, frame: pd.DataFrame) -> "Table":
        """Make a table from the declared columns of a frame, which must have them all."""
        return Table(self, frame[list(self.columns)].reset_index(drop=True))

    def of_columns_present(self, frame: pd.DataFrame) -> "Table":
        """Make a table from those of the declared columns that a frame has. Some columns apply only in some runs."""
        present = {name: column for name, column in self.columns.items() if name in frame}
        return replace(self, columns=present).of(frame)


@dataclass(frozen=True)
class Table:
    """An output table: its declaration and its rows."""

    spec: TableSpec
    source: pd.DataFrame | Callable[[], Iterable[pd.DataFrame]]
    """The rows, or a function that yields them in pieces. A table by age can be too large to keep in memory."""
    deaths_behind: Any = None
    """Confidential counts that the table's disclosure rule needs, and that the context of the run lacks."""

    def pieces(self) -> Iterator[pd.DataFrame]:
        """Yield the rows in one or more frames."""
        if isinstance(self.source, pd.DataFrame):
            return iter([self.source])
        return (piece[list(self.spec.columns)] for piece in self.source())

    @property
    def frame(self) -> pd.DataFrame:
        """All the rows in one frame."""
        if isinstance(self.source, pd.DataFrame):
            return self.source
        return pd.concat(self.pieces(), ignore_index=True)

    def map(self, change: Callable[[pd.DataFrame], pd.DataFrame]) -> Self:
        """Return a copy of the table with `change` applied to its rows.

        If the rows are generated on demand, in several frames, `change` is applied to each frame as it is generated.
        """
        if isinstance(self.source, pd.DataFrame):
            return replace(self, source=change(self.source))
        return replace(self, source=lambda: map(change, self.pieces()))


@dataclass(frozen=True)
class Output:
    """The tables, notes and warnings that one step of a run adds to a release."""

    tables: tuple[Table, ...] = ()
    notes: tuple[str, ...] = ()
    """Sentences that are published with the release."""
    warnings: tuple[DataWarning, ...] = ()
    """Warnings for the statistical office, which are not published."""


def pieces_of(count: int, rows_each: int) -> Iterator[slice]:
    """Split `count` items into slices, so that a large table can be built a few rows at a time.

    Each item gives `rows_each` rows. A slice gives at most `ROWS_PER_PIECE` rows, unless one item alone gives more.
    """
    size = max(ROWS_PER_PIECE // rows_each, 1)
    return (slice(start, start + size) for start in range(0, count, size))


def positions_in(keys: pd.DataFrame, frame: pd.DataFrame) -> Ints:
    """Return, for each row of `frame`, the position of the row of `keys` that it matches, or -1 if there is none.

    The rows of `keys` must be distinct, and `frame` must have all of its columns.
    """
    if keys.empty or frame.empty:
        return np.full(len(frame), -1)
    # Merging on text is slow, so each key is turned into one number.
    known, asked = np.zeros(len(keys), np.int64), np.zeros(len(frame), np.int64)
    for name in keys:
        ours, theirs = (pa.table({name: each[name]})[name] for each in (keys, frame))
        values = pc.unique(ours)
        codes = [pc.index_in(each, values).fill_null(len(values)).to_numpy() for each in (ours, theirs)]
        known, asked = known * (len(values) + 1) + codes[0], asked * (len(values) + 1) + codes[1]
    return pd.Index(known).get_indexer(pd.Index(asked))
