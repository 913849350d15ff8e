"""Group the simulated wards into regions and health boards.

A region is made of whole districts (the wards' "parents"). A health board's boundary may cut through a district.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from wardlife.studies.demo import names
from wardlife.studies.demo.country import RandomStream, SimulatedCountry
from wardlife_kernels.arrays import Floats, Ints, Texts


@dataclass(frozen=True)
class Division:
    """The code and name of the region or health board that each ward is in. Both are empty if it is in none."""

    codes: Texts
    names: Texts


def regions(country: SimulatedCountry) -> Division:
    """Group neighbouring districts of the simulated country into regions, and return the region of each ward."""
    parent, sites = country.ward_map.parent, country.ward_map.sites
    centres = _centroids(sites, parent)
    random = RandomStream.REGIONS.random(country.seed)
    region = _clusters(centres, max(2, round(0.47 * len(centres) ** 0.5)), random)
    return _named(region[parent], "SIMR{:02}", "nia", random)


def health_boards(country: SimulatedCountry) -> Division:
    """Group neighbouring wards into health boards, ignoring district boundaries, and return the board of each ward.

    The seventh ward of each four hundred is left out, to demonstrate a grouping that does not cover every ward.
    """
    random = RandomStream.HEALTH_BOARDS.random(country.seed)
    board = _clusters(country.ward_map.sites, max(3, round(len(country.parent_codes) / 9)), random)
    boards = _named(board, "SIMH{:03}", "ton Health Board", random)
    outside = np.arange(1, len(board) + 1) % 400 == 7
    return Division(np.where(outside, "", boards.codes), np.where(outside, "", boards.names))


def _clusters(points: Floats, count: int, random: np.random.Generator) -> Ints:
    """Divide points into at most `count` compact clusters by five rounds of k-means. Return each point's cluster."""
    seats = random.permutation(points)[:count]
    for _ in range(5):
        nearest = np.unique(KDTree(seats).query(points)[1], return_inverse=True)[1]
        seats = _centroids(points, nearest)
    return nearest


def _centroids(points: Floats, group: Ints) -> Floats:
    """Return the mean position of the points in each group."""
    return np.column_stack([np.bincount(group, axis) / np.bincount(group) for axis in points.T])


def _named(place: Ints, pattern: str, ending: str, random: np.random.Generator) -> Division:
    """Invent a code and a name for each region or health board, and return them for each ward.

    `place` is the index of each ward's region or board. Codes follow the format string `pattern`, and names end with
    `ending`.
    """
    count = int(place.max()) + 1
    return Division(names.codes(pattern, count)[place], names.place_names((ending,), count, random)[place])
