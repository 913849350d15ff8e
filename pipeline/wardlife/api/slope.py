"""Estimate the gap in life expectancy between the most and least deprived, from figures the user already has.

The gap is read from a fitted line, and is known as the slope index of inequality.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wardlife.api.arguments import argument_error
from wardlife.core.errors import InputError, Problem
from wardlife.estimation.slope import slopes
from wardlife_kernels.arrays import Floats


class SlopeIndex(NamedTuple):
    """The gap in life expectancy between the most and least deprived, in years, with its confidence limits."""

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
    """Estimate the gap in life expectancy from the most deprived person to the least, with simulated limits.

    Each of the first three arguments has one value for each group, ordered from the most deprived group to the
    least. The index is positive where the least deprived live longer.

    Args:
        life_expectancy: Each group's life expectancy.
        standard_error: The standard error of each group's life expectancy.
        population: The number of people in each group.
        confidence: The confidence level of the limits.
        seed: The random seed of the simulation.

    Raises:
        InputError: An argument cannot be used.

    Examples:
        Life expectancy rises by 2 years with each fifth of the population, so by 10 years across the whole of it.

        >>> import wardlife
        >>> result = wardlife.slope_index([74, 76, 78, 80, 82], standard_error=[0.4] * 5, population=[20_000] * 5)
        >>> round(result.slope_index, 1), result.lower < 10 < result.upper
        (10.0, True)
    """
    given = {"life_expectancy": life_expectancy, "standard_error": standard_error, "population": population}
    values, errors, people = (_numbers(name, each) for name, each in given.items())
    if not len(values) == len(errors) == len(people):
        raise InputError(Problem(", ".join(given), "need one value each for every group"))
    if np.count_nonzero(people) < 2:
        raise InputError(Problem("population", "a slope needs at least two groups with people"))
    if not 0 < confidence < 1:
        raise argument_error("confidence", f"should be between 0 and 1, not {confidence}")
    return SlopeIndex(*slopes(values[None], errors[None], people[None], confidence, seed)[0].tolist())


def _numbers(name: str, given: ArrayLike) -> Floats:
    """Convert the argument called `name` to a vector of floats, refusing a missing, infinite or negative value."""
    refusal = InputError(Problem(name, "should be a list of numbers, none missing or negative"))
    try:
        numbers = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        raise refusal from None
    if numbers.ndim != 1 or not (np.isfinite(numbers) & (numbers >= 0)).all():
        raise refusal
    return numbers
