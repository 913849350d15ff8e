"""Write a table as CSV, with its metadata in the W3C's CSV on the Web (CSVW) form."""

import json
import re
from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from wardlife.config.publish import Publish
from wardlife.core.tables import TableSpec

# A spreadsheet set to a language with a decimal comma starts a new cell at each semicolon.
_FORMULA_START = r"(^|;)(\s*[=+\-@＝＋－＠]|[\t\r])"  # noqa: RUF001
_APOSTROPHE_NOTE = (
    "Text that a spreadsheet would take for a formula has an apostrophe put before it. "
    "The Parquet file has it unchanged."
)
_ROWS_AT_A_TIME = 8192
_LINK = re.compile(r"""https?://[^\s<>"]*[^\s<>"'.,;:!?)\]]""")
"""A web address in a text, without any punctuation that follows it."""


def publication_terms(publish: Publish, made: date | None, covers: str = "") -> dict[str, Any]:
    """Return the Dublin Core terms that say who published a table, from what, on which terms, when and of whom.

    `made` is the default date. `covers` says whom the figures cover, if `publish` does not.
    """
    issued, covers = publish.date or made, publish.covers or covers
    return {
        "publisher": publish.publisher,
        "source": publish.source,
        **_licence_terms(publish.licence),
        "issued": issued and {"@value": issued.isoformat(), "@type": "xsd:date"},
        "description": f"Status: {publish.status}." + f" Covers: {covers}" * bool(covers),
    }


def _licence_terms(licence: str) -> dict[str, Any]:
    """Return the terms for a licence: a link if its text has exactly one web address, and otherwise the text.

    Any words around the address are kept, as `rights`.
    """
    if len(links := set(_LINK.findall(licence))) != 1:
        return {"license": licence}
    link = links.pop()
    return {"license": {"@id": link}, "rights": "" if licence.strip() == link else licence}


def write_pieces_as_csv(
    spec: TableSpec,
    pieces: Iterable[pa.Table],
    folder: Path,
    notes: tuple[str, ...],
    about: Mapping[str, Any],
) -> None:
    """Write a table, given as batches of rows (`pieces`), to a CSV file in `folder`, with its metadata file.

    `about` holds Dublin Core terms for the metadata, such as `publisher`.
    """
    path = folder / f"{spec.name}.csv"
    with path.open("wb") as file:
        # Excel takes a file for UTF-8 only if it starts with a byte order mark.
        file.write(f"{','.join(spec.columns)}\n".encode("utf-8-sig"))
        for piece in pieces:
            inert = pa.table([_escape_formulas(column) for column in piece.columns], piece.column_names)
            csv.write_csv(inert, file, csv.WriteOptions(include_header=False, batch_size=_ROWS_AT_A_TIME))
    columns = [
        {
            "name": field.name,
            "titles": field.name,
            "datatype": _datatype(field.type),
            "dc:description": spec.columns[field.name].description,
        }
        for field in piece.schema
    ]
    metadata = {
        "@context": ["http://www.w3.org/ns/csvw", {"@language": "en"}],
        "url": path.name,
        "dc:title": spec.description,
        **{f"dc:{term}": value for term, value in about.items() if value},
        "rdfs:comment": [*notes, _APOSTROPHE_NOTE],
        "dialect": {"encoding": "utf-8", "header": True, "trim": False},
        "tableSchema": {"columns": columns, "primaryKey": list(spec.key)},
    }
    text = json.dumps(metadata, indent=2, ensure_ascii=False)
    path.with_name(f"{path.name}-metadata.json").write_text(text + "\n", encoding="utf-8", newline="\n")


def _datatype(kind: pa.DataType) -> str:
    if pa.types.is_boolean(kind):
        return "boolean"
    return "double" if pa.types.is_floating(kind) else "integer" if pa.types.is_integer(kind) else "string"


def _escape_formulas(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Put an apostrophe before any text that a spreadsheet would run as a formula.

    Only the column's distinct texts are searched at first, since they are few and searching is slow.
    """
    if _datatype(column.type) != "string":
        return column
    texts = column.cast(pa.string())
    if not pc.any(pc.match_substring_regex(texts.unique(), _FORMULA_START)).as_py():
        return texts
    return pc.replace_substring_regex(texts, _FORMULA_START, r"\1'\2")
