"""Describe when people die within the last, open-ended age band (such as 85+), where the risk of death rises with age.

Life expectancy needs only the band's overall death rate. Measures of the spread of ages at death also need its shape,
and a constant rate would spread the deaths far too widely. So, `t` years into the band, the hazard is taken to be
`1 / (1 + exp(-(c + SLOPE * t)))`, as in Kannisto's model, with `c` chosen so that the band keeps its life expectancy.

That hazard stays below 1, and becomes a constant 1 as `c` grows. A band whose rate is 1 or more keeps a constant
hazard, so every result is continuous in the rate.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wardlife_kernels.arrays import Floats

SLOPE = 0.12
"""The yearly rise in the log odds of the hazard."""
_LOWEST_RATE, _RATES = 1e-6, 16_000
"""The lowest death rate for which results are tabulated, and the number of rates from there to 1, on a log scale."""
_CURVES, _NODES = 4000, 96
"""The number of hazard curves from which that table is made, and the number of ages at which each is integrated."""
_HARDLY_ANY_DEAD, _NEARLY_ALL_DEAD = 1e-10, 30.0
"""The cumulative hazards between which a curve is integrated."""


class _ByRate(NamedTuple):
    """The results for a range of death rates, between which `_look_up` interpolates.

    Solving for `c` in every Monte Carlo replicate would take many times longer than the simulation itself.
    """

    log_first_hazard: Floats
    """The log of the hazard at the start of the band."""
    disparity: Floats


def open_band_disparity(rate: Floats, width: float) -> Floats:
    """Return the mean life expectancy that those who enter the open age band have left when they die.

    `rate` is the band's death rate. If its `width` is finite, those who reach its end lose nothing.
    """
    disparity, constant = _look_up(_tabulate(width).disparity, rate), rate >= 1
    at_end = width * np.exp(-width * rate[constant]) if np.isfinite(width) else 0
    disparity[constant] = _expectancy(rate[constant], width) - at_end
    return disparity


def years_into_open_band(rate: Floats, width: float, surviving: Floats) -> Floats:
    """Return how many years into the open age band the share `surviving` of those who enter it are still alive.

    `rate` is the band's death rate. The result is at most the band's `width`.
    """
    cumulative_hazard, constant = -np.log(surviving), rate >= 1
    years = _years_until(cumulative_hazard, _look_up(_tabulate(width).log_first_hazard, rate))
    years[constant] = cumulative_hazard[constant] / rate[constant]
    return np.minimum(years, width)


def _expectancy(rate: Floats, width: float) -> Floats:
    """Return the life expectancy that a life table gives to an open band with this death rate."""
    return -np.expm1(-width * rate) / rate


def _years_until(cumulative_hazard: Floats | float, log_first_hazard: Floats) -> Floats:
    """Return the years that the rising hazard takes to add up to `cumulative_hazard`."""
    return (np.log(np.exp(log_first_hazard) + np.expm1(SLOPE * cumulative_hazard)) - log_first_hazard) / SLOPE


def _look_up(column: Floats, rate: Floats) -> Floats:
    """Interpolate a column of `_ByRate`. A rate beyond the table takes its nearest end, and NaN gives NaN."""
    position = np.log(np.clip(rate, _LOWEST_RATE, 1)) * ((_RATES - 1) / np.log(_LOWEST_RATE))
    row = np.fmin(position, _RATES - 2).astype(np.intp)
    first = column.take(row)
    return first + (position - row) * (column[1:].take(row) - first)


@lru_cache
def _tabulate(width: float) -> _ByRate:
    """Tabulate the results for a band that is `width` years wide, for death rates from 1 down to `_LOWEST_RATE`.

    Many curves are integrated by Gauss-Legendre quadrature, and then matched to the rates by their life expectancy.
    With survivors S, life expectancy is the integral of S, and lifespan disparity is the integral of -S log S.
    """
    log_first = -np.expm1(np.log(1 / _LOWEST_RATE) * np.linspace(0, 1, _CURVES) ** 2)[:, None]
    start, end = (
        np.minimum(_years_until(each, log_first), width) for each in (_HARDLY_ANY_DEAD, _NEARLY_ALL_DEAD)
    )
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    years, weights = start + (end - start) * (nodes + 1) / 2, (end - start) * weights / 2
    cumulative_hazard = np.log1p(np.exp(log_first + SLOPE * years) - np.exp(log_first)) / SLOPE
    lived = weights * np.exp(-cumulative_hazard)
    # In a band with an upper age, all the lowest hazards give the same life expectancy: its whole width.
    expectancy, distinct = np.unique(start[:, 0] + lived.sum(axis=1), return_index=True)
    wanted = _expectancy(np.geomspace(1, _LOWEST_RATE, _RATES), width)
    columns = log_first[:, 0], (lived * cumulative_hazard).sum(axis=1)
    return _ByRate(*(np.interp(wanted, expectancy, column[distinct]) for column in columns))
