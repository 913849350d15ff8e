"""Compute the gap in life expectancy between the most and least deprived people, for many places at once.

The gap is read from a line fitted through all the deprivation groups, and is called the slope index of inequality.
"""

from collections.abc import Sequence

import numpy as np

from wardlife.core.population_error import Sensitivity, common_variance
from wardlife.estimation.simulation import stream_keys
from wardlife_kernels.arrays import Floats
from wardlife_kernels.selection import limits_of_sums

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

    If `errors` include error in the population, `sensitivities` has each group's response to it, so that the error
    that the groups share can cancel.
    """
    centred = relative_ranks(population) - 0.5
    # Weighted least squares makes the slope this weighted sum of the groups' figures.
    weights = population * centred / (population * centred**2).sum(axis=1, keepdims=True)
    index = (weights * values).sum(axis=1, keepdims=True)

    terms = weights * errors
    if sensitivities:
        weighted = [each.times(weight) for each, weight in zip(sensitivities, weights.T, strict=True)]
        own = terms**2 - np.column_stack([common_variance(each) for each in weighted])
        terms = np.sqrt(np.column_stack([np.maximum(own, 0), common_variance(*weighted)]))

    # Every place takes the same draws, so that its limits do not move when other places change.
    random = np.random.default_rng(stream_keys(seed, [("slope index",)]))
    draws = random.standard_normal((terms.shape[1], SLOPE_DRAWS))
    limits = limits_of_sums(terms, draws, confidence)
    # The slope's distribution is symmetric, so the mean of its two tails halves the simulation's variance.
    margin = np.diff(limits) / 2
    return np.hstack([index, index - margin, index + margin])
