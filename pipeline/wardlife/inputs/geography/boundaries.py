"""Read the shapes of the areas from a boundary file, and the table that lists pairs of neighbouring areas."""

import math
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from wardlife.config.inputs import Boundaries
from wardlife.core.doubts import Doubt
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.files.sources import InputTable
from wardlife.inputs.findings import Findings, format_items, problem_from_examples, quote_cell
from wardlife.inputs.geography.codes import Codes
from wardlife.inputs.geography.maps.matching import find_code_property
from wardlife.inputs.geography.maps.registry import read_layers
from wardlife.inputs.table.cells import Explanation, refuse_by_text
from wardlife_kernels.arrays import Floats, Ints

Polygon = list[Floats]
"""A polygon as a list of rings, the outline first and then any holes. Each ring is an array of point × 2."""


def read_neighbours(table: InputTable, codes: Codes, found: Findings) -> Ints:
    """Return the pairs of neighbouring areas, as a sorted pair × 2 array of positions in the areas table.

    Each pair appears once, with its lower position first. Raises `InputError` if the table has no pair.
    """
    pairs = []
    for rows in table.rows():
        ends = np.stack([rows.text[name].read(codes.position) for name in table.contract.labels], axis=1)
        unlisted = ends >= len(codes.areas)
        for side, name in enumerate(table.contract.labels):
            if table.settings.unknown_area == "refuse":
                faulty = unlisted[:, side] & ~(rows.text[name].blank & (side == 1))
                refuse_by_text(rows, faulty, name, partial(_why_no_area, name), found)
        pairs.append(ends[~unlisted.any(axis=1) & (ends[:, 0] != ends[:, 1])])
    if not found.problems and not any(map(len, pairs)):
        raise InputError(Problem(table.source, "holds no pair of areas"))
    return np.unique(np.sort(np.concatenate(pairs), axis=1), axis=0)


def _why_no_area(column: str, text: str) -> Explanation:
    remedy = 'To leave it out, set unknown_area = "drop"'
    return Explanation(f"{column} is not an area of the areas table", remedy, "unknown_area")


def read_boundaries(
    file: Path, source: str, settings: Boundaries, codes: Codes, found: Findings
) -> dict[str, Any]:
    """Return each area's shape as a GeoJSON MultiPolygon, keyed by area code, in the file's own projection.

    An area that the file gives as several features is merged into one shape.
    """
    layer, key = find_code_property(read_layers(file, source), source, settings, codes)
    shapes: dict[int, list[list[Polygon]]] = {}
    unlisted, broken = [], []
    features = zip(layer.texts(key), layer.geometries(), strict=True)
    for number, (text, geometry) in enumerate(features, start=1):
        if (area := codes.position(text)) >= len(codes.areas):
            unlisted.append(f"feature {number}: {quote_cell(text)}")
        elif (polygons := [] if geometry is None else _as_arrays(geometry)) is None:
            broken.append(f"feature {number} ({text})")
        elif polygons:
            shapes.setdefault(area, []).append(polygons)
    found.refuse_all(broken, source, "geometry is not a Polygon or MultiPolygon of numbers", "feature")
    if shapes or broken:
        fault = f"{key} is not in the areas table, so is unused"
        found.warn(Doubt.UNUSED_BOUNDARY, problem_from_examples(unlisted, source, fault, "feature"))
    else:
        fault = f"no {key} with a shape is in the areas table"
        found.refuse(Problem(source, fault, len(unlisted), tuple(unlisted[:5]), "feature"))
    lines = [f"{source}: {layer.form}, by {key}: {len(shapes):,} of {len(codes.areas):,} areas"]
    if several := [codes.texts[area] for area in sorted(shapes) if len(shapes[area]) > 1]:
        lines.append(f"  {len(several):,} joined from several features: {format_items(several, 8)}")
    found.add_description("boundaries", *lines)
    return {codes.texts[area]: _joined(shapes[area]) for area in sorted(shapes)}


def _polygons(geometry: dict[str, Any]) -> list[Any]:
    """Return the coordinates of each polygon in a GeoJSON geometry."""
    if geometry["type"] == "GeometryCollection":
        parts = (part for part in geometry["geometries"] if "Polygon" in part["type"])
        return [polygon for part in parts for polygon in _polygons(part)]
    polygons = {"Polygon": [geometry["coordinates"]], "MultiPolygon": geometry["coordinates"]}
    return [polygon for polygon in polygons[geometry["type"]] if polygon != []]


def _as_arrays(geometry: Any) -> list[Polygon] | None:
    """Convert a GeoJSON geometry to polygons of NumPy arrays, or return None if it is not made of polygons.

    As arrays, the points take a fifth of the memory.
    """
    try:
        return [list(map(_points, polygon)) for polygon in _polygons(geometry)]
    except (KeyError, TypeError, ValueError, OverflowError):
        return None


def _points(ring: Any) -> Floats:
    """Convert a ring of points to a point × 2 array, dropping heights and measures. Raises `ValueError` if malformed.

    The points are flattened first, because NumPy reads a flat list much faster than a list of pairs.
    """
    numbers, widths = list(chain.from_iterable(ring)), set(map(len, ring))
    if len(ring) < 3 or widths not in ({2}, {3}, {4}) or not math.isfinite(sum(numbers)):
        raise ValueError("not a ring of points")
    return np.ascontiguousarray(np.array(numbers, np.float64).reshape(len(ring), -1)[:, :2])


def _joined(features: list[list[Polygon]]) -> dict[str, Any]:
    """Merge one area's features into one MultiPolygon, which does not depend on the order of the features.

    Overlaps between features are removed, because ground that is covered twice would be drawn as a hole.
    """
    if len(features) == len(features[0]) == 1:
        return {"type": "MultiPolygon", "coordinates": features[0]}
    distinct = {tuple(ring.tobytes() for ring in each): each for polygons in features for each in polygons}
    polygons = [distinct[key] for key in sorted(distinct)]
    if len(features) > 1 and len(polygons) > 1:
        polygons = _without_overlaps(polygons)
    return {"type": "MultiPolygon", "coordinates": polygons}


def _without_overlaps(polygons: list[Polygon]) -> list[Polygon]:
    """Return the union of the polygons if any of them overlap, and otherwise the polygons unchanged."""
    import shapely

    shapes = shapely.make_valid([shapely.Polygon(outline, holes) for outline, *holes in polygons])
    union = shapely.union_all(shapes)
    if union.area >= (1 - 1e-9) * shapely.area(shapes).sum():
        return polygons
    return _as_arrays(union.__geo_interface__) or polygons
