"""Revised census estimates for the simulated country."""

import numpy as np

from wardlife.studies.demo.country import SimulatedCountry, Stream
from wardlife.studies.demo.demography import AGES
from wardlife_kernels.arrays import Floats, Ints

SHARE_OF_PARENTS = 0.25
SHARE_OF_THEIR_WARDS = 0.6


def revision_factors(country: SimulatedCountry) -> Floats:
    """(ward, sex, band): exactly 1 in most wards. The rest move a few per cent, and young men the most."""
    random = Stream.REVISION.random(country.seed)
    parent, parents = country.ward_map.parent, len(country.parent_codes)
    recounted = random.permutation(parents) < np.ceil(SHARE_OF_PARENTS * parents)
    candidates = np.flatnonzero(recounted[parent])
    moved = random.permutation(candidates)[: int(np.ceil(SHARE_OF_THEIR_WARDS * len(candidates)))]
    change = np.zeros(len(parent))
    change[moved] = random.choice([1, -1], len(moved), p=[0.65, 0.35]) * (
        0.01 + random.gamma(2, 0.009, len(moved))
    )
    hard_to_count = 1 + np.array([[2.0], [0.8]]) * np.exp(-0.5 * ((AGES - 25) / 7) ** 2)
    return np.exp(change[:, None, None] * hard_to_count)


def revise(population: Ints, factors: Floats) -> Ints:
    """Rounded to the nearest person, which leaves someone in every cell that may hold a death."""
    return np.rint(population * factors).astype(np.int64)
