"""Fit a binomial logistic regression of death rates on age, to many sets of deaths in the same population.

The model is logit m = offset + level + slope × age, with or without the slope. A set's fit depends only on its total
deaths and the sum of their ages, so each distinct pair of those is fitted once. Newton's method then runs on all the
pairs together, in vector registers.
"""

from typing import NamedTuple

import numpy as np

from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.jit import kernel

_ITERATIONS = 60
_CONVERGED_STEP = 1e-4
"""The step of Newton's method, in log-odds, below which a fit has converged.

The method squares the error at each step, so the fit is then accurate to about 1e-8.
"""
_TOLERANCE = 1e-9
"""The relative distance from complete separation within which a set of deaths is treated as having no finite fit.

A tolerance is needed because fractional counts sum with rounding error.
"""


class Regression(NamedTuple):
    """The inputs to a logistic regression of death rates on age, other than the deaths themselves.

    Each array has one value for each age band, youngest first.
    """

    trials: Floats
    """The number of people at risk in each age band. A band with 0 is left out of the fit."""
    ages: Floats
    start: Floats
    """The odds of death from which the fit starts. They also act as the offset, since the fit only rescales them."""
    sloped: bool
    """Whether the model has a slope on age as well as a level."""


@kernel
def fit_logistic(regression: Regression, deaths: Floats, rates: Floats, finite: Bools) -> None:
    """Fit a logistic curve of death rate against age to each column of `deaths`, filling `rates` from the curve.

    `deaths` and `rates` have a row for each age band. `finite` is filled with whether each column's fit has finite
    coefficients. Where it does not, the column's rates mean nothing.
    """
    bands, sets = deaths.shape
    total, age_total = np.zeros(sets), np.zeros(sets)
    fitted_bands = 0
    for band in range(bands):
        if regression.trials[band] > 0:
            fitted_bands += 1
            age = regression.ages[band] if regression.sloped else 0.0
            for s in range(sets):
                total[s] += deaths[band, s]
                age_total[s] += deaths[band, s] * age
    sloped = regression.sloped and fitted_bands > 1

    pair, pairs = _distinct_pairs(total, age_total)
    odds, exists = np.empty((bands, pairs)), np.empty(pairs, np.bool_)
    for p in range(pairs):
        exists[p] = _has_finite_fit(regression, sloped, total[p], age_total[p])
    _newton(regression, sloped, total, age_total, odds, exists)

    for band in range(bands):
        for p in range(pairs):
            odds[band, p] /= 1 + odds[band, p]
        for s in range(sets):
            rates[band, s] = odds[band, np.uint64(pair[s])]
    for s in range(sets):
        finite[s] = exists[np.uint64(pair[s])]


@kernel
def _distinct_pairs(first: Floats, second: Floats) -> tuple[Ints, int]:
    """Remove duplicates among the pairs `(first[i], second[i])`, moving the distinct ones to the front in place.

    Returns the new position of each original pair, and the number of distinct pairs.
    """
    size = 4
    while size < 4 * len(first):
        size *= 2
    slots, place, count = np.zeros(size, np.int64), np.empty(len(first), np.int64), 0
    for s in range(len(first)):
        one, other = first[s], second[s]
        slot = ((int(one) * 2654435761 + int(2 * other) * 2246822519) >> 12) & (size - 1)
        while slots[slot] and (first[slots[slot] - 1] != one or second[slots[slot] - 1] != other):
            slot = (slot + 1) & (size - 1)
        if not slots[slot]:
            first[count], second[count] = one, other
            count += 1
            slots[slot] = count
        place[s] = slots[slot] - 1
    return place, count


@kernel
def _has_finite_fit(regression: Regression, sloped: bool, total: float, age_total: float) -> bool:
    """Return whether a logistic regression of death rates on age has finite maximum-likelihood coefficients.

    `total` is the number of deaths, and `age_total` is the sum of the ages at death. Some people must die and some
    survive. If the model has a slope on age, the fit is also infinite when those who died are exactly the youngest
    people, or exactly the oldest.
    """
    trials, ages = regression.trials, regression.ages
    people = youngest = oldest = 0.0
    left_young = left_old = total
    for band in range(len(trials)):
        people += trials[band]
        young, old = min(left_young, trials[band]), min(left_old, trials[-1 - band])
        youngest, left_young = youngest + young * ages[band], left_young - young
        oldest, left_old = oldest + old * ages[-1 - band], left_old - old
    if not 0 < total < people * (1 - _TOLERANCE):
        return False
    return not sloped or youngest * (1 + _TOLERANCE) < age_total < oldest * (1 - _TOLERANCE)


@kernel
def _newton(
    regression: Regression, sloped: bool, total: Floats, age_total: Floats, odds: Floats, exists: Bools
) -> None:
    """Fit a logistic regression of death rates on age to many sets of deaths at once, by Newton's method.

    Each set is given by its number of deaths, in `total`, and the sum of its ages at death, in `age_total`. `odds`
    (age band × set) is filled with the fitted odds of death. `exists` is set to False for a fit that does not
    converge.
    """
    bands, pairs = odds.shape
    centre = (regression.ages[0] + regression.ages[-1]) / 2
    reach = regression.ages[-1] - centre
    for band in range(bands):
        for p in range(pairs):
            odds[band, p] = regression.start[band]
    # The score for the level and for the slope, and the three entries of the information matrix.
    level, slope = np.empty(pairs), np.empty(pairs)
    weight, weight_x, weight_xx = np.empty(pairs), np.empty(pairs), np.empty(pairs)

    for _ in range(_ITERATIONS):
        for p in range(pairs):
            level[p], slope[p] = total[p], age_total[p] - centre * total[p]
            weight[p] = weight_x[p] = weight_xx[p] = 0.0
        for band in range(bands):
            people, x, row = regression.trials[band], regression.ages[band] - centre, odds[band]
            for p in range(pairs):
                surviving = 1 / (1 + row[p])
                expected = people * row[p] * surviving
                level[p] -= expected
                slope[p] -= expected * x
                weight[p] += expected * surviving
                weight_x[p] += expected * surviving * x
                weight_xx[p] += expected * surviving * x * x

        unsettled = 0
        for p in range(pairs):
            mean_x = weight_x[p] / weight[p]
            tilt = (slope[p] - mean_x * level[p]) / (weight_xx[p] - mean_x * weight_x[p]) if sloped else 0.0
            rise = level[p] / weight[p] - mean_x * tilt
            largest = abs(rise) + abs(tilt) * reach
            # A step that moves no log-odds by more than 1 always raises the likelihood: no line search.
            length = 1 / max(largest, 1.0)
            level[p], slope[p] = (rise * length, tilt * length) if exists[p] else (0.0, 0.0)
            unsettled += exists[p] & (not largest < _CONVERGED_STEP)
        for band in range(bands):
            x, row = regression.ages[band] - centre, odds[band]
            for p in range(pairs):
                row[p] *= _exp_within_one(level[p] + slope[p] * x)
        if not unsettled:
            return
    for p in range(pairs):
        exists[p] &= abs(level[p]) + abs(slope[p]) * reach < _CONVERGED_STEP


@kernel
def _exp_within_one(value: float) -> float:
    """Approximate exp(value) to within 1e-11, for a value from -1 to 1.

    The standard library's `exp` would stop the calling loop from being vectorised.
    """
    x = value / 8
    root = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x / 5040))))))
    root *= root
    root *= root
    return root * root
