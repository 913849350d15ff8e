"""Boundaries, and the table of areas that share one."""

import math
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from wardlife.config.inputs import Boundaries
from wardlife.core.doubts import Doubt
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.cells import Explanation, refuse_by_text
from wardlife.inputs.codes import Codes
from wardlife.inputs.findings import Findings, listed, problem_from_examples, quoted
from wardlife.inputs.maps.matching import find_codes
from wardlife.inputs.maps.registry import layers_of
from wardlife.inputs.sources import InputTable
from wardlife_kernels.arrays import Floats, Ints

Polygon = list[Floats]
"""Its outline and then its holes, each point × 2."""


def read_neighbours(table: InputTable, codes: Codes, found: Findings) -> Ints:
    """Each pair once, the lower position first, sorted."""
    pairs = []
    for rows in table.rows():
        ends = np.stack([rows.text[name].read(codes.position) for name in table.contract.labels], axis=1)
        stray = ends >= len(codes.areas)
        for side, name in enumerate(table.contract.labels):
            if table.settings.unknown_area == "refuse":
                faulty = stray[:, side] & ~(rows.text[name].blank & (side == 1))
                refuse_by_text(rows, faulty, name, partial(_why_no_area, name), found)
        pairs.append(ends[~stray.any(axis=1) & (ends[:, 0] != ends[:, 1])])
    if not found.problems and not any(map(len, pairs)):
        raise InputError(Problem(table.source, "holds no pair of areas"))
    return np.unique(np.sort(np.concatenate(pairs), axis=1), axis=0)


def _why_no_area(column: str, text: str) -> Explanation:
    remedy = 'To leave it out, set unknown_area = "drop"'
    return Explanation(f"{column} is not an area of the areas table", remedy, "unknown_area")


def read_boundaries(
    file: Path, source: str, settings: Boundaries, codes: Codes, found: Findings
) -> dict[str, Any]:
    """Geometry by area code, in the file's own projection. An area that comes as several features is joined."""
    layer, key = find_codes(layers_of(file, source), source, settings, codes)
    shapes: dict[int, list[list[Polygon]]] = {}
    strays, broken = [], []
    for number, (text, geometry) in enumerate(
        zip(layer.texts(key), layer.geometries(), strict=True), start=1
    ):
        if (area := codes.position(text)) >= len(codes.areas):
            strays.append(f"feature {number}: {quoted(text)}")
        elif (polygons := [] if geometry is None else _as_arrays(geometry)) is None:
            broken.append(f"feature {number} ({text})")
        elif polygons:
            shapes.setdefault(area, []).append(polygons)
    found.refuse(
        problem_from_examples(
            broken, source, "geometry is not a Polygon or MultiPolygon of numbers", "feature"
        )
    )
    if shapes or broken:
        found.warn(
            Doubt.UNUSED_BOUNDARY,
            problem_from_examples(
                strays, source, f"{key} is not in the areas table, so is unused", "feature"
            ),
        )
    else:
        found.refuse(
            Problem(
                source,
                f"no {key} with a shape is in the areas table",
                len(strays),
                tuple(strays[:5]),
                "feature",
            )
        )
    found.tell(
        "boundaries", f"{source}: {layer.form}, by {key}: {len(shapes):,} of {len(codes.areas):,} areas"
    )
    if several := [codes.texts[area] for area in sorted(shapes) if len(shapes[area]) > 1]:
        found.tell("boundaries", f"  {len(several):,} joined from several features: {listed(several, 8)}")
    return {codes.texts[area]: _joined(shapes[area]) for area in sorted(shapes)}


def _polygons(geometry: dict[str, Any]) -> list[Any]:
    if geometry["type"] == "GeometryCollection":
        parts = (part for part in geometry["geometries"] if "Polygon" in part["type"])
        return [polygon for part in parts for polygon in _polygons(part)]
    polygons = {"Polygon": [geometry["coordinates"]], "MultiPolygon": geometry["coordinates"]}
    return [polygon for polygon in polygons[geometry["type"]] if polygon != []]


def _as_arrays(geometry: Any) -> list[Polygon] | None:
    """None if it is not a shape. As arrays, the points take a fifth of the memory."""
    try:
        return [list(map(_points, polygon)) for polygon in _polygons(geometry)]
    except (KeyError, TypeError, ValueError, OverflowError):
        return None


def _points(ring: Any) -> Floats:
    """Heights are dropped. NumPy reads a flat list much sooner than a list of pairs."""
    numbers, widths = list(chain.from_iterable(ring)), set(map(len, ring))
    if len(ring) < 3 or widths not in ({2}, {3}) or not math.isfinite(sum(numbers)):
        raise ValueError("not a ring of points")
    return np.ascontiguousarray(np.array(numbers, np.float64).reshape(len(ring), -1)[:, :2])


def _joined(features: list[list[Polygon]]) -> dict[str, Any]:
    """In an order that does not depend on that of the features. Ground covered twice would be drawn as a hole."""
    if len(features) == len(features[0]) == 1:
        return {"type": "MultiPolygon", "coordinates": features[0]}
    distinct = {tuple(ring.tobytes() for ring in each): each for polygons in features for each in polygons}
    polygons = [distinct[key] for key in sorted(distinct)]
    if len(features) > 1 and len(polygons) > 1:
        polygons = _without_overlaps(polygons)
    return {"type": "MultiPolygon", "coordinates": polygons}


def _without_overlaps(polygons: list[Polygon]) -> list[Polygon]:
    import shapely

    shapes = shapely.make_valid([shapely.Polygon(outline, holes) for outline, *holes in polygons])
    union = shapely.union_all(shapes)
    if union.area >= (1 - 1e-9) * shapely.area(shapes).sum():
        return polygons
    return _as_arrays(union.__geo_interface__) or polygons
