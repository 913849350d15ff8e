"""Generate the simulated map: an island of wards grouped into contiguous districts, with smaller wards in towns.

Points called sites are scattered over land and sea, and joined into triangles. Each site on land becomes a ward,
whose corners are the centres of the triangles around it. Neighbours therefore share their corners exactly, and
nothing has to be clipped.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay

from wardlife_kernels.arrays import Floats, Ints

CENTRE = (-122.0, -8.0)
"""The island's longitude and latitude: in the empty Pacific, near enough to the equator to need no projection."""
DEGREES_BETWEEN_SITES = 0.04


@dataclass(frozen=True)
class WardMap:
    """The map of the simulated country: each ward's position, outline and district (`parent`).

    Wards are sorted by district. Positions are longitude and latitude.
    """

    parent: Ints
    """For each ward, the index of its parent, counting from 0."""
    urban: Floats
    """How urban each ward is, from 0 in open country to 1 at the centre of a town."""
    sites: Floats
    """A point near the middle of each ward, as ward × (longitude, latitude)."""
    corners: Floats
    """The position of every corner of the wards' outlines, as corner × (longitude, latitude)."""
    rings: Ints
    """The outlines of all the wards, one after another, each as indices into `corners` in anticlockwise order."""
    ring_starts: Ints
    """The index in `rings` at which each ward's outline starts, followed by the length of `rings`."""


def make_ward_map(wards: int, parents: int, random: np.random.Generator) -> WardMap:
    """Generate a random island that is divided into `wards` wards, which are grouped into `parents` districts."""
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
    points, urban = _shrink_towns(np.vstack([sites[land], corners[used]]), wards, random)
    points = CENTRE + DEGREES_BETWEEN_SITES * points
    return WardMap(parent, urban, points[:wards], points[wards:], rings, ring_starts)


def smooth_field(points: Floats, reach: float, random: np.random.Generator) -> Floats:
    """Return a random value for each point, such that points closer together than `reach` have similar values.

    The values are a sum of random waves, and are nearly standard normal.
    """
    waves = 48
    total = np.zeros(len(points))
    frequencies, phases = random.normal(0, 1 / reach, (2, waves)), random.uniform(0, 2 * np.pi, waves)
    for across, up, phase in zip(*frequencies, phases, strict=True):
        total += np.cos(across * points[:, 0] + up * points[:, 1] + phase)
    return total * np.sqrt(2 / waves)


def _sea_radius(wards: int) -> float:
    """Return the radius of the disc within which the simulated island must lie.

    It is measured in multiples of the distance between neighbouring wards' centres, before the wards in towns are
    made smaller.
    """
    return 0.9 * wards**0.5 + 2


def _scatter(wards: int, random: np.random.Generator) -> Floats:
    """Scatter the points that may become wards' centres on the simulated map, and return their (x, y) positions.

    They form a triangular lattice of unit spacing, moved a little at random. The lattice fills a disc that is wider
    than the simulated island can be.
    """
    radius = _sea_radius(wards) + 3
    steps = np.arange(-int(1.2 * radius), int(1.2 * radius) + 1)
    column, row = (grid.ravel() for grid in np.meshgrid(steps, steps))
    lattice = np.column_stack([column + row % 2 / 2, row * 3**0.5 / 2])
    lattice = lattice[np.hypot(*lattice.T) < radius]
    return lattice + random.uniform(-0.33, 0.33, lattice.shape)


def _routes(sites: Floats, triangles: Ints, wards: int, random: np.random.Generator) -> Any:
    """Return a sparse matrix of the cost of a step between neighbouring sites (possible centres of wards).

    The cost varies smoothly at random. The simulated island is made of the sites that are cheapest to reach from its
    centre, so this gives it bays and capes.
    """
    start, end = triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()
    span = wards**0.5
    broad, fine = smooth_field(sites, span / 8, random), smooth_field(sites, span / 30, random)
    difficulty = np.exp(0.8 * broad + 0.6 * fine)
    from_centre = np.hypot(*sites.T) / _sea_radius(wards)
    difficulty *= 1 + (from_centre / 0.8) ** 8
    cost = np.hypot(*(sites[start] - sites[end]).T) * (difficulty[start] + difficulty[end])
    # The outermost sites have no ring of triangles, and must stay sea.
    inside = (from_centre[start] < 1) & (from_centre[end] < 1)
    return coo_array((cost[inside], (start[inside], end[inside])), shape=(len(sites),) * 2).tocsr()


def _grow_island(sites: Floats, routes: Any, wards: int) -> Ints:
    """Choose the sites that are land: the `wards` sites that are cheapest to reach from the centre.

    The cheapest route to each passes only through cheaper sites, so the island is in one piece.
    """
    cost = dijkstra(routes, indices=np.hypot(*sites.T).argmin())
    return np.sort(np.argsort(cost, kind="stable")[:wards])


def _grow_parents(sites: Floats, routes: Any, parents: int) -> Ints:
    """Divide the simulated wards into `parents` districts, and return the index of each ward's district.

    Some evenly spread wards are chosen as centres, and each ward joins the centre that is nearest by land. That keeps
    each district in one piece.
    """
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
    """Trace each ward's outline, and return all the outlines in one array, with the position where each starts.

    An outline is a run of indices into `corners`, in anticlockwise order. The array of starts ends with the total
    length. `WardMap` calls the two arrays `rings` and `ring_starts`.
    """
    ward_at = np.full(len(sites), -1)
    ward_at[land] = np.arange(len(land))
    corner, vertex = np.nonzero(ward_at[triangles] >= 0)
    site = triangles[corner, vertex]
    across, up = (corners[corner] - sites[site]).T
    order = np.lexsort((np.arctan2(up, across), ward_at[site]))
    return corner[order], np.searchsorted(ward_at[site][order], np.arange(len(land) + 1))


def _shrink_towns(points: Floats, wards: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Make towns, by shrinking the map smoothly around some wards so that the wards there are small.

    The first `wards` of `points` are the wards' sites. Returns the moved points, and how urban each ward is.
    """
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
