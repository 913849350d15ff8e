"""Simulate a revision of the population estimates after a census, to demonstrate a revised release."""

import numpy as np

from wardlife.studies.demo.country import RandomStream, SimulatedCountry
from wardlife.studies.demo.demography import AGES
from wardlife_kernels.arrays import Floats, Ints

SHARE_OF_PARENTS = 0.25
SHARE_OF_THEIR_WARDS = 0.6


def revision_factors(country: SimulatedCountry) -> Floats:
    """Return multipliers that simulate a correction to the population estimates, as ward × sex × age band.

    They are exactly 1 in most wards. The other wards' populations change by a few per cent, and their numbers of
    young men change the most.
    """
    random = RandomStream.REVISION.random(country.seed)
    parent, parents = country.ward_map.parent, len(country.parent_codes)
    recounted = random.permutation(parents) < np.ceil(SHARE_OF_PARENTS * parents)
    candidates = np.flatnonzero(recounted[parent])
    moved = random.permutation(candidates)[: int(np.ceil(SHARE_OF_THEIR_WARDS * len(candidates)))]
    change = np.zeros(len(parent))
    direction = random.choice([1, -1], len(moved), p=[0.65, 0.35])
    change[moved] = direction * (0.01 + random.gamma(2, 0.009, len(moved)))
    hard_to_count = 1 + np.array([[2.0], [0.8]]) * np.exp(-0.5 * ((AGES - 25) / 7) ** 2)
    return np.exp(change[:, None, None] * hard_to_count)


def revise(population: Ints, factors: Floats) -> Ints:
    """Simulate a correction to population estimates: multiply them by `factors`, and round to whole people.

    Rounding to the nearest, rather than down, keeps at least one person in each ward, sex and age band that had any.
    That matters because a death may have been simulated there.
    """
    return np.rint(population * factors).astype(np.int64)
