"""An island of wards, in contiguous parents, with smaller wards in its towns.

Sites are scattered over land and sea and joined in triangles. A ward's corners are the centres of the
triangles round its site, so neighbours share their corners exactly and nothing has to be clipped.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay

from wardlife_kernels.arrays import Floats, Ints

CENTRE = (-122.0, -8.0)
"""Longitude and latitude: empty Pacific, near enough to the equator to draw without a projection."""
DEGREES_BETWEEN_SITES = 0.04


@dataclass(frozen=True)
class WardMap:
    """Wards are in order of parent. Positions are longitude and latitude."""

    parent: Ints
    """(ward): the number of its parent, from 0."""
    urban: Floats
    """(ward): 0 in open country, and 1 at the centre of a town."""
    sites: Floats
    """(ward, 2): a point near the middle of the ward."""
    corners: Floats
    """(corner, 2)."""
    rings: Ints
    """Each ward's corners, anticlockwise, one ward after another."""
    ring_starts: Ints
    """(ward + 1): where each ward starts in `rings`."""


def make_geography(wards: int, parents: int, random: np.random.Generator) -> WardMap:
    sites = _scatter(wards, random)
    triangles = Delaunay(sites).simplices
    routes = _routes(sites, triangles, wards, random)
    land = _grow_island(sites, routes, wards)
    parent = _grow_parents(sites[land], routes[land][:, land], parents)
    order = np.argsort(parent, kind="stable")
    land, parent = land[order], parent[order]

    corners = sites[triangles].mean(axis=1)
    rings, ring_starts = _rings(sites, land, triangles, corners)
    used, rings = np.unique(rings, return_inverse=True)
    points, urban = _draw_towns_in(np.vstack([sites[land], corners[used]]), wards, random)
    points = CENTRE + DEGREES_BETWEEN_SITES * points
    return WardMap(parent, urban, points[:wards], points[wards:], rings, ring_starts)


def smooth_field(points: Floats, reach: float, random: np.random.Generator) -> Floats:
    """(point): nearly standard normal, and alike at points closer than `reach`. A sum of random waves."""
    waves = 48
    total = np.zeros(len(points))
    for across, up, phase in zip(
        *random.normal(0, 1 / reach, (2, waves)), random.uniform(0, 2 * np.pi, waves), strict=True
    ):
        total += np.cos(across * points[:, 0] + up * points[:, 1] + phase)
    return total * np.sqrt(2 / waves)


def _sea_radius(wards: int) -> float:
    return 0.9 * wards**0.5 + 2


def _scatter(wards: int, random: np.random.Generator) -> Floats:
    """(site, 2): a shaken triangular lattice of unit spacing, in a disc wider than the island can be."""
    radius = _sea_radius(wards) + 3
    steps = np.arange(-int(1.2 * radius), int(1.2 * radius) + 1)
    column, row = (grid.ravel() for grid in np.meshgrid(steps, steps))
    lattice = np.column_stack([column + row % 2 / 2, row * 3**0.5 / 2])
    lattice = lattice[np.hypot(*lattice.T) < radius]
    return lattice + random.uniform(-0.33, 0.33, lattice.shape)


def _routes(sites: Floats, triangles: Ints, wards: int, random: np.random.Generator) -> Any:
    """(site, site), sparse: the cost of a step between neighbours. Hard going makes bays and capes."""
    start, end = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()
    span = wards**0.5
    going = np.exp(0.8 * smooth_field(sites, span / 8, random) + 0.6 * smooth_field(sites, span / 30, random))
    from_centre = np.hypot(*sites.T) / _sea_radius(wards)
    going *= 1 + (from_centre / 0.8) ** 8
    cost = np.hypot(*(sites[start] - sites[end]).T) * (going[start] + going[end])
    # The outermost sites have no ring of triangles, and must stay sea.
    inside = (from_centre[start] < 1) & (from_centre[end] < 1)
    return coo_array((cost[inside], (start[inside], end[inside])), shape=(len(sites),) * 2).tocsr()


def _grow_island(sites: Floats, routes: Any, wards: int) -> Ints:
    """The sites that are cheapest to reach from the centre. The way to each is by land, so they join up."""
    cost = dijkstra(routes, indices=np.hypot(*sites.T).argmin())
    return np.sort(np.argsort(cost, kind="stable")[:wards])


def _grow_parents(sites: Floats, routes: Any, parents: int) -> Ints:
    """(ward): the nearest by land of some evenly spread seats, which keeps each parent in one piece."""
    across, up = np.ascontiguousarray(sites.T)
    seats, distance = [], np.full(len(sites), np.inf)
    for _ in range(parents):
        seats.append(seat := distance.argmax())
        np.minimum(distance, (across - across[seat]) ** 2 + (up - up[seat]) ** 2, out=distance)
    steps = routes.tocoo()
    steps.data = np.hypot(*(sites[steps.row] - sites[steps.col]).T)
    _, _, nearest = dijkstra(steps.tocsr(), indices=seats, min_only=True, return_predecessors=True)
    return np.unique(nearest, return_inverse=True)[1]


def _rings(sites: Floats, land: Ints, triangles: Ints, corners: Floats) -> tuple[Ints, Ints]:
    ward_at = np.full(len(sites), -1)
    ward_at[land] = np.arange(len(land))
    corner, vertex = np.nonzero(ward_at[triangles] >= 0)
    site = triangles[corner, vertex]
    across, up = (corners[corner] - sites[site]).T
    order = np.lexsort((np.arctan2(up, across), ward_at[site]))
    return corner[order], np.searchsorted(ward_at[site][order], np.arange(len(land) + 1))


def _draw_towns_in(points: Floats, wards: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Shrink the map smoothly round some of the first `wards` points, and say how urban each of those is."""
    towns = 1 + int(wards**0.5 / 3)
    radii = 2.5 + wards**0.5 / 14 / np.arange(1, towns + 1) ** 0.55
    urban = np.zeros(wards)
    moved = points.copy()
    for centre, radius in zip(random.choice(wards, towns, replace=False), radii, strict=True):
        offset = moved - moved[centre]
        nearness = np.exp(-(offset[:, 0] ** 2 + offset[:, 1] ** 2) / (2 * radius**2))
        # A town inside another shrinks less, so that no ward becomes too small to draw.
        moved -= 0.62 * (1 - urban[centre]) * nearness[:, None] * offset
        urban = np.maximum(urban, nearness[:wards])
    return moved, urban
