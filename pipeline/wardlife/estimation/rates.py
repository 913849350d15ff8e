"""Turn counts into the death rates of a life table, by the method's rules for age bands with no people or deaths."""

import numpy as np

from wardlife.config.method import Method
from wardlife.core.counts import rates_of
from wardlife.core.flags import Flag
from wardlife.core.pooled import Mortality
from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.calibration import calibrated_schedules
from wardlife_kernels.open_band import modelled_ratio
from wardlife_kernels.schedule import Bands, Schedules, make_bands, make_schedule, wide_band_shares


def bands_of(ages: tuple[int, ...], method: Method) -> Bands:
    """Return a life table's age bands, given the first age of each, as `method` defines them.

    Each band has a width, and the share of that width lived on average by those who die in it (`a`).
    """
    return make_bands(
        ages, wide_band_shares(ages) | method.a, method.upper_age, method.life_table == "silcocks"
    )


def schedules_of(mortality: Mortality, method: Method) -> tuple[Schedules, Ints]:
    """Return the death rates by age band to build each life table from, and flags for any that were replaced.

    For example, an age band with no people takes the national rate. The rates carry any error in the population.
    """
    schedules, flags = _exact_schedules(mortality, method)
    if mortality.errors:
        spreads = mortality.errors.spreads * uses_own_people(mortality, method)[..., None]
        schedules = schedules.with_spreads(spreads)
    return schedules, flags


def uses_own_people(mortality: Mortality, method: Method) -> Bools:
    """Return whether each band's death rate is taken to move with its own population, as table × age band."""
    uses = mortality.person_years > 0
    uses[:, -1] &= method.open_band_rate != "national"
    return uses


def _exact_schedules(mortality: Mortality, method: Method) -> tuple[Schedules, Ints]:
    """Return the death rates and flags of `schedules_of`, for a population that is exact."""
    deaths, people, reference = mortality.deaths, mortality.person_years, mortality.reference
    empty = people == 0
    rate = np.where(empty, reference, rates_of(deaths, people))
    flags = Flag.BAND_SUBSTITUTED.where(empty[:, :-1].any(axis=1))
    flags |= Flag.DEATHS_EXCEED_POPULATION.where((deaths > people).any(axis=1))
    if method.estimator == "calibrated":
        schedules = calibrated_schedules(deaths, people, reference, bands_of(mortality.ages, method))
        flags |= Flag.OPEN_BAND_SUBSTITUTED.where(empty[:, -1])
        return schedules, flags | Flag.NO_REFERENCE_RATE.where(np.isnan(schedules.estimated.rate).any(axis=1))

    if method.zero_deaths != "none":
        imputed = (deaths == 0) & ~empty
        imputed[:, -1] = False
        rate = np.where(imputed, _imputed_rates(mortality, method), rate)
        flags |= Flag.DEATHS_IMPUTED.where(imputed.any(axis=1))

    national = np.where(reference[:, -1] > 0, reference[:, -1], np.nan)
    open_weights = None
    if method.open_band_rate == "observed":
        substituted = (deaths[:, -1] == 0) | empty[:, -1]
        rate[:, -1] = np.where(substituted, national, rate[:, -1])
        flags |= Flag.OPEN_BAND_SUBSTITUTED.where(substituted)
    elif method.open_band_rate == "national":
        rate[:, -1] = national
    else:
        ratio, weights = modelled_ratio(deaths, people, reference, np.array(mortality.ages, dtype=np.float64))
        rate[:, -1] = national * ratio
        flags |= Flag.OPEN_BAND_SUBSTITUTED.where(~weights.any(axis=1))
        open_weights = weights if method.open_band_variance else None

    flags |= Flag.NO_REFERENCE_RATE.where(np.isnan(rate).any(axis=1))
    schedule = make_schedule(rate, people, open_weights, np.where(np.isnan(national), rate[:, -1], national))
    if not (method.open_band_variance and method.open_band_rate == "observed"):
        schedule.exposure[:, -1] = 0
    return Schedules(schedule, schedule, schedule), flags


def _imputed_rates(mortality: Mortality, method: Method) -> Floats:
    """Return substitute death rates for age bands with no deaths, by the rule that `method.zero_deaths` selects.

    The rules follow Toson and Baker (2003), section 5.
    """
    if method.zero_deaths == "national":
        return mortality.reference
    if method.zero_deaths == "constant":
        return rates_of(np.array(method.imputed_deaths), mortality.person_years)
    small = mortality.person_years.sum(axis=1, keepdims=True) < method.imputed_threshold
    return rates_of(np.where(small, *method.imputed_levels), mortality.person_years)
