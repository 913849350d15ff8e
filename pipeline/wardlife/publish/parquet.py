"""Write a table as a Parquet file."""

import json
from collections.abc import Generator, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from wardlife.core.tables import ROWS_PER_PIECE, Table


def arrow_pieces(table: Table) -> Iterator[pa.Table]:
    """Yield a table's rows as one or more Arrow tables of the same schema. NaN becomes null."""
    for frame in table.pieces():
        whole = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
        for start in range(0, max(len(whole), 1), ROWS_PER_PIECE):
            yield whole.slice(start, ROWS_PER_PIECE)


def write_parquet(
    table: Table, path: Path, notes: tuple[str, ...] = (), metadata: Mapping[str, str] | None = None
) -> None:
    """Write a table to a Parquet file, with these notes and any further `metadata` in the file's metadata."""
    for _ in pieces_written(table, path, notes, metadata):
        pass


def pieces_written(
    table: Table, path: Path, notes: tuple[str, ...], metadata: Mapping[str, str] | None = None
) -> Generator[pa.Table, None, None]:
    """Write a table to a Parquet file in batches of rows, and yield each batch once it is written.

    The caller can then write the same batches in another format without computing them again. The notes and the
    columns' descriptions go in the file's metadata.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptions = json.dumps({name: column.description for name, column in table.spec.columns.items()})
    with path.open("wb") as file, ExitStack() as stack:
        writer = None
        for piece in arrow_pieces(table):
            if writer is None:
                schema = piece.schema.with_metadata(
                    {"notes": "\n".join(notes), "columns": descriptions, **(metadata or {})}
                )
                # Figures hardly repeat, and looking for repeats or extremes takes most of the time.
                repetitive = [field.name for field in schema if not pa.types.is_floating(field.type)]
                writer = stack.enter_context(
                    pq.ParquetWriter(
                        file,
                        schema,
                        use_dictionary=repetitive,
                        write_statistics=False,
                        write_batch_size=16_384,
                    )
                )
            writer.write_table(piece)
            yield piece
