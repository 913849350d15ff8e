"""Tables as Parquet."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq


def write_parquet(frame: pd.DataFrame, path: Path, notes: tuple[str, ...] = ()) -> None:
    """NaN is stored as null. The notes travel in the file's metadata."""
    table = pa.Table.from_pandas(frame, preserve_index=False)
    table = table.replace_schema_metadata({"notes": "\n".join(notes)})
    # Figures hardly repeat or compress, and trying takes most of the time.
    repetitive = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        pq.write_table(table, file, use_dictionary=repetitive, write_statistics=repetitive)
