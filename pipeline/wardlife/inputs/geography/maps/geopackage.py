"""Read area boundaries from a GeoPackage.

A GeoPackage is an SQLite database that stores each shape as a short header followed by well-known binary (WKB).
"""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from wardlife.core.disk_faults import unreadable_file
from wardlife.core.scratch import scratch_folder
from wardlife.inputs.formats.database import sql_name
from wardlife.inputs.geography.maps.layer import Layer
from wardlife.inputs.geography.maps.wkb import polygons_of

_ENVELOPE_BYTES = (0, 32, 48, 48, 64)


def journals_of(file: Path) -> list[Path]:
    """Return the files beside a GeoPackage in which SQLite holds edits that it has not yet merged or undone."""
    journals = (file.with_name(file.name + ending) for ending in ("-wal", "-journal"))
    return [each for each in journals if each.is_file() and each.stat().st_size]


def geopackage_layers(file: Path, source: str) -> list[Layer]:
    """Read every table of features in a GeoPackage as a layer, in order of name."""
    layers = []
    with _opened(file, source) as database:
        for table, column in _list_layers(database):
            rows = [dict(row) for row in database.execute(f"SELECT * FROM {sql_name(str(table))}")]
            shapes = [row.pop(column, None) for row in rows]
            layers.append(Layer(table, f"GeoPackage, layer {table}", rows, partial(map, _geometry, shapes)))
    return layers


def _list_layers(database: sqlite3.Connection) -> list[sqlite3.Row]:
    """Return the name of each table of features, with the name of its column of shapes."""
    # This query is tiny, so it runs out of memory only if a damaged schema claims gigabytes.
    with suppress(MemoryError):
        return database.execute(
            "SELECT table_name, column_name FROM gpkg_geometry_columns ORDER BY 1"
        ).fetchall()
    raise sqlite3.DatabaseError("its schema is impossibly large")


@contextmanager
def _opened(file: Path, source: str) -> Iterator[sqlite3.Connection]:
    """Open a GeoPackage without changing it or its folder, and report any error of SQLite's as damage.

    SQLite must write in order to apply a journal, so a file that has one is opened as a copy.
    """
    with ExitStack() as stack:
        if journals := journals_of(file):
            folder = stack.enter_context(scratch_folder())
            for each in (file, *journals):
                shutil.copyfile(each, folder / each.name)
            file = folder / file.name
        # `immutable` stops SQLite writing beside the file. The empty host allows a path on a Windows share.
        address = "file://" + file.absolute().as_uri().removeprefix("file:").replace("///", "/", 1)
        try:
            with closing(sqlite3.connect(f"{address}?immutable={int(not journals)}", uri=True)) as database:
                database.row_factory = sqlite3.Row
                yield database
        except (sqlite3.Error, UnicodeError, IndexError) as error:
            fault = f"is not a GeoPackage, or is damaged or cut off ({error})"
            raise unreadable_file(source, fault) from None


def _geometry(shape: Any) -> dict[str, Any] | None:
    """Convert a GeoPackage shape to a GeoJSON geometry, or to None if there is no shape.

    A shape that cannot be read gives an empty dictionary, so that the caller can report it with its area's code.
    """
    if shape is None:
        return None
    try:
        polygons = polygons_of(shape[8 + _ENVELOPE_BYTES[shape[3] >> 1 & 7] :])
    except (ValueError, IndexError, TypeError):
        return {}
    return {"type": "MultiPolygon", "coordinates": polygons}
