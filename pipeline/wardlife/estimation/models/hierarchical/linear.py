"""Solve exactly the linear mixed model that approximates the hierarchical Poisson model at each iteration.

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
    """The structure of a hierarchical model: its family of curves, each area's parent, and the areas' covariates."""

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
        """The product of every pair of an area's terms in the design matrix, as area × (term × term)."""
        return (self.terms[:, :, None] * self.terms[:, None, :]).reshape(len(self.terms), -1)

    @cached_property
    def basis_pairs(self) -> Floats:
        """The outer product of each row of the basis with itself, as cell × coefficient × coefficient."""
        return self.curves.basis[:, :, None] * self.curves.basis[:, None, :]

    def to_cells(self, coefficients: Floats) -> Floats:
        """Evaluate curves at every cell (such as a sex and age band), given their coefficients on the last axis."""
        return matrix_product(coefficients, self.curves.basis.T)

    def to_coefficients(self, cells: Floats) -> Floats:
        """Multiply values for each cell, on the last axis, by the basis, giving a weighted sum for each coefficient.

        This is the transpose of `to_cells`, not its inverse.
        """
        return matrix_product(cells, self.curves.basis)


@dataclass(frozen=True)
class Solution:
    """The result of solving a `LinearModel` for one set of observed log death rates.

    It holds the posterior means of the curves by which the rates depart from the nation's, and the *scores*: the
    residuals, each multiplied by its precision.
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
        """Multiply this solution's precision-weighted residuals by another's, and sum them by variance component.

        The products of a solution with itself are the statistics from which the variances are estimated.
        """
        pairs = zip(self.curve_scores, other.curve_scores, strict=True)
        return Variances(
            np.stack([weighted_sums(ours, theirs) for ours, theirs in pairs]),
            np.einsum("ac,ac->c", self.scores, other.scores),
        )


class LinearModel:
    """A linear mixed model of areas' log death rates with known variances, factorised so as to be solved many times.

    `weights` is the precision of each observation's sampling noise, which is its expected deaths, as area × cell. One
    instance must not be used from two threads at once, since its methods share a working array.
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
        """Estimate every curve from the `observed` departures of log rates from the nation's, as area × cell.

        `national_pull` is the gradient of the log prior with respect to the nation's curve.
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
        """Return the fitted departures of each area's log death rates from the nation's, as area × cell."""
        return self._cell_values(solution.curve, self.variances.cells, solution.scores)

    def direct_shift(self, solution: Solution, change: Variances) -> Floats:
        """Return the direct effect on the fitted log death rates of a small `change` in the model's variances.

        The direct effect is that with the scores (the precision-weighted residuals) held fixed. It has a row for each
        area and a column for each rate. Passing it to `solve` gives the fall in the scores that follows from the
        change.
        """
        moves = [matrix_product(*pair) for pair in zip(solution.curve_scores, change.curves, strict=True)]
        coefficients = moves[0] + moves[1][self.hierarchy.parent]
        if moves[2:]:
            coefficients += matrix_product(self.hierarchy.terms[:, 1:], np.concatenate(moves[2:]))
        return self._cell_values(coefficients, change.cells, solution.scores)

    def _cell_values(self, coefficients: Floats, cell_variances: Floats, scores: Floats) -> Floats:
        """Convert each area's curve to its departures from the national log death rates, with a column for each rate.

        Each is the curve's height, plus that rate's own random effect: its variance times its precision-weighted
        residual, which is in `scores`.
        """
        values = self.hierarchy.to_cells(coefficients)
        if cell_variances.any():
            values += np.multiply(cell_variances, scores, out=self._scratch)
        return values

    def _prediction_weight(self, block: Ints) -> Floats:
        """Return, for each area in `block`, the weight matrix that its fitted curve gives to its predicted curve.

        The prediction comes from the nation, the area's parent and its covariates, before the area's own deaths are
        used.
        """
        return matrix_product(self.own_covariance[block], self._prior[0])

    def _predicted_covariances(self) -> Iterator[tuple[Ints, Floats]]:
        """Yield each block of areas with the posterior covariance matrix of each area's `Solution.predicted`."""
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
        """The areas' covariance and information matrices, allowing for uncertainty in the levels above the areas.

        Those levels are the parents, the nation and the covariates' effects. The first result is the posterior
        covariance matrix of each area's whole curve. The second is the information that remains about the areas'
        departures from their predicted curves, summed over all areas.
        """
        covariance, information = self._spare_matrices, self._passed_up.sum(axis=0)
        for block, predicted in self._predicted_covariances():
            borrowed, passed_up = self._prediction_weight(block), self._passed_up[block]
            covariance[block] = self.own_covariance[block] + borrowed @ predicted @ borrowed.mT.copy()
            information -= (passed_up @ predicted @ passed_up).sum(axis=0)
        return covariance, information

    @property
    def covariance(self) -> Floats:
        """The posterior covariance matrix of each area's whole curve, with the uncertainty of every level."""
        return self._with_upper_levels[0]

    @cached_property
    def _smooth_variance(self) -> Floats:
        """The posterior variance of the height of each area's curve at each of its rates, as area × rate.

        Unlike `fitted_variance`, it leaves out each rate's own departure from the curve.
        """
        pairs = self.hierarchy.basis_pairs.reshape(len(self.hierarchy.basis_pairs), -1)
        return matrix_product(self.covariance.reshape(len(self.covariance), -1), pairs.T)

    @cached_property
    def fitted_variance(self) -> Floats:
        """The posterior variance of each fitted log rate, as area × cell."""
        return self.curve_weight * (self.curve_weight * self._smooth_variance + self.variances.cells)

    def expected_products(self) -> Variances:
        """Return the expected sums of squares and products of the weighted residuals, by variance component.

        This is the mean of `solution.products(solution)` if this model's variances are true. The fit compares the two
        to improve the variances.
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
