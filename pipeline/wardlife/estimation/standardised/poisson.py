"""Confidence limits for a Poisson count of deaths."""

import numpy as np

from wardlife_kernels.arrays import Bools, Floats
from wardlife_kernels.selection import normal_quantile

FEW_DEATHS = 10
"""The count of deaths below which limits are exact, not Byar's, and a standardised rate is withheld."""


def are_few(deaths: Floats) -> Bools:
    """Return whether each count of deaths is under `FEW_DEATHS`.

    Counts are rounded first, since deaths that were shared among areas may fall just short of a whole number.
    """
    return deaths.round(6) < FEW_DEATHS


def count_limits(deaths: Floats, confidence: float) -> tuple[Floats, Floats]:
    """Return the lower and upper confidence limits of each count of deaths, treated as a Poisson count.

    The limits are exact for few deaths, and otherwise use Byar's approximation.
    """
    from scipy.special import gammaincinv  # Slow to import, and most runs do without.

    def byar(count: Floats, z: float) -> Floats:
        return count * (1 - 1 / (9 * count) + z / (3 * np.sqrt(count))) ** 3

    z, many = normal_quantile(confidence), np.maximum(deaths, 1)
    lower, upper = byar(many, -z), byar(many + 1, z)
    few, tail = are_few(deaths), (1 - confidence) / 2
    counts, position = np.unique(deaths[few], return_inverse=True)
    lower[few] = np.nan_to_num(gammaincinv(counts, tail))[position]
    upper[few] = gammaincinv(counts + 1, 1 - tail)[position]
    return lower, upper
