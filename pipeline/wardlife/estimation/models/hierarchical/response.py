"""Compute how the hierarchical model's fitted log death rates respond to small changes in its variances.

A fitted rate is the variances multiplied by the scores (see `Solution`). So a change in the variances first shifts the
rates directly, with the scores held fixed. The scores then adjust, by as much as if that shift had been observed and
the model solved for it. All the changes are solved together, one block of areas at a time.
"""

from typing import NamedTuple

import numpy as np

from wardlife.estimation.models.hierarchical.curves import Variances
from wardlife.estimation.models.hierarchical.hierarchy import Block
from wardlife.estimation.models.hierarchical.linear import LinearModel, Solution, UpperCurves
from wardlife_kernels.arrays import Floats
from wardlife_kernels.stacks import cross_product, matrix_product, weighted_sums


class Movement(NamedTuple):
    """How far the fitted log death rates of a block of areas move with each of several changes in the variances.

    An area's rates move by its `LinearModel.curve_weight` times (basis × `curves` + `cell_variances` × `scores`).
    """

    curves: Floats
    """The smooth part of the movement, as area × coefficient × change."""
    cell_variances: Floats
    """The change in each cell's variance, as cell × change."""
    scores: Floats
    """The areas' scores, as area × cell."""


class VarianceResponse:
    """The response of a solved `LinearModel` to several small `changes` in its variances, stacked on the first axis."""

    def __init__(self, linear: LinearModel, solution: Solution, changes: Variances) -> None:
        self._linear, self._solution = linear, solution
        by_level = linear.whiten(changes.curves).transpose(1, 2, 3, 0).copy()
        self._of_areas, self._of_cells = by_level[0], changes.cells.T.copy()
        self._cells_to_curve = linear.basis[:, :, None] * self._of_cells[:, None, :]
        parents, *effects = map(matrix_product, solution.curve_scores[1:], by_level[1:])
        # The nation's curve has no variance to change.
        self._upper_shift = UpperCurves(np.concatenate([np.zeros_like(parents[:1]), *effects]), parents)

        within, by_parent, by_term = zip(*linear.hierarchy.map(self._pass_up), strict=True)
        sums = linear.hierarchy.join_by_parent(by_parent), np.sum(by_term, axis=0)
        self._upper = linear.solve_upper_levels(*sums)
        explained = cross_product(sums[0], self._upper.parents) + cross_product(sums[1], self._upper.effects)
        self.average_information = (np.sum(within, axis=0) - explained) / 2
        """The average information matrix of the restricted likelihood, with a row and a column for each change."""

    def movement(self, block: Block) -> Movement:
        """Return how far the fitted log death rates of the areas in `block` move with each change."""
        shift, of_cells = self._direct_shift(block)
        curves = self._linear.own_covariance(block) @ (shift - of_cells - self._upper.predict(block))
        return Movement(curves, self._of_cells, self._solution.scores[block.areas])

    def _direct_shift(self, block: Block) -> tuple[Floats, Floats]:
        """Return the two parts of the direct shift in the rates of a block of areas, as area × coefficient × change.

        The first is the shift in each area's whole curve. The second is that in its cells' own departures from the
        curve, weighted by their precision and summed for each coefficient.
        """
        linear, solution, areas = self._linear, self._solution, block.areas
        shift = matrix_product(solution.curve_scores[0][areas], self._of_areas)
        shift += self._upper_shift.predict(block)
        return shift, matrix_product(linear.precision[areas] * solution.scores[areas], self._cells_to_curve)

    def _pass_up(self, block: Block) -> tuple[Floats, Floats, Floats]:
        """Solve one block's areas for their direct shifts, as if the curves of the levels above were all 0.

        Returns the block's part of twice the information matrix, and the sums that `solve_upper_levels` takes.
        """
        linear, areas = self._linear, block.areas
        shift, of_cells = self._direct_shift(block)
        shrunk = linear.own_covariance(block) @ (shift - of_cells)
        own = shift - shrunk
        squares = (linear.precision[areas] * self._solution.scores[areas] ** 2).sum(axis=0)
        information = cross_product(shift, own) + cross_product(of_cells, shrunk)
        information += cross_product(squares[:, None] * self._of_cells, self._of_cells)
        by_parent = weighted_sums(block.terms[:, :1], own, block.parent)[:, 0]
        return information, by_parent, matrix_product(block.terms.T, own)
