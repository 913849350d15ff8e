"""Read area boundaries from a GeoPackage.

A GeoPackage is an SQLite database that stores each shape as a short header followed by well-known binary (WKB).
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from wardlife.core.disk_faults import unreadable_file
from wardlife.inputs.formats.database import sql_name
from wardlife.inputs.geography.maps.layer import Layer

_ENVELOPE_BYTES = (0, 32, 48, 48, 64)


def geopackage_layers(file: Path, source: str) -> list[Layer]:
    """Read every table of features in a GeoPackage as a layer, in order of name."""
    layers = []
    tables = _rows(file, source, "SELECT table_name, column_name FROM gpkg_geometry_columns ORDER BY 1")
    for table, column in tables:
        rows = [dict(row) for row in _rows(file, source, f"SELECT * FROM {sql_name(table)}")]
        shapes = [row.pop(column, None) for row in rows]
        layers.append(Layer(table, f"GeoPackage, layer {table}", rows, partial(_geometries, shapes)))
    return layers


def _rows(file: Path, source: str, sql: str) -> list[sqlite3.Row]:
    """Run an SQL query on a GeoPackage, without changing the file, and return all the rows."""
    try:
        # `immutable` stops SQLite writing beside the file. The empty host allows a path on a Windows share.
        address = "file://" + file.absolute().as_uri().removeprefix("file:").replace("///", "/", 1)
        with closing(sqlite3.connect(f"{address}?immutable=1", uri=True)) as database:
            database.row_factory = sqlite3.Row
            return database.execute(sql).fetchall()
    except sqlite3.Error as error:
        fault = f"is not a GeoPackage, or is damaged or cut off ({error})"
        raise unreadable_file(source, fault) from None


def _geometries(shapes: list[bytes | None]) -> Iterator[Any]:
    """Convert GeoPackage shapes to GeoJSON geometries.

    A shape that cannot be read gives an empty dictionary, so that the caller can report it with its area's code.
    """
    import shapely

    for shape in shapes:
        try:
            yield (
                shape and shapely.from_wkb(shape[8 + _ENVELOPE_BYTES[shape[3] >> 1 & 7] :]).__geo_interface__
            )
        except (shapely.errors.ShapelyError, NotImplementedError, IndexError, TypeError):
            yield {}
