"""Make area boundaries small enough for the report's map, by projecting them and rounding them to a grid.

An array of points has two rows, for x and y, and one column for each point.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wardlife.publish.slivers import without_slivers
from wardlife_kernels.arrays import Floats, Ints, Texts

GRID = 2**17
"""The number of grid steps along the longer side of the map. A step is about five metres for England and Wales."""
MOST_POINTS = 500_000
"""The number of boundary points, about 2 MB of the page, above which boundaries are simplified."""
MOST_POINTS_MENDED = 30_000
"""The number of boundary points above which slivers are left, since they are then slow to remove."""


def outlines(boundaries: Mapping[str, Any] | None, codes: Texts) -> dict[str, Ints] | None:
    """Convert the boundaries of the areas `codes` to flat arrays for the map, or return None if no area has one.

    In the result, `rings` has the number of rings (closed outlines) of each area, and `points` the number of points
    in each ring. `across` and `down` have each point's x and y coordinates, as whole numbers.
    """
    geometries: list[Any] = [(boundaries or {}).get(code) for code in codes]
    count = sum(len(ring) for geometry in geometries for ring in _rings(geometry))
    # Where an area has no boundary, a gap may be that area, and must not take a neighbour's colour.
    if 0 < count <= MOST_POINTS_MENDED and all(geometries):
        geometries = without_slivers(geometries)
    rings_of_areas = [_rings(geometry) for geometry in geometries]
    rings = [ring for rings in rings_of_areas for ring in rings]
    if not rings:
        return None
    points = _on_grid(_projected(np.ascontiguousarray(np.concatenate(rings).T)))
    ring = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    ring_counts = np.array([len(rings) for rings in rings_of_areas])
    if len(ring) > MOST_POINTS:
        points, ring = _simplified(points, ring, np.repeat(np.arange(len(codes)), ring_counts))

    kept = (np.diff(points, prepend=-1) != 0).any(axis=0) | (np.diff(ring, prepend=-1) != 0)
    across, down = points.astype(np.int64)
    return {
        "rings": ring_counts,
        "points": np.bincount(ring[kept], minlength=len(rings)),
        "across": across[kept],
        "down": down[kept],
    }


def outlines_in_report(report: Path, codes: list[str]) -> dict[str, Any] | None:
    """Return the packed outlines that a report holds for the areas `codes`, in that order.

    Returns None if it has no map, has other areas, or was made by version 1.0, which stored its map differently.
    """
    data = report.read_bytes().partition(b'<script type="application/json" id="data">')[2]

    def entry(start: bytes) -> Any:
        """Decode only the value that starts with this key and text, since a large report's data is long."""
        if (position := data.find(start)) < 0:
            return None
        return json.JSONDecoder().raw_decode(data[data.index(b":", position) + 1 :].decode())[0]

    found = entry(b'"outlines":{"rings":{"packed"')
    return found if found and entry(b'"codes":[')[: len(codes)] == codes else None


def _rings(geometry: Mapping[str, Any] | None) -> list[Any]:
    """List all the rings (closed outlines) of a GeoJSON multipolygon.

    Holes are included, since the report's map fills shapes by the even-odd rule.
    """
    return [ring for polygon in geometry["coordinates"] for ring in polygon] if geometry else []


def _projected(points: Floats) -> Floats:
    """Convert longitudes and latitudes to flat map coordinates.

    It uses Lambert's azimuthal equal-area projection, centred on the middle of the points. Coordinates that are too
    large to be degrees are taken to be projected already, and are returned unchanged.
    """
    if (np.abs(points).max(axis=1) > (360, 90)).any():
        return points
    longitude, latitude = np.radians(points)
    # The central longitude is a circular mean, so that a country may cross the 180th meridian.
    sample = longitude[:: 1 + len(longitude) // 1000]
    east = longitude - np.arctan2(np.sin(sample).mean(), np.cos(sample).mean())
    middle, height, radius = latitude.mean(), np.sin(latitude), np.cos(latitude)
    towards = radius * np.cos(east)
    scale = np.sqrt(2 / (1 + np.sin(middle) * height + np.cos(middle) * towards))
    return scale * np.stack([radius * np.sin(east), np.cos(middle) * height - np.sin(middle) * towards])


def _on_grid(points: Floats) -> Floats:
    """Scale map points to whole-number coordinates from 0 to `GRID`, measured from the top left as on a screen."""
    points = points * [[1], [-1]]
    points -= points.min(axis=1, keepdims=True)
    return np.round(points * (GRID / (points.max() or 1)))


def _simplified(points: Floats, ring: Ints, area_of_ring: Ints) -> tuple[Floats, Ints]:
    """Remove points from the areas' outlines (rings) to make the map smaller, aiming for at most `MOST_POINTS`.

    Returns the points that are kept, and the ring that each belongs to. Each area loses detail in proportion to its
    size, so that small urban areas keep their shape.
    """
    import shapely

    lines = shapely.linestrings(points.T, indices=ring)
    bounds, size = shapely.bounds(lines), np.zeros(area_of_ring.max() + 1)
    np.maximum.at(size, area_of_ring, (bounds[:, 2:] - bounds[:, :2]).max(axis=1))
    for parts in (400, 200, 100, 50, 25):
        lines = shapely.simplify(lines, size[area_of_ring] / parts, preserve_topology=False)
        if shapely.get_num_coordinates(lines).sum() <= MOST_POINTS:
            break
    points, ring = shapely.get_coordinates(lines, return_index=True)
    return points.T, ring
