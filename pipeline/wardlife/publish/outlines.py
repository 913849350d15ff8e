"""Boundaries made small enough for a page: projected, put on a grid, and written as steps from point to point."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wardlife_kernels.arrays import Floats, Ints, Texts

GRID = 2**17
"""Steps along the longer side of the map: about five metres each for England and Wales."""
MOST_POINTS = 500_000
"""About 4 MB. Finer boundaries are simplified."""


def outlines(boundaries: Mapping[str, Any] | None, codes: Texts) -> dict[str, list[int]] | None:
    """The number of rings of each area, of points in each ring, and every point as a step across and down."""
    rings_of_areas = [_rings((boundaries or {}).get(code)) for code in codes]
    rings = [ring for rings in rings_of_areas for ring in rings]
    if not rings:
        return None
    points = _on_grid(_projected(np.concatenate(rings)))
    ring = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    ring_counts = [len(rings) for rings in rings_of_areas]
    if len(points) > MOST_POINTS:
        points, ring = _simplified(points, ring, np.repeat(np.arange(len(codes)), ring_counts))

    kept = (np.diff(points, axis=0, prepend=-1) != 0).any(axis=1) | (np.diff(ring, prepend=-1) != 0)
    return {
        "rings": ring_counts,
        "points": np.bincount(ring[kept], minlength=len(rings)).tolist(),
        "steps": np.diff(points[kept], axis=0, prepend=0).astype(np.int64).ravel().tolist(),
    }


def _rings(geometry: Mapping[str, Any] | None) -> list[Any]:
    """Holes are rings like any other: the page fills by the even-odd rule."""
    return [ring for polygon in geometry["coordinates"] for ring in polygon] if geometry else []


def _projected(points: Floats) -> Floats:
    """Longitude and latitude go to Lambert's equal-area projection about their middle. Metres stay as they are."""
    if (np.abs(points).max(axis=0) > (360, 90)).any():
        return points
    longitude, latitude = np.radians(points.T)
    # A mean of directions, so that a country may cross the 180th meridian.
    east = longitude - np.arctan2(np.sin(longitude).mean(), np.cos(longitude).mean())
    middle, towards = latitude.mean(), np.cos(latitude) * np.cos(east)
    scale = np.sqrt(2 / (1 + np.sin(middle) * np.sin(latitude) + np.cos(middle) * towards))
    north = np.cos(middle) * np.sin(latitude) - np.sin(middle) * towards
    return np.column_stack([scale * np.cos(latitude) * np.sin(east), scale * north])


def _on_grid(points: Floats) -> Floats:
    """From the top left, as on a screen."""
    points = points * (1, -1)
    points -= points.min(axis=0)
    return np.round(points * (GRID / (points.max() or 1)))


def _simplified(points: Floats, ring: Ints, area_of_ring: Ints) -> tuple[Floats, Ints]:
    """Each area loses detail in proportion to its size, so that small urban ones keep their shape."""
    import shapely

    lines = shapely.linestrings(points, indices=ring)
    bounds, size = shapely.bounds(lines), np.zeros(area_of_ring.max() + 1)
    np.maximum.at(size, area_of_ring, (bounds[:, 2:] - bounds[:, :2]).max(axis=1))
    for parts in (400, 200, 100, 50, 25):
        lines = shapely.simplify(lines, size[area_of_ring] / parts, preserve_topology=False)
        if shapely.get_num_coordinates(lines).sum() <= MOST_POINTS:
            break
    return shapely.get_coordinates(lines, return_index=True)
