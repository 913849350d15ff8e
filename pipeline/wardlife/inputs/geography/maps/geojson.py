"""Read area boundaries from GeoJSON. A feature's `id` is treated as one of its properties."""

from pathlib import Path
from typing import Any

from pydantic_core import from_json

from wardlife.core.decoding import read_text
from wardlife.core.disk_faults import unreadable_file
from wardlife.inputs.geography.maps.layer import Layer


def geojson_layers(file: Path, source: str) -> list[Layer]:
    """Read a GeoJSON FeatureCollection, and return it as a list of one layer."""
    text = read_text(file, source)
    try:
        document = from_json(text)  # Twice as fast as the standard library.
    except ValueError as error:
        message = f"is not GeoJSON, a shapefile or a GeoPackage, or is cut off: {error}"
        raise unreadable_file(source, message) from None
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list) or not all(isinstance(feature, dict) for feature in features):
        raise unreadable_file(source, "is not a GeoJSON FeatureCollection")
    properties = list(map(_properties, features))
    return [Layer("", "GeoJSON", properties, lambda: (f.get("geometry") for f in features))]


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    own = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
    return own | {"feature id" if "id" in own else "id": feature["id"]} if "id" in feature else own
