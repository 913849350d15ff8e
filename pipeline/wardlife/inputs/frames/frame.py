"""Wrap a pandas, Arrow or Polars table so that its cells are read by the same rules as those of a file."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from wardlife.core.errors import Code, InputError, Problem, refuse_if_any
from wardlife.inputs.findings import format_items
from wardlife.inputs.layout.numbers import parse_numbers
from wardlife.inputs.layout.tidying import standard_labels
from wardlife.inputs.table.contract import heading_match_rank, says_scaled
from wardlife.inputs.table.input_rows import InputRows, TextColumn, text_of
from wardlife_kernels.arrays import Bools, Floats

Heading = Hashable
Headings = Mapping[str, Heading]
"""A mapping from standard column names, such as `deaths`, to the headings that a data frame uses for them."""


@dataclass(frozen=True)
class Frame:
    """A user's data frame, with methods that find its columns and read them as labels or as numbers."""

    source: str
    """The name of the function argument that the frame was passed as, which error messages quote."""
    data: pd.DataFrame
    """The table as a pandas frame, with its rows indexed from 0."""
    index: pd.Index
    """The user's original row index, by which error messages identify rows."""
    _labels: dict[Heading, TextColumn] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Any, source: str) -> Self:
        """Wrap a pandas, Arrow or Polars table, treating the named levels of its index as columns.

        Raises `InputError` if the table is empty or of another type.
        """
        if isinstance(table, cls):
            return table
        data = _as_pandas(table, source)
        if not len(data):
            raise InputError(Problem(source, "has no rows"))
        index, data = data.index, data.reset_index(drop=True)
        for level, name in enumerate(index.names):
            if name is not None and name not in data.columns:
                data[name] = index.get_level_values(level)
        return cls(source, data, index)

    def __len__(self) -> int:
        return len(self.data)

    @property
    def headings(self) -> list[Heading]:
        """The column headings, leaving out any heading that several columns share."""
        return list(self.data.columns[~self.data.columns.duplicated(keep=False)])

    def find(self, name: str, apart_from: Collection[Heading] = ()) -> list[Heading]:
        """Return the headings that best match a standard column name such as `deaths`, ignoring those `apart_from`."""
        free = [heading for heading in self.data.columns if heading not in apart_from]
        ranks = [
            (-1 if heading == name else heading_match_rank(str(heading), name), heading) for heading in free
        ]
        best = min((rank for rank, _ in ranks if rank is not None), default=None)
        return [heading for rank, heading in ranks if rank is not None and rank == best]

    def require(self, names: Sequence[str], apart_from: Collection[Heading] = ()) -> dict[str, Heading]:
        """Map each standard column name to the heading that matches it. Raises `InputError` unless exactly one does."""
        found = {name: self.find(name, apart_from) for name in names}
        self.refuse_absent([name for name, headings in found.items() if len(headings) != 1])
        return {name: headings[0] for name, headings in found.items()}

    def refuse_absent(self, names: Sequence[Heading]) -> None:
        """Raise `InputError` saying that the frame needs exactly one column with each of these names, if any.

        The caller has already found these columns to be missing or ambiguous.
        """
        held = format_items(map(repr, self.data.columns), 30)
        faults = (f"needs one column named {name!r}, no more and no fewer, and has {held}" for name in names)
        refuse_if_any(Problem(self.source, fault, code=Code.MISSING_COLUMN) for fault in faults)

    def labels(self, heading: Heading) -> TextColumn:
        """Return a column as trimmed text, with nulls as empty text.

        Different values that have the same text, such as `1` and `"1"`, keep separate entries in the result's list of
        texts.
        """
        if heading not in self._labels:
            try:
                codes, values = pd.factorize(self.data[heading])
            except TypeError:  # Lists and the like.
                codes, values = pd.factorize(self.data[heading].map(repr))
            texts = [*map(text_of, values), *[""] * bool((codes < 0).any())]
            codes = np.where(codes < 0, len(values), codes).astype(np.int32)
            self._labels[heading] = TextColumn(codes, pa.array(texts, pa.string())).trimmed()
        return self._labels[heading]

    def sexes(self, heading: Heading) -> TextColumn:
        """Return a column of sexes, with standard labels for those, such as H and M, that need context."""
        return standard_labels("sex", self.labels(heading))

    def numbers(self, heading: Heading) -> Floats:
        """Return a column as floats, parsing any text. A cell that is blank or is not a number gives NaN."""
        if self._is_numeric(heading):
            return self.data[heading].to_numpy(np.float64, na_value=np.nan)
        stored = self.data[heading].astype(object).map(_stored_number).to_numpy(np.float64)
        written = self.labels(heading).overwritten(~np.isnan(stored), "").compacted()
        parsed, _ = parse_numbers(written.dictionary, None, ",")
        return np.where(np.isnan(stored), parsed[written.codes], stored)

    def _is_numeric(self, heading: Heading) -> bool:
        return pd.api.types.is_numeric_dtype(self.data[heading])

    def rows(self, labels: Mapping[str, TextColumn], numbers: Headings) -> InputRows:
        """Convert the frame to `InputRows`, the form in which files are read, with these labels and number columns.

        Raises `InputError` if a heading says that its counts are scaled, as in "Population (thousands)".
        """
        scaled = [each for name, each in numbers.items() if name != "rate" and says_scaled(str(each))]
        faults = (f"the heading {heading!r} says that the counts are not in ones" for heading in scaled)
        refuse_if_any(Problem(self.source, fault, remedy="Multiply them, and rename it") for fault in faults)
        written = {
            name: self.labels(heading) for name, heading in numbers.items() if not self._is_numeric(heading)
        }
        values = {name: self.numbers(heading) for name, heading in numbers.items()}
        return InputRows(self.source, {**labels, **written}, values, self.place)

    def place(self, row: int) -> str:
        """Return how error messages refer to the row at this position, using the user's own index."""
        return f"row {self.index[row]}"

    def without(self, rows: Bools) -> Self:
        """Return the frame without the rows that are marked in this mask."""
        if not rows.any():
            return self
        return type(self)(self.source, self.data[~rows].reset_index(drop=True), self.index[~rows])

    def renamed(self, headings: Mapping[Heading, Heading]) -> Self:
        """Return the frame with its columns renamed by this mapping from old headings to new."""
        return type(self)(self.source, self.data.rename(columns=headings), self.index)


def _as_pandas(table: Any, source: str) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    kind = type(table).__name__
    refusal = Problem(source, f"must be a pandas DataFrame, an Arrow table or a Polars DataFrame, not {kind}")
    if not hasattr(table, "__arrow_c_stream__"):
        raise InputError(refusal)
    try:
        return _with_signed_codes(pa.table(table)).to_pandas()
    except (pa.ArrowException, ValueError):  # A single column offers a stream too.
        raise InputError(refusal) from None


def _with_signed_codes(table: pa.Table) -> pa.Table:
    """Cast an Arrow table's categorical columns to signed indices.

    Polars uses unsigned indices, which older versions of pyarrow cannot convert to pandas.
    """
    for position, column in enumerate(table.schema):
        if pa.types.is_dictionary(kind := column.type) and pa.types.is_unsigned_integer(kind.index_type):
            signed = pa.dictionary(pa.int32(), kind.value_type, kind.ordered)
            table = table.set_column(position, column.name, table.column(position).cast(signed))
    return table


def _stored_number(cell: Any) -> float:
    return float(cell) if isinstance(cell, Real | Decimal) else np.nan
