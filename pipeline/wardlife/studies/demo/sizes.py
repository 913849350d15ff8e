"""Give the simulated wards and districts populations like those of England and Wales at the 2001 Census.

The medians and the 10th and 90th percentiles are from Table 1 of Toson and Baker (2003). The other percentiles are
invented, and set to give that table's means.
"""

import numpy as np
from scipy.special import ndtri

from wardlife_kernels.arrays import Floats, Ints

# Quantiles of population size, keyed by the share of places that are smaller.
_WARDS = {
    0.0001: 900,
    0.01: 1_150,
    0.1: 1_910,
    0.5: 4_820,
    0.75: 7_600,
    0.9: 11_890,
    0.99: 18_400,
    0.9999: 33_000,
}
_PARENTS = {0.001: 25_000, 0.1: 66_710, 0.5: 113_010, 0.9: 246_000, 0.999: 600_000}


def normal_scores(values: Floats) -> Floats:
    """Replace values with scores that have the same ranking and follow a standard normal distribution."""
    ranks = values.argsort(kind="stable").argsort()
    return ndtri((ranks + 0.5) / len(values))


def ward_sizes(tendency: Floats, parent: Ints) -> Floats:
    """Return a population for each simulated ward, which is larger where the ward's `tendency` score is higher.

    `parent` is each ward's district. A district's wards are shifted up or down together, so that the districts'
    totals are realistic too.
    """
    sizes = _sizes_by_rank(tendency, _WARDS)
    wanted = _sizes_by_rank(np.bincount(parent, sizes).astype(float), _PARENTS)
    for _ in range(12):
        tendency = tendency + np.log(wanted / np.bincount(parent, sizes))[parent]
        sizes = _sizes_by_rank(tendency, _WARDS)
    return sizes


def _sizes_by_rank(order: Floats, distribution: dict[float, int]) -> Floats:
    """Return sizes that follow `distribution`, a table of quantiles, and have the same ranking as `order`."""
    shares, people = list(distribution), list(distribution.values())
    return np.exp(np.interp(normal_scores(order), ndtri(shares), np.log(people)))
