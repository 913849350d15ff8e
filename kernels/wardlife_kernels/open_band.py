"""Help to estimate an area's death rate in the oldest age band (such as 85+) from its deaths at younger ages.

The ratio of the area's death rates to the nation's is modelled in the bands just below the oldest. The method follows
Toson and Baker (2003, 6).
"""

import numpy as np

from wardlife_kernels.arrays import Floats

FITTED_BANDS = 5
SLOPE_SPREAD = 0.03
"""The prior standard deviation of the difference between an area's and the nation's slope of log mortality on age.

The slope itself is about 0.1 a year. The prior keeps the fit finite when the deaths all lie in an end band.
"""
_ITERATIONS = 25


def modelled_ratio(
    deaths: Floats, person_years: Floats, reference: Floats, ages: Floats
) -> tuple[Floats, Floats]:
    """Estimate the ratio of each area's death rate to `reference` (the nation's), in the second-oldest age band.

    The ratio is used to predict the area's rate in the oldest, open-ended band. Its log is fitted as a straight line
    in age over the `FITTED_BANDS` bands below the oldest. The counts and rates are life table × age band, including
    the oldest. A table with no deaths in the fitted bands has a ratio of 1.

    Returns each table's ratio and, for calculating its variance, the derivative of its log with respect to each
    band's death rate.
    """
    fitted = slice(max(len(ages) - 1 - FITTED_BANDS, 0), len(ages) - 1)
    x = ages[fitted] - ages[-2]
    expected = np.nan_to_num(person_years[:, fitted] * reference[:, fitted])
    observed = np.where(expected > 0, deaths[:, fitted], 0)
    usable = observed.sum(axis=1) > 0
    expected, observed = expected[usable], observed[usable]
    total = observed.sum(axis=1, keepdims=True)

    slope = np.zeros_like(total)
    for _ in range(_ITERATIONS):  # Newton's method on the Poisson likelihood, with the level profiled out.
        tilted = expected * np.exp(slope * x)
        ratio = total / tilted.sum(axis=1, keepdims=True)
        centre = (ratio * tilted * x).sum(axis=1, keepdims=True) / total
        information = (ratio * tilted * (x - centre) ** 2).sum(axis=1, keepdims=True) + SLOPE_SPREAD**-2
        score = (observed * (x - centre)).sum(axis=1, keepdims=True) - slope / SLOPE_SPREAD**2
        slope += np.clip(score / information, -0.05, 0.05)

    ratios, weights = np.ones(len(deaths)), np.zeros(deaths.shape)
    ratios[usable] = ratio[:, 0]
    weights[usable, fitted] = (1 / total - centre * (x - centre) / information) * person_years[usable, fitted]
    return ratios, weights
