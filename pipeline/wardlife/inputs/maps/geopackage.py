"""GeoPackage: an SQLite database, whose shapes are well-known binary behind a short header."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from wardlife.core.errors import Code, InputError, Problem
from wardlife.inputs.formats.database import identifier
from wardlife.inputs.maps.layer import Layer

_ENVELOPE_BYTES = (0, 32, 48, 48, 64)


def geopackage_layers(file: Path, source: str) -> list[Layer]:
    layers = []
    for table, column in _rows(
        file, source, "SELECT table_name, column_name FROM gpkg_geometry_columns ORDER BY 1"
    ):
        rows = [dict(row) for row in _rows(file, source, f"SELECT * FROM {identifier(table)}")]
        shapes = [row.pop(column, None) for row in rows]
        layers.append(Layer(table, f"GeoPackage, layer {table}", rows, partial(_geometries, shapes)))
    return layers


def _rows(file: Path, source: str, sql: str) -> list[sqlite3.Row]:
    try:
        # Opened so that nothing is written beside it. The empty host lets a path on a Windows share through.
        address = "file://" + file.absolute().as_uri().removeprefix("file:").replace("///", "/", 1)
        with closing(sqlite3.connect(f"{address}?immutable=1", uri=True)) as database:
            database.row_factory = sqlite3.Row
            return database.execute(sql).fetchall()
    except sqlite3.Error as error:
        fault = f"is not a GeoPackage, or is damaged or cut off ({error})"
        raise InputError(Problem(source, fault, code=Code.UNREADABLE_FILE)) from None


def _geometries(shapes: list[bytes | None]) -> Iterator[Any]:
    """One that cannot be read is given as no kind of shape, to be reported with its code."""
    import shapely

    for shape in shapes:
        try:
            yield (
                shape and shapely.from_wkb(shape[8 + _ENVELOPE_BYTES[shape[3] >> 1 & 7] :]).__geo_interface__
            )
        except (shapely.errors.ShapelyError, NotImplementedError, IndexError, TypeError):
            yield {}
