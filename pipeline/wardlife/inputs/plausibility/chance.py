"""Measure how far a Poisson count is from its expected value, as a deviance or a z-score."""

import numpy as np
from numpy.typing import ArrayLike

from wardlife_kernels.arrays import Floats

Z_LIMIT = 5.0
"""The z-score above which a count is reported. Chance exceeds it, on one side, about once in three million."""
NATIONAL_Z_LIMIT = 3.5
"""The z-score above which a national figure is reported as implausible.

It is lower than `Z_LIMIT` because the nation has few figures, and each is tested against a bound that no real
population comes near.
"""
_TINY = 1e-9


def ratio(top: ArrayLike, bottom: ArrayLike) -> Floats:
    """Divide `top` by `bottom` element by element, giving 0 wherever `bottom` is not positive."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0)


def deviance(seen: ArrayLike, expected: ArrayLike) -> Floats:
    """Score how far each observed count is from its expected value, by the Poisson deviance: 0 is an exact match."""
    seen, expected = np.asarray(seen, float), np.maximum(expected, _TINY)
    return np.maximum(2 * (seen * np.log(np.maximum(seen, _TINY) / expected) - seen + expected), 0)


def z_score(seen: ArrayLike, expected: ArrayLike, variance: ArrayLike = 0) -> Floats:
    """Return how many standard deviations each observed count is above its expected value (negative if below).

    The count is Poisson, and the logarithm of its true mean varies with this `variance`. The difference is split
    between Poisson chance and that variation in the way that gives the smallest score.
    """
    seen, expected = np.asarray(seen, float), np.maximum(expected, _TINY)
    variance = np.maximum(variance, _TINY)
    shift = np.log((seen + 0.5) / (expected + 0.5)) * (seen + 0.5) / (seen + 0.5 + 1 / variance)
    for _ in range(12):
        mean = expected * np.exp(shift)
        shift += np.clip((seen - mean - shift / variance) / (mean + 1 / variance), -2, 2)
    return np.sign(seen - expected) * np.sqrt(deviance(seen, expected * np.exp(shift)) + shift**2 / variance)


def z_score_outside(seen: ArrayLike, least: ArrayLike, most: ArrayLike, variance: ArrayLike = 0) -> Floats:
    """Return the z-score of each count from the nearer end of the range `least` to `most`, or 0 if it is inside."""
    return z_score(seen, np.clip(seen, least, most), variance)
