"""The standardised mortality ratio."""

import numpy as np

from wardlife.core.counts import rates_of
from wardlife.core.flags import Flag
from wardlife.estimation.standardised.interface import AgeRange, Estimate, Indicator
from wardlife.estimation.standardised.poisson import count_limits


def _estimate(ages: AgeRange, confidence: float) -> Estimate:
    mortality = ages.mortality
    deaths = mortality.deaths.sum(axis=1)
    expected = np.nansum(mortality.person_years * mortality.reference, axis=1)
    value, lower, upper = (
        100 * rates_of(each, expected) for each in (deaths, *count_limits(deaths, confidence))
    )
    return Estimate(value, lower, upper, Flag.NO_REFERENCE_RATE.where(expected == 0))


SMR = Indicator(
    "Standardised mortality ratio",
    "Deaths for every 100 that the nation's rates at each age would give. Its limits are Byar's, or exact under "
    "10 deaths.",
    _estimate,
    uses_standard=False,
)
