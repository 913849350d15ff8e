"""Compute the gap in life expectancy between the most and least deprived people, for many places at once.

The gap is read from a line fitted through all the deprivation groups, and is called the slope index of inequality.
"""

from collections.abc import Sequence

import numpy as np

from wardlife.core.population_error import Sensitivity, population_variance
from wardlife.estimation.simulation import stream_keys
from wardlife_kernels.arrays import Floats
from wardlife_kernels.selection import limits_of_sums, normal_quantile

SLOPE_DRAWS = 10_000
"""The number of normal draws behind the confidence limits of a slope index."""


def relative_ranks(population: Floats) -> Floats:
    """Return each group's position, from 0 to 1, when the whole population is lined up in the groups' order.

    The position is that of the group's middle person, so two equal groups get 0.25 and 0.75. The last axis is group.
    """
    return (population.cumsum(axis=-1) - population / 2) / population.sum(axis=-1, keepdims=True)


def slopes(
    values: Floats,
    errors: Floats,
    population: Floats,
    confidence: float,
    seed: int,
    sensitivities: Sequence[Sensitivity] = (),
) -> Floats:
    """Return each place's gap in life expectancy between its most and least deprived people, with confidence limits.

    The result is place × (gap, lower, upper). `values`, their standard `errors` and `population` are place ×
    deprivation group, with the groups in order. The gap is the slope index of inequality: the slope of a
    population-weighted regression of `values` on each group's position in the population, from 0 to 1. An empty group
    has no weight.

    `errors` are taken as independent. To count error in the population too, which the groups may share, give each
    group's response to it in `sensitivities`.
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
    if sensitivities:
        weighted = (each.times(weight) for each, weight in zip(sensitivities, weights.T, strict=True))
        margin = np.hypot(
            margin, normal_quantile(confidence) * np.sqrt(population_variance(*weighted))[:, None]
        )
    return np.hstack([index, index - margin, index + margin])
