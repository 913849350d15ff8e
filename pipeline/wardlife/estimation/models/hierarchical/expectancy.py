"""From the posterior of the log rates to life expectancy and its interval."""

from dataclasses import dataclass

import numpy as np

from wardlife.estimation.models.hierarchical.fitting import Posterior, national_information
from wardlife_kernels.arrays import Floats
from wardlife_kernels.lifetable import life_tables
from wardlife_kernels.schedule import Bands, make_schedule
from wardlife_kernels.selection import normal_quantile
from wardlife_kernels.stacks import each_times, inverses, matrix_product

_NUDGE = 1e-6
_BLOCK = 4096


@dataclass(frozen=True)
class Expectancy:
    """Each is area × sex."""

    value: Floats
    lower: Floats
    upper: Floats
    standard_error: Floats
    predicted: Floats
    shrinkage: Floats


def at_birth(rates: Floats, bands: Bands) -> Floats:
    """Life expectancy, for rates whose last dimension is band."""
    figures = [life_tables(make_schedule(block, 0), bands).life_expectancy[:, 0] for block in _blocks(rates)]
    return np.concatenate(figures).reshape(rates.shape[:-1])


def sensitivity(rates: Floats, bands: Bands) -> Floats:
    """The derivative of life expectancy at birth by each band's log rate."""
    return np.concatenate([_block_sensitivity(block, bands) for block in _blocks(rates)]).reshape(rates.shape)


def _blocks(rates: Floats) -> list[Floats]:
    """Table × band, a few thousand at a time: whole life tables take a dozen times the memory of their rates."""
    tables = rates.reshape(-1, rates.shape[-1])
    return np.split(tables, range(_BLOCK, len(tables), _BLOCK))


def _block_sensitivity(rates: Floats, bands: Bands) -> Floats:
    tables, nudged = (life_tables(make_schedule(rates * factor, 0), bands) for factor in (1, 1 + _NUDGE))
    # A band's rate changes only that band's deaths and years, so one nudge serves for all of them.
    change = nudged.years_per_entrant - tables.years_per_entrant
    more_dying = nudged.probability_of_death - tables.probability_of_death
    change[:, :-1] -= more_dying[:, :-1] * tables.life_expectancy[:, 1:]
    return tables.surviving_from(0) * change / _NUDGE


def expectancy_of(posterior: Posterior, bands: Bands, confidence: float) -> Expectancy:
    hierarchy = posterior.linear.hierarchy
    shape = (len(hierarchy.parent), hierarchy.curves.sexes, len(bands.ages))
    rates = posterior.rates.reshape(shape)
    slope = sensitivity(rates, bands)
    shrinkage = _shrinkage(posterior, slope)
    together = _covariance_with(posterior, slope)
    error = np.sqrt((together * slope).sum(axis=2))

    # The rates move along the one direction that life expectancy depends on, to first order, and a whole life
    # table is built at each end. The mean of a rate is above its median by half the variance of its logarithm.
    direction = together / error[..., None]
    middle, margin = rates * np.exp(-(direction**2) / 2), normal_quantile(confidence) * direction
    value, lower, upper = (at_birth(middle * np.exp(side * margin), bands) for side in (0, -1, 1))
    predicted = np.exp(posterior.national + hierarchy.at_cells(posterior.solution.predicted)).reshape(shape)
    return Expectancy(value, lower, upper, error, at_birth(predicted, bands), shrinkage)


def _covariance_with(posterior: Posterior, slope: Floats) -> Floats:
    """Area × sex × band: the covariance of each log rate with its own table's life expectancy."""
    together = np.empty(slope.shape)
    for sex in range(slope.shape[1]):
        together[:, sex] = _at_known_variances(posterior, slopes_by_cell(slope)[:, sex]).reshape(slope.shape)[
            :, sex
        ]
    for doubt in posterior.doubts():  # Kass and Steffey (1989).
        moved = doubt.reshape(slope.shape)
        together += moved * (moved * slope).sum(axis=2, keepdims=True)
    return together


def _at_known_variances(posterior: Posterior, weights: Floats) -> Floats:
    """Area × cell: the covariance of each log rate with a weighted sum of its area's log rates."""
    linear, hierarchy = posterior.linear, posterior.linear.hierarchy
    through_curve = weights * linear.on_curve
    smooth = hierarchy.at_cells(each_times(hierarchy.at_heights(through_curve), linear.covariance))
    rough = matrix_product(through_curve, _national_roughness(posterior))
    return linear.on_curve * (smooth + rough) + linear.variances.cells * through_curve


def _national_roughness(posterior: Posterior) -> Floats:
    """Cell × cell: the error in the national rates that no curve can take up."""
    information, basis = national_information(posterior.linear), posterior.linear.hierarchy.curves.basis
    return inverses(information) - basis @ inverses(basis.T @ information @ basis) @ basis.T


def _shrinkage(posterior: Posterior, slope: Floats) -> Floats:
    """The share of the variance between like areas of one parent that an area's own deaths leave unresolved."""
    linear, gradient = posterior.linear, slopes_by_cell(slope)

    def variance(curves: Floats, on_curve: Floats | float) -> Floats:
        heights = linear.hierarchy.at_heights(gradient * on_curve)
        of_cells = (gradient**2 * on_curve * linear.variances.cells).sum(axis=2)
        return np.vecdot(heights, (curves @ heights[..., None])[..., 0]) + of_cells

    before = variance(linear.variances.curves[0], 1.0)
    return variance(linear.own_covariance[:, None], linear.on_curve[:, None]) / before


def slopes_by_cell(slope: Floats) -> Floats:
    """Area × sex × cell: each sex's slope, with zeros in the other's cells."""
    areas, sexes, _ = slope.shape
    return np.einsum("asb,st->astb", slope, np.eye(sexes)).reshape(areas, sexes, -1)
