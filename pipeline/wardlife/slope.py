"""The slope index of inequality."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wardlife.errors import InputError, Problem
from wardlife.estimation.simulation import stream_keys
from wardlife_kernels.arrays import Floats
from wardlife_kernels.selection import limit_ranks, select_limits

SLOPE_DRAWS = 10_000


class SlopeIndex(NamedTuple):
    slope_index: float
    lower: float
    upper: float


def slope_index(
    life_expectancy: ArrayLike,
    standard_error: ArrayLike,
    population: ArrayLike,
    *,
    confidence: float = 0.95,
    seed: int = 0,
) -> SlopeIndex:
    """The gap in life expectancy from the most deprived person to the least, with simulated limits.

    Give one value for each group, from the most deprived to the least. Raises `InputError`.
    """
    given = {"life_expectancy": life_expectancy, "standard_error": standard_error, "population": population}
    values, errors, people = (_numbers(name, each) for name, each in given.items())
    if not len(values) == len(errors) == len(people):
        raise InputError(Problem(", ".join(given), "need one value each for every group"))
    if np.count_nonzero(people) < 2:
        raise InputError(Problem("population", "a slope needs at least two groups with people"))
    if not 0 < confidence < 1:
        raise InputError(Problem("confidence", f"should be between 0 and 1, not {confidence}"))
    return SlopeIndex(*slopes(values[None], errors[None], people[None], confidence, seed)[0].tolist())


def _numbers(name: str, given: ArrayLike) -> Floats:
    refusal = InputError(Problem(name, "should be a list of numbers, none missing or negative"))
    try:
        numbers = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise refusal from None
    if numbers.ndim != 1 or not (np.isfinite(numbers) & (numbers >= 0)).all():
        raise refusal
    return numbers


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
    ranks, scratch = limit_ranks(SLOPE_DRAWS, confidence), np.empty(SLOPE_DRAWS)
    # Unlike a matrix product, einsum adds in the same order on any number of threads.
    limits = [select_limits(np.einsum("g,gd->d", row, draws), ranks, scratch) for row in weights * errors]
    # The slope's distribution is symmetric, so the mean of its two tails halves the simulation's variance.
    margin = np.diff(np.reshape(limits, (-1, 2))) / 2
    return np.hstack([index, index - margin, index + margin])
