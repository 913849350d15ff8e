"""Convert the hierarchical model's fitted death rates into life expectancies and their confidence intervals."""

from dataclasses import dataclass

import numpy as np

from wardlife.estimation.models.hierarchical.posterior import Posterior
from wardlife.estimation.models.hierarchical.uncertainty import (
    covariance_with,
    pad_to_all_cells,
    shared_variance,
)
from wardlife_kernels.arrays import Floats
from wardlife_kernels.lifetable import life_tables
from wardlife_kernels.schedule import Bands, make_schedule
from wardlife_kernels.selection import normal_quantile

_DIFFERENCE_STEP = 1e-6
_BLOCK = 4096


@dataclass(frozen=True)
class ModelledExpectancy:
    """The hierarchical model's life expectancies at birth, with their limits and diagnostics. Arrays are area × sex."""

    value: Floats
    lower: Floats
    upper: Floats
    standard_error: Floats
    shared_error: Floats
    """The part of the standard error that comes from the parent and above, and so is shared with other areas."""
    predicted: Floats
    """Life expectancy at the rates predicted from the area's parent and covariates, without its own departure."""
    shrinkage: Floats
    """How far the figure was shrunk towards `predicted`, from 0 (not at all) to 1 (wholly)."""


def at_birth(rates: Floats, bands: Bands) -> Floats:
    """Return life expectancy at birth from death rates whose last axis is age band."""
    figures = [life_tables(make_schedule(block, 0), bands).life_expectancy[:, 0] for block in _blocks(rates)]
    return np.concatenate(figures).reshape(rates.shape[:-1])


def at_birth_and_sensitivity(rates: Floats, bands: Bands) -> tuple[Floats, Floats]:
    """Return life expectancy at birth, and its derivative with respect to each age band's log death rate.

    The last axis of `rates` is age band, and the derivatives have the same shape as `rates`.
    """
    values, slopes = zip(*(_block_sensitivity(block, bands) for block in _blocks(rates)), strict=True)
    return np.concatenate(values).reshape(rates.shape[:-1]), np.concatenate(slopes).reshape(rates.shape)


def _blocks(rates: Floats) -> list[Floats]:
    """Split death rates into blocks of a few thousand life tables, each table × age band.

    Whole life tables take a dozen times the memory of their rates, so they are built a block at a time.
    """
    tables = rates.reshape(-1, rates.shape[-1])
    return np.split(tables, range(_BLOCK, len(tables), _BLOCK))


def _block_sensitivity(rates: Floats, bands: Bands) -> tuple[Floats, Floats]:
    """Return life expectancy at birth, and its derivative with respect to each age band's log death rate.

    `rates` is one batch of death rates, as life table × age band.
    """
    tables = life_tables(make_schedule(rates, 0), bands)
    nudged = life_tables(make_schedule(rates * (1 + _DIFFERENCE_STEP), 0), bands)
    # A band's rate changes only that band's deaths and years, so one nudge serves for all of them.
    change = nudged.years_per_entrant - tables.years_per_entrant
    more_dying = nudged.probability_of_death - tables.probability_of_death
    change[:, :-1] -= more_dying[:, :-1] * tables.life_expectancy[:, 1:]
    return tables.life_expectancy[:, 0].copy(), tables.surviving_from(0) * change / _DIFFERENCE_STEP


def expectancy_of(posterior: Posterior, bands: Bands, confidence: float) -> ModelledExpectancy:
    """Compute each area's life expectancy at birth, with limits and diagnostics, from the fitted posterior."""
    hierarchy = posterior.linear.hierarchy
    shape = (len(hierarchy.parent), -1, len(bands.ages))
    rates = posterior.rates.reshape(shape)
    _, slope = at_birth_and_sensitivity(rates, bands)
    shrinkage = shrinkage_of(posterior, slope)
    together = covariance_with(posterior, slope)
    error = np.sqrt((together * slope).sum(axis=2))

    # The rates move along the one direction that life expectancy depends on, to first order, and a whole life
    # table is built at each end. The mean of a rate is above its median by half the variance of its logarithm.
    direction = together / error[..., None]
    middle, margin = rates * np.exp(-(direction**2) / 2), normal_quantile(confidence) * direction
    value, lower, upper = (at_birth(middle * np.exp(side * margin), bands) for side in (0, -1, 1))
    predicted = np.exp(posterior.national + hierarchy.to_cells(posterior.solution.predicted)).reshape(shape)
    shared = np.sqrt(shared_variance(posterior, slope))
    return ModelledExpectancy(value, lower, upper, error, shared, at_birth(predicted, bands), shrinkage)


def shrinkage_of(posterior: Posterior, slope: Floats) -> Floats:
    """Return how far each area's life expectancy relies on the model rather than on its own deaths, from 0 to 1.

    This is the variance that remains once the area's deaths are known, divided by the prior variance among areas with
    the same parent and covariates. `slope` is the derivative of life expectancy by each log rate, as area × sex × age
    band.
    """
    linear, gradient = posterior.linear, pad_to_all_cells(slope)

    def variance(curves: Floats, curve_weight: Floats | float) -> Floats:
        coefficients = linear.hierarchy.to_coefficients(gradient * curve_weight)
        of_cells = (gradient**2 * curve_weight * linear.variances.cells).sum(axis=2)
        return np.vecdot(coefficients, (curves @ coefficients[..., None])[..., 0]) + of_cells

    before = variance(linear.variances.curves[0], 1.0)
    return variance(linear.own_covariance[:, None], linear.curve_weight[:, None]) / before
