"""Tables as Parquet."""

from contextlib import ExitStack
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from wardlife.core.tables import Table


def write_parquet(table: Table, path: Path, notes: tuple[str, ...] = ()) -> None:
    """NaN is stored as null. The notes travel in the file's metadata."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file, ExitStack() as stack:
        writer = None
        for frame in table.pieces():
            piece = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
            if writer is None:
                schema = piece.schema.with_metadata({"notes": "\n".join(notes)})
                # Figures hardly repeat or compress, and trying takes most of the time.
                repetitive = [field.name for field in schema if not pa.types.is_floating(field.type)]
                writer = stack.enter_context(
                    pq.ParquetWriter(file, schema, use_dictionary=repetitive, write_statistics=repetitive)
                )
            writer.write_table(piece)
