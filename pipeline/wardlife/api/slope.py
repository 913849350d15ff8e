"""The slope index of inequality, for groups whose figures the user has."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wardlife.core.errors import InputError, Problem
from wardlife.estimation.slope import slopes
from wardlife_kernels.arrays import Floats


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
