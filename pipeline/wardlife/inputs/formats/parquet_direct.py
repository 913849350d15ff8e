"""Read large, plainly typed Parquet files of counts with Arrow, which is three times as fast at it as DuckDB.

Parquet stores a column of labels as a short list of texts and a code for each row. Arrow keeps it so, whereas DuckDB
spells out every row. Whatever Arrow cannot read is left to DuckDB, which is the one judge of whether a file is damaged.
"""

from collections.abc import Collection, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from wardlife.inputs.formats.format import TableFile
from wardlife.inputs.table.input_rows import BATCH_ROWS

FEWEST_ROWS_PER_GROUP = 50_000
"""The least mean size of a file's row groups. No batch spans two groups, and many small batches would be slow."""

Position = tuple[int, int]
"""The position of a file among those that are read together, and of a row within that file, both from 0."""


@dataclass(frozen=True)
class DirectReader:
    """A choice of columns and years to read from Parquet files."""

    labels: Mapping[str, str]
    """The heading of each column of labels, by its standard name. One of them is `year`."""
    numbers: Sequence[str]
    years: Collection[str]
    """The years to read, as they are written. An empty text stands for a null."""

    def batches(self, files: Sequence[TableFile]) -> Generator[pa.RecordBatch, None, Position | None]:
        """Yield the rows in order for as long as they can be read. Return where that stopped, or None at the end.

        A batch has the labels, the numbers as floating point, and each row's `file_index` and `file_row_number`.
        """
        for index, file in enumerate(files):
            row = 0
            try:
                with file.path.open("rb") as stream:
                    footer = pq.ParquetFile(stream)
                    if not self._suits(footer):
                        return index, 0
                    parquet = pq.ParquetFile(
                        stream, metadata=footer.metadata, read_dictionary=list(self.labels.values())
                    )
                    for first, batch in self._stored_batches(parquet):
                        if len(wanted := self._wanted_rows(batch, index, first)):
                            yield wanted
                        row = first + len(batch)
            except (OSError, ValueError, pa.ArrowException):
                return index, row
        return None

    def _suits(self, parquet: pq.ParquetFile) -> bool:
        """Return whether a file has large row groups, and holds each column in a type that needs no conversion."""
        schema, is_integer = parquet.schema_arrow, pa.types.is_signed_integer
        if any(schema.get_field_index(name) < 0 for name in (*self.labels.values(), *self.numbers)):
            return False
        labels, numbers = (
            [schema.field(name).type for name in names] for names in (self.labels.values(), self.numbers)
        )
        return (
            parquet.metadata.num_rows >= FEWEST_ROWS_PER_GROUP * parquet.num_row_groups
            and is_integer(schema.field(self.labels["year"]).type)
            and all(is_integer(kind) or _is_text(kind) for kind in labels)
            and all(is_integer(kind) or pa.types.is_floating(kind) for kind in numbers)
        )

    @property
    def _year_values(self) -> list[int | None]:
        return [int(year) if year else None for year in self.years]

    def _stored_batches(self, parquet: pq.ParquetFile) -> Iterator[tuple[int, pa.RecordBatch]]:
        """Yield the batches of the row groups that may hold a wanted year, each with the position of its first row."""
        columns, first = [*self.labels.values(), *self.numbers], 0
        year_column = [column.path for column in parquet.schema].index(self.labels["year"])
        for number in range(parquet.num_row_groups):
            group = parquet.metadata.row_group(number)
            if self._may_hold_years(group.column(year_column).statistics):
                row = first
                for batch in parquet.iter_batches(BATCH_ROWS, [number], columns, use_threads=False):
                    batch.validate(full=True)  # Arrow does not otherwise check that text is in UTF-8.
                    yield row, batch
                    row += len(batch)
            first += group.num_rows

    def _may_hold_years(self, statistics: pq.Statistics | None) -> bool:
        if statistics is None or not statistics.has_min_max:
            return True
        return any(year is None or statistics.min <= year <= statistics.max for year in self._year_values)

    def _wanted_rows(self, stored: pa.RecordBatch, file_index: int, first: int) -> pa.RecordBatch:
        """Return the rows of the wanted years from a stored batch, with the columns that `batches` yields."""
        columns = {name: stored[heading] for name, heading in self.labels.items()}
        columns |= {name: stored[name].cast(pa.float64(), safe=False) for name in self.numbers}
        columns["file_index"] = pa.repeat(file_index, len(stored))
        columns["file_row_number"] = pa.array(np.arange(first, first + len(stored)))
        wanted = pc.is_in(columns["year"], pa.array(self._year_values, columns["year"].type))
        batch = pa.record_batch(columns)
        return batch if pc.all(wanted).as_py() else batch.filter(wanted)


def _is_text(kind: pa.DataType) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return pa.types.is_string(kind) or pa.types.is_large_string(kind)
