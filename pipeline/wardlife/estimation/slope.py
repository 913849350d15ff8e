"""The slope index of inequality, for many places at once."""

import numpy as np

from wardlife.estimation.simulation import stream_keys
from wardlife_kernels.arrays import Floats
from wardlife_kernels.selection import limits_of_sums

SLOPE_DRAWS = 10_000


def positions(population: Floats) -> Floats:
    """The midpoint of each group's cumulative share of the population. The last dimension is group."""
    return (population.cumsum(axis=-1) - population / 2) / population.sum(axis=-1, keepdims=True)


def slopes(values: Floats, errors: Floats, population: Floats, confidence: float, seed: int) -> Floats:
    """Place × (index, lower, upper), from arrays that are place × group. An empty group has no weight."""
    centred = positions(population) - 0.5
    # Weighted least squares makes the slope this weighted sum of the groups' figures.
    weights = population * centred / (population * centred**2).sum(axis=1, keepdims=True)
    index = (weights * values).sum(axis=1, keepdims=True)

    # Every place takes the same draws, so that its limits do not move when other places change.
    random = np.random.default_rng(stream_keys(seed, [("slope index",)]))
    draws = random.standard_normal((values.shape[1], SLOPE_DRAWS))
    limits = limits_of_sums(weights * errors, draws, confidence)
    # The slope's distribution is symmetric, so the mean of its two tails halves the simulation's variance.
    margin = np.diff(limits) / 2
    return np.hstack([index, index - margin, index + margin])
