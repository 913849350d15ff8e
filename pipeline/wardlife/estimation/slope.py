"""Compute the slope index of inequality in life expectancy, for many places at once."""

import numpy as np

from wardlife.estimation.simulation import stream_keys
from wardlife_kernels.arrays import Floats
from wardlife_kernels.selection import limits_of_sums

SLOPE_DRAWS = 10_000
"""The number of normal draws behind the confidence limits of a slope index."""


def relative_ranks(population: Floats) -> Floats:
    """Return the midpoint of each group's range in the cumulative share of the population. The last axis is group."""
    return (population.cumsum(axis=-1) - population / 2) / population.sum(axis=-1, keepdims=True)


def slopes(values: Floats, errors: Floats, population: Floats, confidence: float, seed: int) -> Floats:
    """Return each place's slope index of inequality with its limits, as place × (index, lower, upper).

    `values`, their standard `errors` and `population` are place × deprivation group, with the groups in order. The
    index is the population-weighted regression slope of the values on the groups' relative ranks, so an empty group has
    no weight.
    """
    centred = relative_ranks(population) - 0.5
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
