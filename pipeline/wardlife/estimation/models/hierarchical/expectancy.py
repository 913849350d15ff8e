"""Convert the hierarchical model's fitted death rates into life expectancies and their confidence intervals."""

from dataclasses import dataclass

import numpy as np

from wardlife.estimation.models.hierarchical.hierarchy import Block
from wardlife.estimation.models.hierarchical.posterior import Posterior
from wardlife.estimation.models.hierarchical.uncertainty import BlockUncertainty, FitUncertainty
from wardlife_kernels.arrays import Floats
from wardlife_kernels.lifetable import life_tables
from wardlife_kernels.schedule import Bands, make_schedule
from wardlife_kernels.selection import normal_quantile

_DIFFERENCE_STEP = 1e-6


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
    tables = life_tables(make_schedule(rates.reshape(-1, rates.shape[-1]), 0), bands)
    return tables.life_expectancy[:, 0].reshape(rates.shape[:-1]).copy()


def at_birth_and_sensitivity(rates: Floats, bands: Bands) -> tuple[Floats, Floats]:
    """Return life expectancy at birth, and its derivative with respect to each age band's log death rate.

    The last axis of `rates` is age band, and the derivatives have the same shape as `rates`.
    """
    shape, rates = rates.shape, rates.reshape(-1, rates.shape[-1])
    tables = life_tables(make_schedule(rates, 0), bands)
    nudged = life_tables(make_schedule(rates * (1 + _DIFFERENCE_STEP), 0), bands)
    # A band's rate changes only that band's deaths and years, so one nudge serves for all of them.
    change = nudged.years_per_entrant - tables.years_per_entrant
    more_dying = nudged.probability_of_death - tables.probability_of_death
    change[:, :-1] -= more_dying[:, :-1] * tables.life_expectancy[:, 1:]
    slopes = tables.surviving_from(0) * change / _DIFFERENCE_STEP
    return tables.life_expectancy[:, 0].reshape(shape[:-1]).copy(), slopes.reshape(shape)


def expectancy_of(posterior: Posterior, bands: Bands, confidence: float) -> ModelledExpectancy:
    """Compute each area's life expectancy at birth, with limits and diagnostics, from the fitted posterior."""
    whole = FitUncertainty(posterior, len(posterior.national) // len(bands.ages))
    blocks = posterior.linear.hierarchy.map(lambda block: _block_expectancy(whole, block, bands, confidence))
    return ModelledExpectancy(
        *map(np.concatenate, zip(*(vars(block).values() for block in blocks), strict=True))
    )


def _block_expectancy(
    whole: FitUncertainty, block: Block, bands: Bands, confidence: float
) -> ModelledExpectancy:
    """Compute the life expectancy at birth of each area in `block`, with its limits and diagnostics."""
    posterior, uncertainty = whole.posterior, BlockUncertainty(whole, block)
    shape = (-1, whole.sexes, len(bands.ages))
    rates = posterior.rates(block.areas).reshape(shape)
    _, slope = at_birth_and_sensitivity(rates, bands)
    together = uncertainty.covariance_with(slope)
    error = np.sqrt((together * slope).sum(axis=2))

    # The rates move along the one direction that life expectancy depends on, to first order, and a whole life
    # table is built at each end. The mean of a rate is above its median by half the variance of its logarithm.
    direction = together / error[..., None]
    middle, margin = rates * np.exp(-(direction**2) / 2), normal_quantile(confidence) * direction
    value, lower, upper = (at_birth(middle * np.exp(side * margin), bands) for side in (0, -1, 1))
    curve = posterior.linear.to_cells(posterior.solution.predicted[block.areas])
    predicted = at_birth(np.exp(posterior.national + curve).reshape(shape), bands)
    shared = np.sqrt(uncertainty.shared_variance(slope))
    return ModelledExpectancy(value, lower, upper, error, shared, predicted, uncertainty.shrinkage(slope))
