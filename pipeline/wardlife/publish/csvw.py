"""The headline table as CSV, with its metadata in the W3C's CSV on the Web (CSVW) form."""

import json
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from wardlife.core.tables import KEY, Table

# A spreadsheet set to a language with a decimal comma starts a new cell at each semicolon.
_FORMULA_START = r"(^|;)(\s*[=+\-@＝＋－＠]|[\t\r])"  # noqa: RUF001
_APOSTROPHE_NOTE = (
    "Text that a spreadsheet would take for a formula has an apostrophe put before it. "
    "The Parquet file has it unchanged."
)


def write_csv(table: Table, folder: Path, notes: tuple[str, ...]) -> None:
    columns = pa.Table.from_pandas(table.frame, preserve_index=False)
    path = folder / f"{table.spec.name}.csv"
    with path.open("wb") as file:
        # Excel takes a file for UTF-8 only if it starts with a byte order mark.
        file.write(f"{','.join(columns.column_names)}\n".encode("utf-8-sig"))
        inert = pa.table([_inert(column) for column in columns.columns], columns.column_names)
        csv.write_csv(inert, file, csv.WriteOptions(include_header=False))
    metadata = {
        "@context": ["http://www.w3.org/ns/csvw", {"@language": "en"}],
        "url": path.name,
        "dc:title": table.spec.description,
        "rdfs:comment": [*notes, _APOSTROPHE_NOTE],
        "dialect": {"encoding": "utf-8", "header": True, "trim": False},
        "tableSchema": {
            "columns": [
                {
                    "name": field.name,
                    "titles": field.name,
                    "datatype": _datatype(field.type),
                    "dc:description": table.spec.columns[field.name],
                }
                for field in columns.schema
            ],
            "primaryKey": list(KEY),
        },
    }
    text = json.dumps(metadata, indent=2, ensure_ascii=False)
    path.with_name(f"{path.name}-metadata.json").write_text(text + "\n", encoding="utf-8", newline="\n")


def _datatype(kind: pa.DataType) -> str:
    return "double" if pa.types.is_floating(kind) else "integer" if pa.types.is_integer(kind) else "string"


def _inert(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if _datatype(column.type) != "string":
        return column
    return pc.replace_substring_regex(column.cast(pa.string()), _FORMULA_START, r"\1'\2")
