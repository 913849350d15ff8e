"""Remove the thin gaps and overlaps between neighbours whose boundaries were simplified one at a time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

LARGEST_SLIVER = 0.1
"""The largest gap or overlap that is a sliver, as a share of the larger area beside it."""
ROUNDEST_GAP = 0.5
"""The roundest gap that is a sliver, and so no lake: its area as a share of that of a circle with its perimeter."""


def without_slivers(geometries: Sequence[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """Return GeoJSON multipolygons with their slivers removed. One that has none is returned as it is.

    Boundaries that are too broken for the geometry library are also returned as they are, since they can be drawn.
    """
    from shapely.errors import GEOSException

    try:
        return _mended(geometries)
    except GEOSException:
        return list(geometries)


def _mended(geometries: Sequence[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """Give each overlap to the smaller area, and each gap to the area that has the longest border with it."""
    import shapely

    given = [
        shapely.MultiPolygon([(rings[0], rings[1:]) for rings in each["coordinates"]]) for each in geometries
    ]
    valid = shapely.make_valid(given, method="structure", keep_collapsed=False)
    shapes, sizes, tree = valid.copy(), shapely.area(valid), shapely.STRtree(valid)

    for one, other in tree.query(valid, "overlaps").T:
        is_larger = (sizes[one], one) > (sizes[other], other)
        if is_larger and shapes[one].intersection(valid[other]).area <= LARGEST_SLIVER * sizes[one]:
            shapes[one] = shapes[one].difference(valid[other])

    land = shapely.union_all(valid)
    # The largest part of what is not land is the sea all round it.
    water = shapely.get_parts(land.envelope.buffer(land.length, join_style="mitre").difference(land))
    for gap in sorted(water, key=shapely.area)[:-1]:
        # The gap's corners are computed, so it may miss its neighbours by a rounding error.
        widened = gap.buffer(gap.length * 1e-6, join_style="bevel")
        beside = tree.query(widened, "intersects")
        is_thin = 4 * np.pi * gap.area <= ROUNDEST_GAP * gap.length**2
        if len(beside) > 1 and is_thin and gap.area <= LARGEST_SLIVER * sizes[beside].max():
            taker = max(beside, key=lambda area: widened.intersection(valid[area]).area)
            shapes[taker] = shapes[taker].union(widened)

    return [
        geometry if shape is before else _as_geojson(shapely.get_parts(shape))
        for geometry, shape, before in zip(geometries, shapes, valid, strict=True)
    ]


def _as_geojson(parts: Sequence[Any]) -> Mapping[str, Any]:
    """Convert the parts of a Shapely geometry to one GeoJSON multipolygon, leaving out any that has no area."""
    polygons = [part for part in parts if part.area > 0]
    rings = [[np.array(ring.coords) for ring in (each.exterior, *each.interiors)] for each in polygons]
    return {"type": "MultiPolygon", "coordinates": rings}
