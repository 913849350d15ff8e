"""A pandas, Arrow or Polars table, with its cells read as those of a file are."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from wardlife.core.errors import InputError, Problem, refuse_if_any
from wardlife.inputs.contract import likeness, says_scaled
from wardlife.inputs.findings import listed
from wardlife.inputs.input_rows import InputRows, TextColumn, text_of
from wardlife.inputs.labelling import in_context
from wardlife.inputs.layout.numbers import parse_numbers
from wardlife_kernels.arrays import Bools, Floats

Heading = Hashable
Headings = Mapping[str, Heading]
"""For columns of the input contract, what a frame calls them."""


@dataclass(frozen=True)
class Frame:
    source: str
    """The argument that it was given as."""
    data: pd.DataFrame
    """With a plain index."""
    index: pd.Index
    """The user's own, by which messages name rows."""
    _labels: dict[Heading, TextColumn] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Any, source: str) -> Self:
        """Named levels of an index count as columns."""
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
        """Those that name one column."""
        return list(self.data.columns[~self.data.columns.duplicated(keep=False)])

    def find(self, name: str, apart_from: Collection[Heading] = ()) -> list[Heading]:
        """The headings that fit a column of the contract best."""
        free = [heading for heading in self.data.columns if heading not in apart_from]
        ranks = [(-1 if heading == name else likeness(str(heading), name), heading) for heading in free]
        best = min((rank for rank, _ in ranks if rank is not None), default=None)
        return [heading for rank, heading in ranks if rank is not None and rank == best]

    def require(self, names: Sequence[str], apart_from: Collection[Heading] = ()) -> dict[str, Heading]:
        found = {name: self.find(name, apart_from) for name in names}
        self.refuse_absent([name for name, headings in found.items() if len(headings) != 1])
        return {name: headings[0] for name, headings in found.items()}

    def refuse_absent(self, names: Sequence[Heading]) -> None:
        held = listed(map(repr, self.data.columns), 30)
        refuse_if_any(
            Problem(self.source, f"needs one column named {name!r}, no more and no fewer, and has {held}")
            for name in names
        )

    def labels(self, heading: Heading) -> TextColumn:
        """Each distinct value has its own place in the dictionary."""
        if heading not in self._labels:
            try:
                codes, values = pd.factorize(self.data[heading])
            except TypeError:  # Lists and the like.
                codes, values = pd.factorize(self.data[heading].map(repr))
            texts = [*map(text_of, values), *[""] * bool((codes < 0).any())]
            codes = np.where(codes < 0, len(values), codes).astype(np.int32)
            self._labels[heading] = TextColumn(codes, pa.array(texts, pa.string())).trimmed()
        return self._labels[heading]

    def numbers(self, heading: Heading) -> Floats:
        """NaN where the cell is blank or is no number."""
        if self._is_numeric(heading):
            return self.data[heading].to_numpy(np.float64, na_value=np.nan)
        stored = self.data[heading].astype(object).map(_stored_number).to_numpy(np.float64)
        written = self.labels(heading).overwritten(~np.isnan(stored), "").compacted()
        parsed, _ = parse_numbers(written.dictionary, None, ",")
        return np.where(np.isnan(stored), parsed[written.codes], stored)

    def _is_numeric(self, heading: Heading) -> bool:
        return pd.api.types.is_numeric_dtype(self.data[heading])

    def rows(self, labels: Mapping[str, TextColumn], numbers: Headings) -> InputRows:
        refuse_if_any(
            Problem(
                self.source,
                f"the heading {heading!r} says that the counts are not in ones. Multiply them, and rename it",
            )
            for name, heading in numbers.items()
            if name != "rate" and says_scaled(str(heading))
        )
        written = {
            name: self.labels(heading) for name, heading in numbers.items() if not self._is_numeric(heading)
        }
        values = {name: self.numbers(heading) for name, heading in numbers.items()}
        plain = {"age": ages.renamed(in_context("age", ages.used))} if (ages := labels.get("age")) else {}
        return InputRows(self.source, {**labels, **plain, **written}, values, self.place)

    def place(self, row: int) -> str:
        return f"row {self.index[row]}"

    def without(self, rows: Bools) -> Self:
        if not rows.any():
            return self
        return replace(
            self, data=self.data[~rows].reset_index(drop=True), index=self.index[~rows], _labels={}
        )

    def renamed(self, headings: Mapping[Heading, Heading]) -> Self:
        return replace(self, data=self.data.rename(columns=headings), _labels={})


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
    """Polars numbers its categories without a sign, which an older pyarrow cannot give to pandas."""
    for position, column in enumerate(table.schema):
        if pa.types.is_dictionary(kind := column.type) and pa.types.is_unsigned_integer(kind.index_type):
            signed = pa.dictionary(pa.int32(), kind.value_type, kind.ordered)
            table = table.set_column(position, column.name, table.column(position).cast(signed))
    return table


def _stored_number(cell: Any) -> float:
    return float(cell) if isinstance(cell, Real | Decimal) else np.nan
