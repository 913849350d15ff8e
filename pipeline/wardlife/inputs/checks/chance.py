"""How far a count is from what was expected, in standard deviations."""

import numpy as np
from numpy.typing import ArrayLike

from wardlife_kernels.arrays import Floats

SURPRISE = 5.0
"""Chance goes further, in one direction, about once in three million counts."""
SURPRISE_IN_NATION = 3.5
"""The nation has few figures to test, and each is held to a limit that no real one comes near."""
_TINY = 1e-9


def ratio(top: ArrayLike, bottom: ArrayLike) -> Floats:
    """0 where there is nothing to divide by."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0)


def deviance(seen: ArrayLike, expected: ArrayLike) -> Floats:
    seen, expected = np.asarray(seen, float), np.maximum(expected, _TINY)
    return np.maximum(2 * (seen * np.log(np.maximum(seen, _TINY) / expected) - seen + expected), 0)


def surprise(seen: ArrayLike, expected: ArrayLike, variance: ArrayLike = 0) -> Floats:
    """Negative for too few. The count is Poisson, and the logarithm of its true mean has this `variance`.

    The gap is shared between chance and real variation in the way that makes it least surprising.
    """
    seen, expected, variance = (
        np.asarray(seen, float),
        np.maximum(expected, _TINY),
        np.maximum(variance, _TINY),
    )
    shift = np.log((seen + 0.5) / (expected + 0.5)) * (seen + 0.5) / (seen + 0.5 + 1 / variance)
    for _ in range(12):
        mean = expected * np.exp(shift)
        shift += np.clip((seen - mean - shift / variance) / (mean + 1 / variance), -2, 2)
    return np.sign(seen - expected) * np.sqrt(deviance(seen, expected * np.exp(shift)) + shift**2 / variance)


def beyond(seen: ArrayLike, least: ArrayLike, most: ArrayLike, variance: ArrayLike = 0) -> Floats:
    """The surprise at a count outside these limits, and 0 inside them."""
    return surprise(seen, np.clip(seen, least, most), variance)
