"""Query a set of Parquet files that have the same columns as if they were one table."""

import re
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import pyarrow as pa
import pyarrow.parquet as pq

from wardlife.core.disk_faults import diagnosing_failures, read_with_diagnosis, unreadable_file
from wardlife.core.errors import InputError, Problem
from wardlife.core.size_limits import (
    STRONG_RATIO,
    refuse_if_inflated,
    refuse_if_too_empty,
    refuse_if_too_wide,
)
from wardlife.inputs.findings import Findings, format_items, quote_cell
from wardlife.inputs.formats.database import query, sql_literal, sql_name, sql_path
from wardlife.inputs.formats.format import TableFile, TableFiles

_INTEGERS = ("TINYINT", "SMALLINT", "INTEGER", "BIGINT", "UTINYINT", "USMALLINT", "UINTEGER", "UBIGINT")
_NUMBERS = (*_INTEGERS, "HUGEINT", "FLOAT", "DOUBLE", "DECIMAL")
_DUCKDB_COLUMNS = ("file_index", "file_row_number")


@dataclass(frozen=True)
class ParquetFiles:
    """Parquet files with the same schema and the same partition keys, which are queried as one table."""

    source: str
    files: Sequence[TableFile]
    zones: Mapping[str, str]
    """The time zone of each timestamp column that has one, by column name. DuckDB does not read these."""

    def select(self, columns: str, rest: str = "") -> Iterator[pa.RecordBatch]:
        """Run `SELECT columns FROM these files`, followed by the clauses in `rest`, and yield the result in batches."""
        table = f"{_scan_sql(self.files)} AS files({', '.join(map(sql_name, self.types))})"
        run = partial(query, self.source, f"SELECT {columns} FROM {table} {rest}")
        # Rows are streamed long after the files were opened, so each query is diagnosed on its own.
        with diagnosing_failures([file.path for file in self.files], lambda: deque(run(), maxlen=0)):
            yield from run()

    @cached_property
    def types(self) -> dict[str, str]:
        """The DuckDB type of each column, by column name.

        A column that would hide one of DuckDB's own, such as `file_index`, has an underscore added to its name.
        """
        batches = query(self.source, f"DESCRIBE SELECT * FROM {_scan_sql(self.files[:1])}")
        types = {row["column_name"]: row["column_type"] for batch in batches for row in batch.to_pylist()}
        return {name + "_" * (name.lower() in _DUCKDB_COLUMNS): kind for name, kind in types.items()}

    @cached_property
    def _binary_text(self) -> set[str]:
        """The names of the columns that hold text as plain bytes, as Impala and older versions of Spark write it.

        A column with control characters, such as one of shapes, is not text. Raises `InputError` unless text is UTF-8.
        """
        names = set()
        for name in (name for name, kind in self.types.items() if kind == "BLOB"):
            batches = self.select(f"DISTINCT {sql_name(name)}")
            values = b" ".join(value or b"" for batch in batches for value in batch[0].to_pylist())
            if not re.search(rb"[\x00-\x08\x0e-\x1f]", values):
                try:
                    values.decode()
                except UnicodeDecodeError:
                    fault = f"the column {quote_cell(name)} holds bytes that are not text in UTF-8"
                    raise InputError(Problem(self.source, fault, remedy="Save it as strings")) from None
                names.add(name)
        return names

    @property
    def form(self) -> str:
        """A description of the files for the user, such as "3 Parquet files", with any time zones."""
        form = "Parquet" if len(self.files) == 1 else f"{len(self.files):,} Parquet files"
        return form + "".join(f", with {name} in the time zone {zone}" for name, zone in self.zones.items())

    def is_numeric(self, column: str) -> bool:
        """Return whether the files have a column of this name that is stored as numbers."""
        return self.types.get(column, "").partition("(")[0] in _NUMBERS

    def as_label(self, column: str) -> str:
        """Return the SQL expression that selects a column, or a partition key, as a label such as an age or a code.

        Labels are text, except that integers are left as they are: it is cheaper to convert only the distinct ones
        later. A timestamp is given in its own time zone. A partition key gives each row the label in its file's folder,
        such as `year=2001`.
        """
        if column not in self.types:
            labels = ", ".join(sql_literal(file.partition[column]) for file in self.files)
            return f"[{labels}][CAST(file_index AS BIGINT) + 1]"
        if self.types[column] in _INTEGERS:
            return sql_name(column)
        if column in self._binary_text:
            return f"decode({sql_name(column)})"
        value = _local_time_sql(column, self.zones[column]) if column in self.zones else sql_name(column)
        text = f"CAST({value} AS VARCHAR)"
        return rf"regexp_replace({text}, '\.0+$', '')" if self.is_numeric(column) else text

    def place(self, file: int, row: int) -> str:
        """Describe where a row is for a message, given the positions (from 0) of the file and of the row within it."""
        return f"{self.files[file].name}, row {row + 1}" if len(self.files) > 1 else f"row {row + 1}"


def group_by_schema(given: TableFiles, found: Findings) -> list[ParquetFiles]:
    """Group Parquet files by their schema and partition keys, so that each group can be read as one table.

    If files that differ were read together, they would get nulls for each other's columns, and take each other's
    types. Files with no rows are noted in `found` and left out, unless every file is empty.
    """
    groups: dict[tuple[tuple[tuple[str, pa.DataType], ...], tuple[str, ...]], list[TableFile]] = defaultdict(
        list
    )
    footers = [
        (file, *read_with_diagnosis([file.path], partial(_read_footer, file))) for file in given.members
    ]
    filled = [footer for footer in footers if footer[2]] or footers
    for file, schema, _ in filled:
        groups[tuple((field.name, field.type) for field in schema), tuple(file.partition)].append(file)
    if len(filled) < len(footers):
        empty = (file.name for file, _, rows in footers if not rows)
        found.add_description(given.contract.name, f"with no rows: {format_items(empty, 8)}")
    tables = []
    for (fields, _), files in groups.items():
        is_whole = len(groups) == 1 and len(files) > 1
        source = given.name if is_whole else format_items((file.name for file in files), 2)
        zones = {name: kind.tz for name, kind in fields if pa.types.is_timestamp(kind) and kind.tz}
        tables.append(ParquetFiles(source, files, zones))
    return tables


def _read_footer(file: TableFile) -> tuple[pa.Schema, int]:
    """Return the schema of a Parquet file and its number of rows. Raises `InputError` if it is damaged or oversized."""
    try:
        with file.path.open("rb") as stream:
            parquet = pq.ParquetFile(stream)
            schema, footer = parquet.schema_arrow, parquet.metadata
    except (OSError, ValueError, pa.ArrowException) as error:
        fault = f"is damaged or cut off, and cannot be read. {error}"
        raise unreadable_file(file.name, fault) from None
    size, groups = file.path.stat().st_size, list(map(footer.row_group, range(footer.num_row_groups)))
    rows = max(footer.num_rows, sum(group.num_rows for group in groups))
    refuse_if_too_wide(file.name, len(schema))
    refuse_if_inflated(file.name, sum(group.total_byte_size for group in groups), size, STRONG_RATIO)
    claim = f"has {size:,} bytes, and says that each column has {rows:,} rows"
    refuse_if_too_empty(file.name, rows, size, claim, "Leave out the rows that are empty or repeated")
    return schema, footer.num_rows


def _scan_sql(files: Sequence[TableFile]) -> str:
    return f"read_parquet([{', '.join(sql_path(file.path) for file in files)}], hive_partitioning = false)"


def _local_time_sql(column: str, zone: str) -> str:
    """Return the SQL expression for a timestamp column as local time in `zone`, a name or a UTC offset."""
    instant = f"CAST({sql_name(column)} AS TIMESTAMPTZ)"
    if offset := re.fullmatch(r"([-+])(\d\d):?(\d\d)?", zone):
        minutes = 60 * int(offset[2]) + int(offset[3] or 0)
        return f"timezone('UTC', {instant}) {offset[1]} INTERVAL {minutes} MINUTE"
    return f"timezone({sql_literal(zone)}, {instant})"
