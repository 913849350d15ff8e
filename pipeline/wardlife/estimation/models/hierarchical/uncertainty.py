"""The uncertainty of a weighted sum of one sex's log rates, in each area. Weights are area × sex × its cells."""

from functools import cached_property

import numpy as np

from wardlife.estimation.models.hierarchical.fitting import Posterior, national_information
from wardlife_kernels.arrays import Floats
from wardlife_kernels.stacks import each_times, inverses, matrix_product


def covariance_with(posterior: Posterior, weights: Floats) -> Floats:
    """Area × sex × its cells: the covariance of each log rate with the sum."""
    together = np.empty(weights.shape)
    for sex in range(weights.shape[1]):
        of_sex = _at_known_variances(posterior, by_cell(weights)[:, sex])
        together[:, sex] = of_sex.reshape(weights.shape)[:, sex]
    for doubt in posterior.doubts():  # Kass and Steffey (1989).
        moved = doubt.reshape(weights.shape)
        together += moved * (moved * weights).sum(axis=2, keepdims=True)
    return together


def shared_variance(posterior: Posterior, weights: Floats) -> Floats:
    """Area × sex: the part of the variance that comes from the parent and above, so is not the area's alone."""
    linear = posterior.linear
    return _through_curves(posterior, weights, linear.covariance) - _through_curves(
        posterior, weights, linear.own_covariance, national=False
    )


class Uncertainty:
    """For the variances of many sums. It keeps what `covariance_with` would work out again for each."""

    def __init__(self, posterior: Posterior, sexes: int) -> None:
        self.posterior, self.sexes = posterior, sexes

    @cached_property
    def _doubts(self) -> np.ndarray:
        """Area × sex × doubt × its cells. They are a small part of any variance, so need few digits."""
        areas, cells = self.posterior.solution.scores.shape
        doubts = np.empty(
            (areas, self.sexes, len(self.posterior.parameters), cells // self.sexes), np.float32
        )
        for place, doubt in enumerate(self.posterior.doubts()):
            doubts[:, :, place] = doubt.reshape(areas, self.sexes, -1)
        return doubts

    def variance(self, weights: Floats) -> Floats:
        """Area × sex."""
        linear = self.posterior.linear
        of_cells = (linear.variances.cells * linear.on_curve).reshape(weights.shape)
        moved = np.vecdot(self._doubts, weights[:, :, None].astype(np.float32))
        return (
            _through_curves(self.posterior, weights, linear.covariance)
            + np.vecdot(weights * of_cells, weights)
            + np.vecdot(moved, moved)
        )


def by_cell(weights: Floats) -> Floats:
    """Area × sex × cell: each sex's weights, with zeros in the other's cells."""
    areas, sexes, _ = weights.shape
    return np.einsum("asb,st->astb", weights, np.eye(sexes)).reshape(areas, sexes, -1)


def _at_known_variances(posterior: Posterior, weights: Floats) -> Floats:
    """Area × cell: the covariance of each log rate with a weighted sum of its area's log rates."""
    linear, hierarchy = posterior.linear, posterior.linear.hierarchy
    through_curve = weights * linear.on_curve
    smooth = hierarchy.at_cells(each_times(hierarchy.at_heights(through_curve), linear.covariance))
    rough = matrix_product(through_curve, _national_roughness(posterior))
    return linear.on_curve * (smooth + rough) + linear.variances.cells * through_curve


def _through_curves(
    posterior: Posterior, weights: Floats, covariance: Floats, national: bool = True
) -> Floats:
    """Area × sex: the variance that comes from curves with this covariance, and from the nation's rates."""
    linear, (_, sexes, cells) = posterior.linear, weights.shape
    basis = linear.hierarchy.curves.basis.reshape(sexes, cells, -1)
    rough = _national_roughness(posterior).reshape(sexes, cells, sexes, cells)
    through_curve = weights * linear.on_curve.reshape(weights.shape)
    variance = np.empty(weights.shape[:2])
    for sex in range(sexes):
        own = through_curve[:, sex]
        heights = matrix_product(own, basis[sex])
        variance[:, sex] = np.vecdot(heights, each_times(heights, covariance))
        if national:
            variance[:, sex] += np.vecdot(own, matrix_product(own, rough[sex, :, sex]))
    return variance


def _national_roughness(posterior: Posterior) -> Floats:
    """Cell × cell: the error in the national rates that no curve can take up."""
    information, basis = national_information(posterior.linear), posterior.linear.hierarchy.curves.basis
    smooth = inverses(matrix_product(matrix_product(basis.T, information), basis))
    return inverses(information) - matrix_product(matrix_product(basis, smooth), basis.T)
