"""Compute the variance of a modelled figure, such as life expectancy, from the uncertainty in fitted death rates.

The figure is approximated by a weighted sum of an area's log death rates, with one sum for each area and sex. Weights
are area × sex × cell, where the cells are that sex's own rates, such as its age bands.
"""

from functools import cached_property

import numpy as np

from wardlife.estimation.models.hierarchical.posterior import Posterior, national_information
from wardlife_kernels.arrays import Floats
from wardlife_kernels.stacks import inverses, matrix_product, rowwise_product


def covariance_with(posterior: Posterior, weights: Floats) -> Floats:
    """Return the covariance of each fitted log death rate with a figure, such as life expectancy, that uses it.

    Each area and sex has one figure, approximated by the sum of its log rates times `weights`. `weights` and the
    result are area × sex × rate. The uncertainty of the model's variance parameters is included.
    """
    together = np.empty(weights.shape)
    for sex in range(weights.shape[1]):
        of_sex = _conditional_covariance(posterior, pad_to_all_cells(weights)[:, sex])
        together[:, sex] = of_sex.reshape(weights.shape)[:, sex]
    for perturbation in posterior.perturbations():  # Kass and Steffey (1989).
        moved = perturbation.reshape(weights.shape)
        together += moved * (moved * weights).sum(axis=2, keepdims=True)
    return together


def shared_variance(posterior: Posterior, weights: Floats) -> Floats:
    """Return the part of a modelled figure's variance that an area shares with other areas, as area × sex.

    The figure, such as life expectancy, is approximated by the sum of the area's log death rates times `weights`. The
    shared part comes from error in the rates of its parent and the nation, and in the covariates' effects.
    """
    linear = posterior.linear
    own = _curve_variance(posterior, weights, linear.own_covariance, national=False)
    return _curve_variance(posterior, weights, linear.covariance) - own


class PosteriorVariances:
    """A calculator of the variances of many figures, such as life expectancies, from one fitted model.

    Each figure is approximated by a weighted sum of log death rates. The class caches the effects of error in the
    variance parameters, which `covariance_with` computes again on each call.
    """

    def __init__(self, posterior: Posterior, sexes: int) -> None:
        self.posterior, self.sexes = posterior, sexes

    @cached_property
    def _perturbations(self) -> np.ndarray:
        """How far each fitted log death rate would move if the model's estimated variances were slightly wrong.

        The axes are area × sex × independent error in the variance parameters × that sex's rates. These changes are a
        small part of any variance, so single precision is enough.
        """
        areas, cells = self.posterior.solution.scores.shape
        shape = areas, self.sexes, len(self.posterior.parameters), cells // self.sexes
        perturbations = np.empty(shape, np.float32)
        for place, perturbation in enumerate(self.posterior.perturbations()):
            perturbations[:, :, place] = perturbation.reshape(areas, self.sexes, -1)
        return perturbations

    def variance(self, weights: Floats) -> Floats:
        """Return the variance of a modelled figure, such as life expectancy, for each area and sex.

        The figure is approximated by the sum of the fitted log death rates times `weights`, which is area × sex ×
        rate.
        """
        linear = self.posterior.linear
        of_cells = (linear.variances.cells * linear.curve_weight).reshape(weights.shape)
        moved = np.vecdot(self._perturbations, weights[:, :, None].astype(np.float32))
        return (
            _curve_variance(self.posterior, weights, linear.covariance)
            + np.vecdot(weights * of_cells, weights)
            + np.vecdot(moved, moved)
        )


def pad_to_all_cells(weights: Floats) -> Floats:
    """Extend each sex's weights with zeros for the other sex's death rates.

    The shape goes from area × sex × age band to area × sex × (sex × age band).
    """
    areas, sexes, _ = weights.shape
    return np.einsum("asb,st->astb", weights, np.eye(sexes)).reshape(areas, sexes, -1)


def _conditional_covariance(posterior: Posterior, weights: Floats) -> Floats:
    """Return the covariance of each log death rate with a weighted sum of its area's log rates, as area × rate.

    The model's variance parameters are treated as known, so their uncertainty is left out.
    """
    linear, hierarchy = posterior.linear, posterior.linear.hierarchy
    through_curve = weights * linear.curve_weight
    smooth = hierarchy.to_cells(rowwise_product(hierarchy.to_coefficients(through_curve), linear.covariance))
    rough = matrix_product(through_curve, _national_residual(posterior))
    return linear.curve_weight * (smooth + rough) + linear.variances.cells * through_curve


def _curve_variance(
    posterior: Posterior, weights: Floats, covariance: Floats, national: bool = True
) -> Floats:
    """Return the variance that a modelled figure gets from error in the smooth part of its fitted death rates.

    The figure, such as life expectancy, is approximated by the sum of an area's log rates times `weights`. The result
    is area × sex. `covariance` is that of the coefficients of each area's smooth difference from the nation. With
    `national`, the error in the national rates is included.
    """
    linear, (_, sexes, cells) = posterior.linear, weights.shape
    basis = linear.hierarchy.curves.basis.reshape(sexes, cells, -1)
    rough = _national_residual(posterior).reshape(sexes, cells, sexes, cells)
    through_curve = weights * linear.curve_weight.reshape(weights.shape)
    variance = np.empty(weights.shape[:2])
    for sex in range(sexes):
        own = through_curve[:, sex]
        coefficients = matrix_product(own, basis[sex])
        variance[:, sex] = np.vecdot(coefficients, rowwise_product(coefficients, covariance))
        if national:
            variance[:, sex] += np.vecdot(own, matrix_product(own, rough[sex, :, sex]))
    return variance


def _national_residual(posterior: Posterior) -> Floats:
    """Return the covariance matrix of the part of the error in the national log death rates that is not smooth.

    The smooth part is left out because the smooth curves fitted to the areas can make up for it. The matrix has a row
    and a column for each national rate.
    """
    information, basis = national_information(posterior.linear), posterior.linear.hierarchy.curves.basis
    smooth = inverses(matrix_product(matrix_product(basis.T, information), basis))
    return inverses(information) - matrix_product(matrix_product(basis, smooth), basis.T)
