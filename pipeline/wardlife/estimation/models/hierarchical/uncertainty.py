"""Compute the variance of a modelled figure, such as life expectancy, from the uncertainty in fitted death rates.

The figure is approximated by a weighted sum of an area's log death rates, with one sum for each area and sex. Weights
are area × sex × cell, where the cells are that sex's own rates, such as its age bands.
"""

import numpy as np

from wardlife.estimation.models.hierarchical.hierarchy import Block
from wardlife.estimation.models.hierarchical.posterior import Posterior, national_information
from wardlife_kernels.arrays import Floats
from wardlife_kernels.stacks import inverses, matrix_product


class FitUncertainty:
    """The parts of a fitted model's uncertainty that all its areas have in common."""

    def __init__(self, posterior: Posterior, sexes: int) -> None:
        self.posterior, self.sexes = posterior, sexes
        self.parameter_errors = posterior.parameter_errors()
        information, basis = national_information(posterior.linear), posterior.linear.hierarchy.curves.basis
        smooth = inverses(matrix_product(matrix_product(basis.T, information), basis))
        residual = inverses(information) - matrix_product(matrix_product(basis, smooth), basis.T)
        by_sex = residual.reshape(sexes, len(basis) // sexes, sexes, -1)
        self.national_residual = np.einsum("sisj->sij", by_sex)
        """The covariance of the part of the national log rates' error that is not smooth, as sex × cell × cell.

        The smooth part is left out because the smooth curves fitted to the areas can make up for it.
        """


class BlockUncertainty:
    """A calculator of the variances of modelled figures, such as life expectancies, for one block of areas."""

    def __init__(self, whole: FitUncertainty, block: Block) -> None:
        linear, sexes = whole.posterior.linear, whole.sexes
        movement = whole.parameter_errors.movement(block)
        shape = len(block.terms), sexes, -1
        self.curve_weight = linear.curve_weight(block).reshape(shape)
        """The weight of the area's smooth curve in each fitted rate, as area × sex × cell."""
        self._basis = linear.basis.reshape(sexes, -1, linear.basis.shape[1])
        self._cell_variances = linear.variances.cells.reshape(sexes, -1)
        self._national_residual = whole.national_residual
        self._own_covariance, self._covariance = linear.own_covariance(block), linear.covariance(block)
        self._moved_curves, self._scores = movement.curves, movement.scores.reshape(shape)
        self._moved_cells = movement.cell_variances.reshape(*self._cell_variances.shape, -1)

    def covariance_with(self, weights: Floats) -> Floats:
        """Return the covariance of each fitted log death rate with the figure of its area and sex.

        The result has the shape of `weights`. The uncertainty of the model's variance parameters is included, as by
        Kass and Steffey (1989).
        """
        through_curve, coefficients = self._through_curve(weights)
        moved = self._moved(through_curve, coefficients)
        smooth = coefficients @ self._covariance + moved @ self._moved_curves.mT
        together = product_by_sex(smooth, self._basis.mT) + product_by_sex(
            through_curve, self._national_residual
        )
        together += self._scores * product_by_sex(moved, self._moved_cells.mT)
        return self.curve_weight * together + self._cell_variances * through_curve

    def variance(self, weights: Floats) -> Floats:
        """Return the variance of each figure, as area × sex. It includes that from the model's variance parameters."""
        through_curve, coefficients = self._through_curve(weights)
        moved = self._moved(through_curve, coefficients)
        rough = product_by_sex(through_curve, self._national_residual) + self._cell_variances * weights
        smooth = np.vecdot(coefficients, coefficients @ self._covariance)
        return smooth + np.vecdot(through_curve, rough) + np.vecdot(moved, moved)

    def shared_variance(self, weights: Floats) -> Floats:
        """Return the part of each figure's variance that an area shares with other areas, as area × sex.

        It comes from error in the rates of the area's parent and the nation, and in the covariates' effects.
        """
        through_curve, coefficients = self._through_curve(weights)
        smooth = np.vecdot(coefficients, coefficients @ (self._covariance - self._own_covariance))
        return smooth + np.vecdot(through_curve, product_by_sex(through_curve, self._national_residual))

    def shrinkage(self, weights: Floats) -> Floats:
        """Return how far each figure relies on the model rather than on the area's own deaths, from 0 to 1.

        This is the variance that remains once the area's deaths are known, divided by the prior variance among areas
        with the same parent and covariates.
        """
        through_curve, coefficients = self._through_curve(weights)
        of_cells, whole = self._cell_variances * weights, product_by_sex(weights, self._basis)
        after = np.vecdot(coefficients, coefficients @ self._own_covariance) + np.vecdot(
            through_curve, of_cells
        )
        return after / (np.vecdot(whole, whole) + np.vecdot(weights, of_cells))

    def _through_curve(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return each figure's derivatives by the area's curve: by its height in each cell, and by its coefficients."""
        through_curve = weights * self.curve_weight
        return through_curve, product_by_sex(through_curve, self._basis)

    def _moved(self, through_curve: Floats, coefficients: Floats) -> Floats:
        """Return how far each figure moves with each error in the variance parameters, as area × sex × error."""
        return coefficients @ self._moved_curves + product_by_sex(
            through_curve * self._scores, self._moved_cells
        )


def product_by_sex(rows: Floats, matrices: Floats) -> Floats:
    """Multiply the row of each area and sex by that sex's own matrix. `rows` is area × sex × value."""
    return np.stack([matrix_product(rows[:, sex], matrix) for sex, matrix in enumerate(matrices)], axis=1)
