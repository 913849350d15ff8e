"""DuckDB, set up to use no network and to leave nothing on disk."""

import glob
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from wardlife.core.errors import Code, InputError, Problem
from wardlife.inputs.input_rows import BATCH_ROWS

_SETTINGS: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "temp_directory": "",
}


@cache
def _database(process: int) -> duckdb.DuckDBPyConnection:
    """Opened once, since that is slow beside a small query, but again after a fork."""
    database = duckdb.connect(config=_SETTINGS)
    database.execute("SET enable_external_file_cache = false")
    database.execute("SET GLOBAL TimeZone = 'UTC'")
    return database


def query(source: str, sql: str) -> Iterator[pa.RecordBatch]:
    """A result in batches, in the file's order. A file that DuckDB cannot read is bad input."""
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
            raise InputError(Problem(source, fault, code=Code.UNREADABLE_FILE)) from None


def literal_path(path: Path) -> str:
    """DuckDB takes every path as a glob."""
    return literal(glob.escape(str(path.absolute())))


def literal(value: str | int) -> str:
    """A query with parameters is not streamed, so values are quoted instead."""
    return str(value) if isinstance(value, int) else "'" + value.replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
