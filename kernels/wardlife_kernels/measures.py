"""Summary measures of a life table, such as survival between two ages and the median age at death.

The measures work on estimates and on Monte Carlo replicates alike. Ages are given as positions of age bands.
"""

import numpy as np

from wardlife_kernels.arrays import Floats
from wardlife_kernels.columns import LifeTables
from wardlife_kernels.lifetable import EstimatedLifeTables
from wardlife_kernels.rising_hazard import open_band_disparity, years_into_open_band


def survival(tables: LifeTables, first: int, end: int) -> Floats:
    """Return the probability that a person who enters age band `first` lives to enter band `end`."""
    return np.prod(1 - tables.probability_of_death[..., first:end], axis=-1)


def survival_variance(tables: EstimatedLifeTables, first: int, end: int) -> Floats:
    """Return the variance of the probability of surviving from age band `first` to `end`, by Greenwood's formula."""
    tables = tables.smoothed or tables
    surviving = 1 - tables.probability_of_death[:, first:end]
    surviving = np.where(surviving > 0, surviving, 1)
    relative = ((tables.dying_error[:, first:end] / surviving) ** 2).sum(axis=1)
    return survival(tables, first, end) ** 2 * (
        relative + tables.population_variance(first, end, 1 / surviving)
    )


def expectancy_between(tables: LifeTables, first: int, end: int) -> Floats:
    """Return the mean years lived between two ages, by a person who is alive at the younger one.

    The ages are the starts of the age bands `first` and `end`. Demographers call this temporary life expectancy.
    """
    return (
        tables.life_expectancy[..., first] - survival(tables, first, end) * tables.life_expectancy[..., end]
    )


def expectancy_between_variance(tables: EstimatedLifeTables, first: int, end: int) -> Floats:
    """Return the variance of the mean years lived between two ages, by a person who is alive at the younger one.

    The ages are the starts of the age bands `first` and `end`.
    """
    counted = (np.arange(len(tables.ages)) < end).astype(np.float64)
    return tables.weighted_expectancy(counted)[1][:, first]


def age_at_death(tables: LifeTables, first: int, share: float) -> Floats:
    """Return the age by which `share` of the people who enter age band `first` have died.

    Deaths are taken to be spread evenly within each band, except in the last, open-ended one, where the risk of death
    rises with age.
    """
    surviving, left = tables.surviving_from(first), 1 - share
    ages, widths = tables.ages[first:], tables.bands.widths[first:]
    band = np.maximum((surviving > left).sum(axis=-1) - 1, 0)
    entering = np.take_along_axis(surviving, band[..., None], axis=-1)[..., 0]
    dying = np.take_along_axis(tables.probability_of_death[..., first:], band[..., None], axis=-1)[..., 0]
    years, in_open = widths[band] * (1 - left / entering) / dying, band == len(ages) - 1
    years[in_open] = years_into_open_band(tables.open_rate[in_open], widths[-1], left / entering[in_open])
    return ages[band] + years


def lifespan_disparity(tables: LifeTables, first: int) -> Floats:
    """Return the mean life expectancy that people have left when they die: a measure of how unequal lifespans are.

    Demographers call it e-dagger. Only deaths from age band `first` on are counted. In each band but the last, life
    expectancy at death is interpolated between the band's two ends, at the mean age of death in it. In the last,
    the risk of death rises with age.
    """
    expectancy, widths = tables.life_expectancy, tables.bands.widths
    lost = open_band_disparity(tables.open_rate, widths[-1])
    for band in range(len(widths) - 2, first - 1, -1):
        q = tables.probability_of_death[..., band]
        q_times_a = tables.years_per_entrant[..., band] / widths[band] - (1 - q)
        change = expectancy[..., band + 1] - expectancy[..., band]
        lost = q * expectancy[..., band] + q_times_a * change + (1 - q) * lost
    return lost
