"""Run SQL queries on input files with DuckDB, which is set up to use no network and to leave nothing on disk."""

import glob
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from wardlife.core.disk_faults import unreadable_file
from wardlife.inputs.table.input_rows import BATCH_ROWS

_SETTINGS: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "temp_directory": "",
}


@cache
def _database(process: int) -> duckdb.DuckDBPyConnection:
    """Return the in-memory DuckDB database of the process that has this ID.

    The database is cached, because opening one takes longer than a small query. A forked process gets its own.
    """
    database = duckdb.connect(config=_SETTINGS)
    database.execute("SET enable_external_file_cache = false")
    database.execute("SET GLOBAL TimeZone = 'UTC'")
    return database


def query(source: str, sql: str) -> Iterator[pa.RecordBatch]:
    """Run an SQL query that reads a file, and yield the result in batches, in the order of the file's rows.

    If DuckDB cannot read the file, an `InputError` calls `source` damaged. An interruption or a lack of memory is not
    reported as damage.
    """
    with _database(os.getpid()).cursor() as connection:
        try:
            connection.execute("SET enable_progress_bar = false")
            yield from connection.sql(sql).to_arrow_reader(BATCH_ROWS)
        except (duckdb.OutOfMemoryException, duckdb.InterruptException):
            raise
        except (duckdb.Error, OSError, pa.ArrowException) as error:
            # Once batches are flowing, Arrow reports every error of DuckDB's as an OSError with DuckDB's text.
            if str(error).startswith("INTERRUPT Error"):
                raise duckdb.InterruptException(str(error)) from None
            if str(error).startswith("Out of Memory Error"):
                raise MemoryError(str(error)) from None
            detail = " ".join(str(error).split("\n\n")[0].split("Possible")[0].split())[:300]
            fault = f"is damaged or cut off, and cannot be read. {detail}"
            raise unreadable_file(source, fault) from None


def sql_path(path: Path) -> str:
    """Quote a file's path for SQL, escaping the characters that DuckDB would treat as wildcards."""
    return sql_literal(glob.escape(str(path.absolute())))


def sql_literal(value: str | int) -> str:
    """Quote a text or an integer for use as a value in SQL.

    Values are written into the query because DuckDB does not stream the result of a query that has parameters.
    """
    return str(value) if isinstance(value, int) else "'" + value.replace("'", "''") + "'"


def sql_name(name: str) -> str:
    """Quote the name of a column or a table for use in SQL."""
    return '"' + name.replace('"', '""') + '"'
