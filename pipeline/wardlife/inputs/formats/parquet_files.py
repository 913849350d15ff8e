"""Parquet files that have the same columns, as one table to query."""

import re
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import pyarrow as pa
import pyarrow.parquet as pq

from wardlife.core.disk_faults import diagnosing_failures, read_with_diagnosis
from wardlife.core.errors import Code, InputError, Problem
from wardlife.inputs.findings import Findings, listed
from wardlife.inputs.formats.database import identifier, literal, literal_path, query
from wardlife.inputs.formats.format import File, Files

_INTEGERS = ("TINYINT", "SMALLINT", "INTEGER", "BIGINT", "UTINYINT", "USMALLINT", "UINTEGER", "UBIGINT")
_NUMBERS = (*_INTEGERS, "HUGEINT", "FLOAT", "DOUBLE", "DECIMAL")


@dataclass(frozen=True)
class ParquetFiles:
    source: str
    files: Sequence[File]
    zones: Mapping[str, str]
    """The time zone of each column that has one. DuckDB does not read it."""

    def select(self, columns: str, rest: str = "") -> Iterator[pa.RecordBatch]:
        run = partial(query, self.source, f"SELECT {columns} FROM {_scan(self.files)} {rest}")
        # Rows are streamed long after the files were opened, so each query is diagnosed on its own.
        with diagnosing_failures([file.path for file in self.files], lambda: deque(run(), maxlen=0)):
            yield from run()

    @cached_property
    def types(self) -> dict[str, str]:
        batches = query(self.source, f"DESCRIBE SELECT * FROM {_scan(self.files[:1])}")
        return {row["column_name"]: row["column_type"] for batch in batches for row in batch.to_pylist()}

    @property
    def form(self) -> str:
        form = "Parquet" if len(self.files) == 1 else f"{len(self.files):,} Parquet files"
        return form + "".join(f", with {name} in the time zone {zone}" for name, zone in self.zones.items())

    def is_numeric(self, column: str) -> bool:
        return self.types.get(column, "").partition("(")[0] in _NUMBERS

    def as_label(self, column: str) -> str:
        """Integers become text later and more cheaply, once only the distinct ones are left."""
        if column not in self.types:
            return self.from_folder(column)
        if self.types[column] in _INTEGERS:
            return identifier(column)
        value = _local_time(column, self.zones[column]) if column in self.zones else identifier(column)
        text = f"CAST({value} AS VARCHAR)"
        return rf"regexp_replace({text}, '\.0+$', '')" if self.is_numeric(column) else text

    def from_folder(self, key: str) -> str:
        labels = ", ".join(literal(file.partition[key]) for file in self.files)
        return f"[{labels}][CAST(file_index AS BIGINT) + 1]"

    def place(self, file: int, row: int) -> str:
        return f"{self.files[file].name}, row {row + 1}" if len(self.files) > 1 else f"row {row + 1}"


def alike(given: Files, found: Findings) -> list[ParquetFiles]:
    """Read as one, files that differ would have nulls for each other's columns, and each other's types."""
    groups: dict[tuple[tuple[tuple[str, pa.DataType], ...], tuple[str, ...]], list[File]] = defaultdict(list)
    footers = [(file, *read_with_diagnosis([file.path], partial(_footer, file))) for file in given.members]
    filled = [footer for footer in footers if footer[2]] or footers
    for file, schema, _ in filled:
        groups[tuple((field.name, field.type) for field in schema), tuple(file.partition)].append(file)
    if len(filled) < len(footers):
        empty = (file.name for file, _, rows in footers if not rows)
        found.tell(given.contract.name, f"with no rows: {listed(empty, 8)}")
    return [
        ParquetFiles(
            given.name if len(groups) == 1 and len(files) > 1 else listed((file.name for file in files), 2),
            files,
            {name: kind.tz for name, kind in fields if pa.types.is_timestamp(kind) and kind.tz},
        )
        for (fields, _), files in groups.items()
    ]


def _footer(file: File) -> tuple[pa.Schema, int]:
    """Its columns, and how many rows it has."""
    try:
        with file.path.open("rb") as stream:
            opened = pq.ParquetFile(stream)
            return opened.schema_arrow, opened.metadata.num_rows
    except (OSError, ValueError, pa.ArrowException) as error:
        fault = f"is damaged or cut off, and cannot be read. {error}"
        raise InputError(Problem(file.name, fault, code=Code.UNREADABLE_FILE)) from None


def _scan(files: Sequence[File]) -> str:
    return (
        f"read_parquet([{', '.join(literal_path(file.path) for file in files)}], hive_partitioning = false)"
    )


def _local_time(column: str, zone: str) -> str:
    instant = f"CAST({identifier(column)} AS TIMESTAMPTZ)"
    if offset := re.fullmatch(r"([-+])(\d\d):?(\d\d)?", zone):
        minutes = 60 * int(offset[2]) + int(offset[3] or 0)
        return f"timezone('UTC', {instant}) {offset[1]} INTERVAL {minutes} MINUTE"
    return f"timezone({literal(zone)}, {instant})"
