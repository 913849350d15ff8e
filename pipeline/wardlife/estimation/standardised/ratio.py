"""The standardised mortality ratio (SMR): observed deaths for every 100 expected at national rates."""

import numpy as np

from wardlife.core.counts import rates_of
from wardlife.core.flags import Flag
from wardlife.core.language import message
from wardlife.core.population_error import Sensitivity, population_variance, widen_limits
from wardlife.estimation.standardised.interface import AgeRange, IndicatorValues, MortalityIndicator
from wardlife.estimation.standardised.poisson import count_limits


def _estimate(ages: AgeRange, confidence: float) -> IndicatorValues:
    mortality = ages.mortality
    deaths = mortality.deaths.sum(axis=1)
    by_band = mortality.person_years * mortality.reference
    expected = np.nansum(by_band, axis=1)
    limits = count_limits(deaths, confidence)
    value, lower, upper = (100 * rates_of(each, expected) for each in (deaths, *limits))
    if mortality.errors:
        assert ages.national_errors is not None
        # The expected deaths rise with the place's people and fall with the nation's, so what both share cancels.
        slopes = np.nan_to_num(value[:, None] * rates_of(by_band, expected[:, None]))
        own, national = Sensitivity(slopes, mortality.errors), Sensitivity(slopes, ages.national_errors)
        variance = population_variance(own, -national, nested=True)
        lower, upper = np.maximum(widen_limits(value, lower, upper, variance, confidence), 0)
    return IndicatorValues(value, lower, upper, Flag.NO_REFERENCE_RATE.where(expected == 0))


SMR = MortalityIndicator(
    message("Standardised mortality ratio"),
    message(
        "Deaths for every 100 that the rates for {nation} at each age would give. Its limits are Byar's, or exact under "
        "10 deaths."
    ),
    _estimate,
    uses_standard=False,
)
