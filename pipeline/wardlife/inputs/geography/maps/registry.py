"""Recognise the format of a boundary file, and pass the file to the reader for that format."""

from pathlib import Path

from wardlife.core.disk_faults import read_with_diagnosis, unreadable_file
from wardlife.core.unpacking import detect_compression, open_unpacked
from wardlife.inputs.formats.unread import detect_kind
from wardlife.inputs.geography.maps.geojson import geojson_layers
from wardlife.inputs.geography.maps.geopackage import geopackage_layers, journals_of
from wardlife.inputs.geography.maps.layer import Layer
from wardlife.inputs.geography.maps.shapefile import shapefile_layers, shapefile_parts, zipped_layers


def with_side_files(file: Path) -> list[Path]:
    """Return a boundary file and the files beside it that are read with it, such as a shapefile's `.dbf`."""
    return [*shapefile_parts(file), *journals_of(file)]


def read_layers(file: Path, source: str) -> list[Layer]:
    """Read the layers of a boundary file, which may be GeoJSON, a shapefile or a GeoPackage.

    Raises `InputError` for a damaged file or any other kind of file, and `OSError` for a fault of the disk or the
    network. `source` is the file's name in messages.
    """
    return read_with_diagnosis([file], lambda: _parse_layers(file, source))


def _parse_layers(file: Path, source: str) -> list[Layer]:
    packing = detect_compression(file)
    if packing == "zipped" and (layers := zipped_layers(file, source)):
        return layers
    with open_unpacked(file, source) as stream:
        kind = detect_kind(stream.read(512))
    if kind in (None, "JSON", "GeoJSON"):
        return geojson_layers(file, source)
    if kind == "a shapefile" and not packing:
        return shapefile_layers(file, source)
    if kind in ("a GeoPackage", "an SQLite database") and not packing:
        return geopackage_layers(file, source)
    fault = f"is {kind}{f', {packing}' * bool(packing)}, which is not read as boundaries"
    remedy = "Give GeoJSON, the .shp or .zip of a shapefile, or a GeoPackage"
    raise unreadable_file(source, fault, remedy)
