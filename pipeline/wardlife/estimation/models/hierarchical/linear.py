"""Estimate areas' log death rates for given variances, as one step in each iteration of the hierarchical fit.

The Poisson model of deaths is approximated by this linear mixed model, which is solved exactly:

    observed log rate = national rate + basis × (national + covariates' + parent's + area's curves) + cell + noise

A "cell" is one of an area's rates, such as that of one sex and age band. A curve is held as its coefficients in the
basis. Areas are eliminated into their parents, and parents into the nation, so the work is linear in areas.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wardlife.estimation.models.hierarchical.curves import CurveFamily, Variances
from wardlife_kernels.arrays import Floats, Ints
from wardlife_kernels.stacks import combinations, inverses, matrix_product, rowwise_product, weighted_sums

_BLOCK = 1024


@dataclass(frozen=True)
class Hierarchy:
    """The structure of a hierarchical model of death rates: how areas are grouped, and how they may differ.

    It holds the shapes that differences in rates may take, the larger area (parent) that contains each area, and the
    areas' covariates.
    """

    curves: CurveFamily
    parent: Ints
    """The position of each area's parent."""
    terms: Floats
    """The design matrix, as area × term: a column of ones, and then the standardised covariates."""

    @cached_property
    def blocks(self) -> list[Ints]:
        """The areas' positions, sorted by parent and split into blocks of about a thousand.

        One block's matrices stay in the processor's cache, and need little memory even in a large country.
        """
        return np.array_split(np.argsort(self.parent, kind="stable"), -(-len(self.parent) // _BLOCK))

    @cached_property
    def term_pairs(self) -> Floats:
        """For each area, the product of every pair of its regression inputs (a constant 1 and its covariates).

        The result has a row for each area and a column for each ordered pair.
        """
        return (self.terms[:, :, None] * self.terms[:, None, :]).reshape(len(self.terms), -1)

    @cached_property
    def basis_pairs(self) -> Floats:
        """For each death rate, the outer product of its row of the interpolation matrix `curves.basis` with itself.

        The products convert between variances of rates and those of a fitted curve's coefficients. The axes are rate
        × coefficient × coefficient.
        """
        return self.curves.basis[:, :, None] * self.curves.basis[:, None, :]

    def to_cells(self, coefficients: Floats) -> Floats:
        """Convert the few coefficients that describe a smooth curve of log death rates into the curve's full values.

        The last axis changes from one value for each coefficient to one for each rate, such as each sex and age band.
        """
        return matrix_product(coefficients, self.curves.basis.T)

    def to_coefficients(self, cells: Floats) -> Floats:
        """Reduce one value for each death rate to one weighted sum for each coefficient of the model's smooth curve.

        The values are on the last axis of `cells`, and the weights are `curves.basis`. This is the transpose of
        `to_cells`, not its inverse.
        """
        return matrix_product(cells, self.curves.basis)


@dataclass(frozen=True)
class Solution:
    """The estimates from solving a `LinearModel` for one set of observed log death rates.

    It holds the smooth curves by which areas' rates differ from the nation's, and the *scores*: what the curves leave
    unexplained (the residuals), each divided by its variance.
    """

    effects: Floats
    """The coefficients of the nation's curve and then of each covariate's effect, as term × coefficient."""
    predicted: Floats
    """Each area's curve as predicted from the nation, its covariates and its parent, as area × coefficient."""
    curve: Floats
    """Each area's whole curve, which is `predicted` plus the area's own departure, as area × coefficient."""
    scores: Floats
    """The residuals from each area's whole curve, multiplied by their precision, as area × cell."""
    curve_scores: tuple[Floats, ...]
    """The scores summed for each curve: one array, curve × coefficient, for each level of `Variances.curves`."""

    def products(self, other: "Solution") -> Variances:
        """Return sums of products of this solution's weighted residuals and another's, for estimating variances.

        There is one sum for each of the model's variances and covariances. With itself as `other`, a solution gives
        its sums of squares, from which they are estimated.
        """
        pairs = zip(self.curve_scores, other.curve_scores, strict=True)
        return Variances(
            np.stack([weighted_sums(ours, theirs) for ours, theirs in pairs]),
            np.einsum("ac,ac->c", self.scores, other.scores),
        )


class LinearModel:
    """A solver that estimates areas' log death rates from noisy observations, given how much areas truly vary.

    It is a linear mixed model, factorised once so that it can be solved many times. `weights` has a row for each area
    and a column for each rate. It holds the expected deaths, which are 1 / the sampling variance of each observation.
    One instance must not be used from two threads at once, since its methods share a working array.
    """

    def __init__(self, hierarchy: Hierarchy, variances: Variances, weights: Floats) -> None:
        self.hierarchy, self.variances = hierarchy, variances
        self._prior = inverses(variances.curves)
        self.curve_weight = 1 / (1 + variances.cells * weights)
        """The weight of the area's curve, against the cell's own observation, in each estimate, as area × cell."""
        self.precision = weights * self.curve_weight
        """The precision of each observation about its area's curve, as area × cell."""
        self._scratch = np.empty_like(weights)
        """A working array, area × cell, that holds intermediate products and is never returned.

        A fit calls `solve` hundreds of times, and in a large country each new array has to be paged in afresh.
        """

        information = matrix_product(self.precision, hierarchy.basis_pairs)
        self._spare_matrices = self._prior[0] + information
        """The inverse of `own_covariance`, until `_with_upper_levels` reuses the array for its own result."""
        self.own_covariance = inverses(self._spare_matrices)
        """The posterior covariance matrix of each area's curve, if the curves of the levels above were known."""
        self._passed_up = information  # Overwritten with the information left for the levels above.
        for block in self.hierarchy.blocks:
            self._passed_up[block] = information[block] @ self._prediction_weight(block)

        terms, size = hierarchy.terms.shape[1], len(self._prior[0])
        by_term = weighted_sums(hierarchy.terms, self._passed_up, hierarchy.parent)
        self._parent_information = by_term.transpose(0, 2, 1, 3).reshape(-1, size, terms * size)
        self._parent_covariance = inverses(self._prior[1] + by_term[:, 0])
        self._absorbed = self._parent_covariance @ self._parent_information

        blocks = weighted_sums(hierarchy.term_pairs, self._passed_up).reshape(terms, terms, size, size)
        basis = hierarchy.curves.basis
        blocks[0, 0] += basis.T @ hierarchy.curves.national_penalty @ basis
        blocks[range(1, terms), range(1, terms)] += self._prior[2:]
        whole = blocks.transpose(0, 2, 1, 3).reshape(terms * size, -1)
        self.effect_covariance = inverses(whole - _sum_of_products(self._parent_information, self._absorbed))
        """The posterior covariance matrix of the flattened `Solution.effects`."""

    def solve(self, observed: Floats, national_pull: Floats | float = 0.0) -> Solution:
        """Estimate the smooth curve by which each area's log death rates differ from the nation's.

        `observed` holds the noisy differences, with a row for each area and a column for each rate. `national_pull`
        is the gradient of the log prior with respect to the nation's own curve.
        """
        hierarchy = self.hierarchy
        weighted = np.multiply(self.precision, observed, out=self._scratch)
        own = rowwise_product(hierarchy.to_coefficients(weighted), self.own_covariance)
        by_term = matrix_product(weighted_sums(hierarchy.terms, own, hierarchy.parent), self._prior[0])
        national = by_term.sum(axis=0)
        national[0] += national_pull
        national = national.ravel() - (by_term[:, :1] @ self._absorbed)[:, 0].sum(axis=0)

        effects = np.einsum("ij,j->i", self.effect_covariance, national)
        parents = (self._parent_covariance @ by_term[:, 0, :, None])[..., 0] - self._absorbed @ effects
        effects = effects.reshape(hierarchy.terms.shape[1], -1)
        predicted = matrix_product(hierarchy.terms, effects) + parents[hierarchy.parent]
        curve = own + rowwise_product(matrix_product(predicted, self._prior[0]), self.own_covariance)

        scores = hierarchy.to_cells(curve)
        np.subtract(observed, scores, out=scores)
        scores *= self.precision
        of_areas = hierarchy.to_coefficients(scores)
        by_term = weighted_sums(hierarchy.terms, of_areas, hierarchy.parent)
        curve_scores = (of_areas, by_term[:, 0], *by_term.sum(axis=0)[1:, None])
        return Solution(effects, predicted, curve, scores, curve_scores)

    def fitted(self, solution: Solution) -> Floats:
        """Return each area's fitted log death rates minus the nation's, with a column for each rate."""
        return self._cell_values(solution.curve, self.variances.cells, solution.scores)

    def direct_shift(self, solution: Solution, change: Variances) -> Floats:
        """Return how the fitted log death rates move with a small `change` in the variances, before any refitting.

        That is, the weighted residuals (`solution.scores`) are held fixed. The result has a row for each area and a
        column for each rate. Passing it to `solve` gives the fall in those residuals that follows from the change.
        """
        moves = [matrix_product(*pair) for pair in zip(solution.curve_scores, change.curves, strict=True)]
        coefficients = moves[0] + moves[1][self.hierarchy.parent]
        if moves[2:]:
            coefficients += matrix_product(self.hierarchy.terms[:, 1:], np.concatenate(moves[2:]))
        return self._cell_values(coefficients, change.cells, solution.scores)

    def _cell_values(self, coefficients: Floats, cell_variances: Floats, scores: Floats) -> Floats:
        """Compute each area's log death rates minus the nation's, from the `coefficients` of its fitted smooth curve.

        The result has a column for each rate. Each value is the curve's height, plus that rate's own departure from
        the curve, which is `cell_variances` times the weighted residual in `scores`.
        """
        values = self.hierarchy.to_cells(coefficients)
        if cell_variances.any():
            values += np.multiply(cell_variances, scores, out=self._scratch)
        return values

    def _prediction_weight(self, block: Ints) -> Floats:
        """Return how far each area in `block` relies on the model's prediction rather than on its own deaths.

        The result is one matrix for each area, which weights the coefficients of its predicted log death rates. The
        prediction comes from the nation, the area's parent and its covariates.
        """
        return matrix_product(self.own_covariance[block], self._prior[0])

    def _predicted_covariances(self) -> Iterator[tuple[Ints, Floats]]:
        """Yield batches of areas, each with the uncertainty of the log death rates that are predicted for them.

        The prediction (`Solution.predicted`) comes from the nation, the area's parent and its covariates. A batch is
        the areas' positions, and for each area the covariance matrix of the prediction's coefficients.
        """
        _, coefficients, size = self._absorbed.shape
        for block in self.hierarchy.blocks:
            parents, parent = np.unique(self.hierarchy.parent[block], return_inverse=True)
            # The prediction moves with the effects, less what the parent's curve absorbs of them.
            exposure = np.tile(np.eye(size).reshape(-1, coefficients, size), (len(parents), 1, 1, 1))
            exposure[:, 0] -= self._absorbed[parents]
            pairs = matrix_product(exposure, self.effect_covariance)[:, :, None] @ exposure.mT.copy()[:, None]
            pairs[:, 0, 0] += self._parent_covariance[parents]
            pairs = pairs.reshape(len(parents), -1, coefficients, coefficients)
            yield block, combinations(self.hierarchy.term_pairs[block], pairs, parent)

    @cached_property
    def _with_upper_levels(self) -> tuple[Floats, Floats]:
        """The uncertainty of the areas' fitted log death rates, including that of the rates predicted for them.

        The prediction comes from the nation, the area's parent and its covariates. The first result is the covariance
        matrix of each area's fitted coefficients. The second is the information matrix that remains for the areas'
        departures from their predictions, summed over all areas.
        """
        covariance, information = self._spare_matrices, self._passed_up.sum(axis=0)
        for block, predicted in self._predicted_covariances():
            borrowed, passed_up = self._prediction_weight(block), self._passed_up[block]
            covariance[block] = self.own_covariance[block] + borrowed @ predicted @ borrowed.mT.copy()
            information -= (passed_up @ predicted @ passed_up).sum(axis=0)
        return covariance, information

    @property
    def covariance(self) -> Floats:
        """The uncertainty of each area's fitted curve of log death rates, as the covariance of its coefficients.

        It includes the uncertainty in the nation's curve, the parent's curve and the covariates' effects.
        """
        return self._with_upper_levels[0]

    @cached_property
    def _smooth_variance(self) -> Floats:
        """The variance of the smooth part of each fitted log death rate, as area × rate.

        Unlike `fitted_variance`, it leaves out each rate's own departure from the area's smooth curve.
        """
        pairs = self.hierarchy.basis_pairs.reshape(len(self.hierarchy.basis_pairs), -1)
        return matrix_product(self.covariance.reshape(len(self.covariance), -1), pairs.T)

    @cached_property
    def fitted_variance(self) -> Floats:
        """The variance of each fitted log death rate, with a row for each area and a column for each rate."""
        return self.curve_weight * (self.curve_weight * self._smooth_variance + self.variances.cells)

    def expected_products(self) -> Variances:
        """Return the sums of squares and products of the weighted residuals to expect if the variances are right.

        This is the expected value of `solution.products(solution)`. The fit compares the actual sums with these to
        improve the model's variances.
        """
        areas, prior = self._with_upper_levels[1], self._prior
        size, information = len(areas), self._parent_information
        passed_on = information - information[:, :, :size] @ self._absorbed
        parents = (passed_on[:, :, :size] - passed_on @ self.effect_covariance @ passed_on.mT).sum(axis=0)

        blocks = self.effect_covariance.reshape(-1, size, len(prior) - 1, size)
        effects = prior[2:] - prior[2:] @ np.einsum("titj->tij", blocks)[1:] @ prior[2:]
        cells = (self.precision * (1 - self.precision * self._smooth_variance)).sum(axis=0)
        return Variances(np.stack([areas, parents, *effects]), cells)


def _sum_of_products(left: Floats, right: Floats) -> Floats:
    """Return the sum of leftᵀ × right over two stacks of matrices."""
    return weighted_sums(left.reshape(-1, left.shape[-1]), right.reshape(-1, right.shape[-1]))
