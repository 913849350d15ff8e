"""A table as CSV, with its metadata in the W3C's CSV on the Web (CSVW) form."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from wardlife.core.tables import KEY, Table, TableSpec
from wardlife.publish.parquet import arrow_pieces

# A spreadsheet set to a language with a decimal comma starts a new cell at each semicolon.
_FORMULA_START = r"(^|;)(\s*[=+\-@＝＋－＠]|[\t\r])"  # noqa: RUF001
_APOSTROPHE_NOTE = (
    "Text that a spreadsheet would take for a formula has an apostrophe put before it. "
    "The Parquet file has it unchanged."
)
_BESIDE_THE_KEY = (
    *("model", "year", "from_year", "decile", "quintile"),
    *("quantity", "indicator", "against", "by", "cause", "age", "end_age"),
)
"""The columns that tell apart the rows of one place and sex."""
_ROWS_AT_A_TIME = 8192


def write_csv(table: Table, folder: Path, notes: tuple[str, ...]) -> None:
    write_pieces_as_csv(table.spec, arrow_pieces(table), folder, notes, {})


def write_pieces_as_csv(
    spec: TableSpec,
    pieces: Iterable[pa.Table],
    folder: Path,
    notes: tuple[str, ...],
    about: Mapping[str, str],
) -> None:
    """`about` holds Dublin Core terms, such as `publisher`."""
    path = folder / f"{spec.name}.csv"
    with path.open("wb") as file:
        # Excel takes a file for UTF-8 only if it starts with a byte order mark.
        file.write(f"{','.join(spec.columns)}\n".encode("utf-8-sig"))
        for piece in pieces:
            inert = pa.table([_inert(column) for column in piece.columns], piece.column_names)
            csv.write_csv(inert, file, csv.WriteOptions(include_header=False, batch_size=_ROWS_AT_A_TIME))
    columns = [
        {
            "name": field.name,
            "titles": field.name,
            "datatype": _datatype(field.type),
            "dc:description": spec.columns[field.name],
        }
        for field in piece.schema
    ]
    key = [*KEY, *(name for name in _BESIDE_THE_KEY if name in spec.columns)]
    metadata = {
        "@context": ["http://www.w3.org/ns/csvw", {"@language": "en"}],
        "url": path.name,
        "dc:title": spec.description,
        **{f"dc:{term}": text for term, text in about.items() if text},
        "rdfs:comment": [*notes, _APOSTROPHE_NOTE],
        "dialect": {"encoding": "utf-8", "header": True, "trim": False},
        "tableSchema": {"columns": columns}
        | ({"primaryKey": key} if KEY.keys() <= spec.columns.keys() else {}),
    }
    text = json.dumps(metadata, indent=2, ensure_ascii=False)
    path.with_name(f"{path.name}-metadata.json").write_text(text + "\n", encoding="utf-8", newline="\n")


def _datatype(kind: pa.DataType) -> str:
    if pa.types.is_boolean(kind):
        return "boolean"
    return "double" if pa.types.is_floating(kind) else "integer" if pa.types.is_integer(kind) else "string"


def _inert(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Searching is slow, and a column's distinct texts are few."""
    if _datatype(column.type) != "string":
        return column
    texts = column.cast(pa.string())
    if not pc.any(pc.match_substring_regex(texts.unique(), _FORMULA_START)).as_py():
        return texts
    return pc.replace_substring_regex(texts, _FORMULA_START, r"\1'\2")
