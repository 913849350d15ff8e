"""Tell which format a file of boundaries is in."""

from pathlib import Path

from wardlife.core.disk_faults import read_with_diagnosis
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.unpacking import packing_of, unpacked
from wardlife.inputs.formats.unread import kind_of
from wardlife.inputs.maps.geojson import geojson_layers
from wardlife.inputs.maps.geopackage import geopackage_layers
from wardlife.inputs.maps.layer import Layer
from wardlife.inputs.maps.shapefile import shapefile_layers, zipped_layers


def layers_of(file: Path, source: str) -> list[Layer]:
    return read_with_diagnosis([file], lambda: _read_layers(file, source))


def _read_layers(file: Path, source: str) -> list[Layer]:
    packing = packing_of(file)
    if packing == "zipped" and (layers := zipped_layers(file, source)):
        return layers
    with unpacked(file, source) as stream:
        kind = kind_of(stream.read(512))
    if kind in (None, "JSON", "GeoJSON"):
        return geojson_layers(file, source)
    if kind == "a shapefile" and not packing:
        return shapefile_layers(file, source)
    if kind in ("a GeoPackage", "an SQLite database") and not packing:
        return geopackage_layers(file, source)
    fault = f"is {kind}{f', {packing}' * bool(packing)}, which is not read as boundaries"
    remedy = "Give GeoJSON, the .shp or .zip of a shapefile, or a GeoPackage"
    raise InputError(Problem(source, fault, code=Code.UNREADABLE_FILE, remedy=remedy))
