"""The age-standardised death rate: the rate that a place would have if its people had a standard mix of ages."""

import numpy as np

from wardlife.core.counts import rates_of
from wardlife.core.flags import Flag
from wardlife.core.language import message
from wardlife.core.population_error import Sensitivity, population_variance, widen_limits
from wardlife.estimation.standardised.interface import AgeRange, IndicatorValues, MortalityIndicator
from wardlife.estimation.standardised.poisson import are_few, count_limits
from wardlife_kernels.arrays import Floats, Ints

PER = 100_000
"""The number of people that a standardised rate is expressed for."""


def standardised(ages: AgeRange, confidence: float, death_weight: Floats | float = 1.0) -> IndicatorValues:
    """Compute the deaths per 100,000 people that each place would have if its people had a standard mix of ages.

    This is the directly standardised rate, with the confidence limits of Dobson and others (1991). `death_weight` is
    what one death counts for, in all age bands or in each.
    """
    mortality, standard = ages.mortality, np.array(list(ages.standard.values()))
    band_of = np.searchsorted(list(ages.standard), mortality.ages, "right") - 1
    weights = PER * (standard / standard.sum())[band_of] * death_weight
    people = _in_standard_bands(mortality.person_years, band_of)
    empty = people == 0
    each_death = weights / np.where(empty, np.inf, people)
    parts = each_death * mortality.deaths
    value, deaths = parts.sum(axis=1), mortality.deaths.sum(axis=1, where=~empty)
    scale = np.sqrt(rates_of((each_death * parts).sum(axis=1), deaths))

    # A band with no people takes the national rate, as in the life table.
    lacking = empty.any(axis=1)
    everyone = ages.national_years[lacking]
    national_deaths = np.nan_to_num(mortality.reference[lacking]) * everyone
    national = rates_of(national_deaths, _in_standard_bands(everyone, band_of))
    value[lacking] += (weights * national).sum(axis=1, where=empty[lacking])
    lower, upper = (value + scale * (limit - deaths) for limit in count_limits(deaths, confidence))
    if mortality.errors:
        shares = mortality.person_years / np.where(empty, np.inf, people)
        sensitivity = Sensitivity(_in_standard_bands(parts, band_of) * shares, mortality.errors)
        lower, upper = widen_limits(value, lower, upper, population_variance(sensitivity), confidence)

    is_open = (band_of == band_of[-1]) & (ages.end_age is None)
    flags = Flag.BAND_SUBSTITUTED.where(empty[:, ~is_open].any(axis=1))
    flags |= Flag.OPEN_BAND_SUBSTITUTED.where(empty[:, is_open].any(axis=1))
    flags |= Flag.NO_REFERENCE_RATE.where(np.isnan(value)) | Flag.TOO_FEW_DEATHS.where(are_few(deaths))
    return IndicatorValues(value, np.maximum(lower, 0), upper, flags)


def _in_standard_bands(people: Floats, band_of: Ints) -> Floats:
    """Total `people` within wider age bands, and repeat each total for every narrow band that it covers.

    The wider bands are those of the standard population, the fixed mix of ages that rates are adjusted to. `band_of`
    gives the wider band of each narrow one.
    """
    starts = np.flatnonzero(np.diff(band_of, prepend=-1))
    return people if len(starts) == len(band_of) else np.add.reduceat(people, starts, axis=1)[:, band_of]


STANDARDISED_RATE = MortalityIndicator(
    message("Age-standardised death rate"),
    message(
        "Deaths a year for every 100,000 people, if their ages were those of the standard population. Its limits are "
        "Dobson's. It is withheld under 10 deaths."
    ),
    standardised,
)
