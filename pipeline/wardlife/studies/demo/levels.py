"""Two further ways to divide the island: regions, of whole parents, and health boards, which cut across them."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from wardlife.studies.demo import names
from wardlife.studies.demo.country import SimulatedCountry, Stream
from wardlife_kernels.arrays import Floats, Ints, Texts


@dataclass(frozen=True)
class Division:
    """Each ward's place. Both are empty for a ward that is in none."""

    codes: Texts
    names: Texts


def regions(country: SimulatedCountry) -> Division:
    parent, sites = country.ward_map.parent, country.ward_map.sites
    centres = _middles(sites, parent)
    random = Stream.REGIONS.random(country.seed)
    region = _clusters(centres, max(2, round(0.47 * len(centres) ** 0.5)), random)
    return _named(region[parent], "SIMR{:02}", "nia", random)


def health_boards(country: SimulatedCountry) -> Division:
    """The seventh ward of each four hundred is in none."""
    random = Stream.HEALTH_BOARDS.random(country.seed)
    board = _clusters(country.ward_map.sites, max(3, round(len(country.parent_codes) / 9)), random)
    boards = _named(board, "SIMH{:03}", "ton Health Board", random)
    outside = np.arange(1, len(board) + 1) % 400 == 7
    return Division(np.where(outside, "", boards.codes), np.where(outside, "", boards.names))


def _clusters(points: Floats, count: int, random: np.random.Generator) -> Ints:
    """(point): the nearest of some seats, after each has moved a few times to the middle of its points."""
    seats = random.permutation(points)[:count]
    for _ in range(5):
        nearest = np.unique(KDTree(seats).query(points)[1], return_inverse=True)[1]
        seats = _middles(points, nearest)
    return nearest


def _middles(points: Floats, group: Ints) -> Floats:
    return np.column_stack([np.bincount(group, axis) / np.bincount(group) for axis in points.T])


def _named(place: Ints, pattern: str, ending: str, random: np.random.Generator) -> Division:
    count = int(place.max()) + 1
    return Division(names.codes(pattern, count)[place], names.place_names((ending,), count, random)[place])
