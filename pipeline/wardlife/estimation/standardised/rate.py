"""The directly standardised rate."""

import numpy as np

from wardlife.core.counts import rates_of
from wardlife.core.flags import Flag
from wardlife.estimation.standardised.interface import AgeRange, Estimate, Indicator
from wardlife.estimation.standardised.poisson import are_few, count_limits
from wardlife_kernels.arrays import Floats

PER = 100_000


def standardised(ages: AgeRange, confidence: float, worth: Floats | float = 1.0) -> Estimate:
    """With the limits of Dobson and others (1991). A death in each band counts for its `worth`."""
    mortality, standard = ages.mortality, np.array(list(ages.standard.values()))
    starts = np.searchsorted(mortality.ages, list(ages.standard))
    band_of = np.searchsorted(list(ages.standard), mortality.ages, "right") - 1
    people, everyone = (
        np.add.reduceat(each, starts, axis=1)[:, band_of]
        for each in (mortality.person_years, ages.national_years)
    )
    weights = PER * (standard / standard.sum())[band_of] * worth

    # A band with no people takes the national rate, as in the life table.
    empty, each_death = people == 0, np.nan_to_num(rates_of(weights, people))
    stand_in = weights * rates_of(np.nan_to_num(mortality.reference) * ages.national_years, everyone)
    value = np.where(empty, stand_in, each_death * mortality.deaths).sum(axis=1)
    deaths = (mortality.deaths * ~empty).sum(axis=1)
    scale = np.sqrt(rates_of((each_death**2 * mortality.deaths).sum(axis=1), deaths))
    lower, upper = (value + scale * (limit - deaths) for limit in count_limits(deaths, confidence))

    is_open = (band_of == band_of[-1]) & (ages.end_age is None)
    flags = Flag.BAND_SUBSTITUTED.where(empty[:, ~is_open].any(axis=1))
    flags |= Flag.OPEN_BAND_SUBSTITUTED.where(empty[:, is_open].any(axis=1))
    flags |= Flag.NO_REFERENCE_RATE.where(np.isnan(value)) | Flag.TOO_FEW_DEATHS.where(are_few(deaths))
    return Estimate(value, np.maximum(lower, 0), upper, flags)


STANDARDISED_RATE = Indicator(
    "Age-standardised death rate",
    "Deaths a year for every 100,000 people, if their ages were those of the standard population. Its limits are "
    "Dobson's. It is withheld under 10 deaths.",
    standardised,
)
