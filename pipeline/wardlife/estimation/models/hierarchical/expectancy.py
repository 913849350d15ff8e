"""From the posterior of the log rates to life expectancy and its interval."""

from dataclasses import dataclass

import numpy as np

from wardlife.estimation.models.hierarchical.fitting import Posterior
from wardlife.estimation.models.hierarchical.uncertainty import by_cell, covariance_with, shared_variance
from wardlife_kernels.arrays import Floats
from wardlife_kernels.lifetable import life_tables
from wardlife_kernels.schedule import Bands, make_schedule
from wardlife_kernels.selection import normal_quantile

_NUDGE = 1e-6
_BLOCK = 4096


@dataclass(frozen=True)
class Expectancy:
    """Each is area × sex."""

    value: Floats
    lower: Floats
    upper: Floats
    standard_error: Floats
    shared_error: Floats
    predicted: Floats
    shrinkage: Floats


def at_birth(rates: Floats, bands: Bands) -> Floats:
    """Life expectancy, for rates whose last dimension is band."""
    figures = [life_tables(make_schedule(block, 0), bands).life_expectancy[:, 0] for block in _blocks(rates)]
    return np.concatenate(figures).reshape(rates.shape[:-1])


def at_birth_and_sensitivity(rates: Floats, bands: Bands) -> tuple[Floats, Floats]:
    """With its derivative by each band's log rate."""
    values, slopes = zip(*(_block_sensitivity(block, bands) for block in _blocks(rates)), strict=True)
    return np.concatenate(values).reshape(rates.shape[:-1]), np.concatenate(slopes).reshape(rates.shape)


def _blocks(rates: Floats) -> list[Floats]:
    """Table × band, a few thousand at a time: whole life tables take a dozen times the memory of their rates."""
    tables = rates.reshape(-1, rates.shape[-1])
    return np.split(tables, range(_BLOCK, len(tables), _BLOCK))


def _block_sensitivity(rates: Floats, bands: Bands) -> tuple[Floats, Floats]:
    tables, nudged = (life_tables(make_schedule(rates * factor, 0), bands) for factor in (1, 1 + _NUDGE))
    # A band's rate changes only that band's deaths and years, so one nudge serves for all of them.
    change = nudged.years_per_entrant - tables.years_per_entrant
    more_dying = nudged.probability_of_death - tables.probability_of_death
    change[:, :-1] -= more_dying[:, :-1] * tables.life_expectancy[:, 1:]
    return tables.life_expectancy[:, 0].copy(), tables.surviving_from(0) * change / _NUDGE


def expectancy_of(posterior: Posterior, bands: Bands, confidence: float) -> Expectancy:
    hierarchy = posterior.linear.hierarchy
    shape = (len(hierarchy.parent), -1, len(bands.ages))
    rates = posterior.rates.reshape(shape)
    _, slope = at_birth_and_sensitivity(rates, bands)
    shrinkage = _shrinkage(posterior, slope)
    together = covariance_with(posterior, slope)
    error = np.sqrt((together * slope).sum(axis=2))

    # The rates move along the one direction that life expectancy depends on, to first order, and a whole life
    # table is built at each end. The mean of a rate is above its median by half the variance of its logarithm.
    direction = together / error[..., None]
    middle, margin = rates * np.exp(-(direction**2) / 2), normal_quantile(confidence) * direction
    value, lower, upper = (at_birth(middle * np.exp(side * margin), bands) for side in (0, -1, 1))
    predicted = np.exp(posterior.national + hierarchy.at_cells(posterior.solution.predicted)).reshape(shape)
    shared = np.sqrt(shared_variance(posterior, slope))
    return Expectancy(value, lower, upper, error, shared, at_birth(predicted, bands), shrinkage)


def _shrinkage(posterior: Posterior, slope: Floats) -> Floats:
    """The share of the variance between like areas of one parent that an area's own deaths leave unresolved."""
    linear, gradient = posterior.linear, by_cell(slope)

    def variance(curves: Floats, on_curve: Floats | float) -> Floats:
        heights = linear.hierarchy.at_heights(gradient * on_curve)
        of_cells = (gradient**2 * on_curve * linear.variances.cells).sum(axis=2)
        return np.vecdot(heights, (curves @ heights[..., None])[..., 0]) + of_cells

    before = variance(linear.variances.curves[0], 1.0)
    return variance(linear.own_covariance[:, None], linear.on_curve[:, None]) / before
