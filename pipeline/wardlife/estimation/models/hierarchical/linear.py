"""The normal model that stands in for the Poisson one at each step, solved exactly, level by level.

    observed log rate = national rate + basis × (national + covariates' + parent's + area's curves) + cell + noise

Areas are eliminated into their parents and parents into the nation, so the work is linear in areas.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wardlife.estimation.models.hierarchical.curves import Shapes, Variances
from wardlife_kernels.arrays import Floats, Ints
from wardlife_kernels.stacks import combinations, each_times, inverses, matrix_product, weighted_sums

_BLOCK = 1024


@dataclass(frozen=True)
class Hierarchy:
    curves: Shapes
    parent: Ints
    terms: Floats
    """Area × term: 1, and then the standardised covariates."""

    @cached_property
    def blocks(self) -> list[Ints]:
        """Areas, a few parents at a time. Their matrices stay in the cache, and spare a large country's memory."""
        return np.array_split(np.argsort(self.parent, kind="stable"), -(-len(self.parent) // _BLOCK))

    @cached_property
    def term_pairs(self) -> Floats:
        return (self.terms[:, :, None] * self.terms[:, None, :]).reshape(len(self.terms), -1)

    @cached_property
    def basis_pairs(self) -> Floats:
        """Cell × height × height."""
        return self.curves.basis[:, :, None] * self.curves.basis[:, None, :]

    def at_cells(self, heights: Floats) -> Floats:
        return matrix_product(heights, self.curves.basis.T)

    def at_heights(self, cells: Floats) -> Floats:
        return matrix_product(cells, self.curves.basis)


@dataclass(frozen=True)
class Solution:
    effects: Floats
    """Term × height: the nation's curve, and each covariate's."""
    predicted: Floats
    """Area × height: the curve of the nation, the covariates and the parent."""
    curve: Floats
    """Area × height: the same with the area's own."""
    scores: Floats
    """Area × cell: the residuals, times their precision."""
    curve_scores: tuple[Floats, ...]
    """For each level of `Variances.curves`, member × height."""

    def products(self, other: "Solution") -> Variances:
        """Sums of products of scores. With itself, they are what the variances are estimated from."""
        pairs = zip(self.curve_scores, other.curve_scores, strict=True)
        return Variances(
            np.stack([weighted_sums(ours, theirs) for ours, theirs in pairs]),
            np.einsum("ac,ac->c", self.scores, other.scores),
        )


class LinearModel:
    """`weights` is area × cell: one over the variance of the noise, which is the deaths expected."""

    def __init__(self, hierarchy: Hierarchy, variances: Variances, weights: Floats) -> None:
        self.hierarchy, self.variances = hierarchy, variances
        self._prior = inverses(variances.curves)
        self.on_curve = 1 / (1 + variances.cells * weights)
        """Area × cell: the share of a cell's estimate that comes from the curve."""
        self.precision = weights * self.on_curve
        # Area × cell, for intermediate products, and never returned. A fit calls `solve` and `push` hundreds of
        # times, and in a large country every new array of this size has to be paged in afresh.
        self._scratch = np.empty_like(weights)

        information = matrix_product(self.precision, hierarchy.basis_pairs)
        self._spare_matrices = self._prior[0] + information  # Used again by `_from_above`.
        self.own_covariance = inverses(self._spare_matrices)
        """Of each area's curve, were the levels above it known."""
        self._passed_up = information  # Overwritten with what is left for the levels above.
        for block in self.hierarchy.blocks:
            self._passed_up[block] = information[block] @ self._borrowed(block)

        terms, heights = hierarchy.terms.shape[1], len(self._prior[0])
        by_term = weighted_sums(hierarchy.terms, self._passed_up, hierarchy.parent)
        self._parent_information = by_term.transpose(0, 2, 1, 3).reshape(-1, heights, terms * heights)
        self._parent_covariance = inverses(self._prior[1] + by_term[:, 0])
        self._absorbed = self._parent_covariance @ self._parent_information

        blocks = weighted_sums(hierarchy.term_pairs, self._passed_up).reshape(terms, terms, heights, heights)
        basis = hierarchy.curves.basis
        blocks[0, 0] += basis.T @ hierarchy.curves.national_penalty @ basis
        blocks[range(1, terms), range(1, terms)] += self._prior[2:]
        whole = blocks.transpose(0, 2, 1, 3).reshape(terms * heights, -1)
        self.effect_covariance = inverses(whole - _summed(self._parent_information, self._absorbed))
        """Of `Solution.effects`, flattened."""

    def solve(self, observed: Floats, national_pull: Floats | float = 0.0) -> Solution:
        """`observed` is area × cell. `national_pull` is the prior's gradient for the nation's curve."""
        hierarchy = self.hierarchy
        weighted = np.multiply(self.precision, observed, out=self._scratch)
        own = each_times(hierarchy.at_heights(weighted), self.own_covariance)
        by_term = matrix_product(weighted_sums(hierarchy.terms, own, hierarchy.parent), self._prior[0])
        national = by_term.sum(axis=0)
        national[0] += national_pull
        national = national.ravel() - (by_term[:, :1] @ self._absorbed)[:, 0].sum(axis=0)

        effects = np.einsum("ij,j->i", self.effect_covariance, national)
        parents = (self._parent_covariance @ by_term[:, 0, :, None])[..., 0] - self._absorbed @ effects
        effects = effects.reshape(hierarchy.terms.shape[1], -1)
        predicted = matrix_product(hierarchy.terms, effects) + parents[hierarchy.parent]
        curve = own + each_times(matrix_product(predicted, self._prior[0]), self.own_covariance)

        scores = hierarchy.at_cells(curve)
        np.subtract(observed, scores, out=scores)
        scores *= self.precision
        of_areas = hierarchy.at_heights(scores)
        by_term = weighted_sums(hierarchy.terms, of_areas, hierarchy.parent)
        curve_scores = (of_areas, by_term[:, 0], *by_term.sum(axis=0)[1:, None])
        return Solution(effects, predicted, curve, scores, curve_scores)

    def fitted(self, solution: Solution) -> Floats:
        """Area × cell."""
        return self._at_cells(solution.curve, self.variances.cells, solution.scores)

    def push(self, solution: Solution, change: Variances) -> Floats:
        """Area × cell: what a small change in the variances adds to the fitted values while the scores stand.

        Solving for it gives the fall in the scores that follows.
        """
        moves = [matrix_product(*pair) for pair in zip(solution.curve_scores, change.curves, strict=True)]
        heights = moves[0] + moves[1][self.hierarchy.parent]
        if moves[2:]:
            heights += matrix_product(self.hierarchy.terms[:, 1:], np.concatenate(moves[2:]))
        return self._at_cells(heights, change.cells, solution.scores)

    def _at_cells(self, heights: Floats, cell_variances: Floats, scores: Floats) -> Floats:
        values = self.hierarchy.at_cells(heights)
        if cell_variances.any():
            values += np.multiply(cell_variances, scores, out=self._scratch)
        return values

    def _borrowed(self, block: Ints) -> Floats:
        """Area × height × height: how an area's curve moves with its prediction."""
        return matrix_product(self.own_covariance[block], self._prior[0])

    def _predicted_covariances(self) -> Iterator[tuple[Ints, Floats]]:
        """Area × height × height, of `Solution.predicted`, for each block."""
        _, heights, size = self._absorbed.shape
        for block in self.hierarchy.blocks:
            parents, parent = np.unique(self.hierarchy.parent[block], return_inverse=True)
            # The prediction moves with the effects, less what the parent's curve absorbs of them.
            exposure = np.tile(np.eye(size).reshape(-1, heights, size), (len(parents), 1, 1, 1))
            exposure[:, 0] -= self._absorbed[parents]
            pairs = matrix_product(exposure, self.effect_covariance)[:, :, None] @ exposure.mT.copy()[:, None]
            pairs[:, 0, 0] += self._parent_covariance[parents]
            pairs = pairs.reshape(len(parents), -1, heights, heights)
            yield block, combinations(self.hierarchy.term_pairs[block], pairs, parent)

    @cached_property
    def _from_above(self) -> tuple[Floats, Floats]:
        """With the uncertainty of the levels above: each area's covariance, and the information left in all."""
        covariance, information = self._spare_matrices, self._passed_up.sum(axis=0)
        for block, predicted in self._predicted_covariances():
            borrowed, passed_up = self._borrowed(block), self._passed_up[block]
            covariance[block] = self.own_covariance[block] + borrowed @ predicted @ borrowed.mT.copy()
            information -= (passed_up @ predicted @ passed_up).sum(axis=0)
        return covariance, information

    @property
    def covariance(self) -> Floats:
        """Area × height × height: of each area's whole curve, with the uncertainty of every level."""
        return self._from_above[0]

    @cached_property
    def _smooth_variance(self) -> Floats:
        pairs = self.hierarchy.basis_pairs.reshape(len(self.hierarchy.basis_pairs), -1)
        return matrix_product(self.covariance.reshape(len(self.covariance), -1), pairs.T)

    @cached_property
    def fitted_variance(self) -> Floats:
        """Area × cell."""
        return self.on_curve * (self.on_curve * self._smooth_variance + self.variances.cells)

    def expected_products(self) -> Variances:
        """What `Solution.products` of the data would be on average, were these variances the true ones."""
        areas, prior = self._from_above[1], self._prior
        heights = len(areas)
        information = self._parent_information
        passed_on = information - information[:, :, :heights] @ self._absorbed
        parents = (passed_on[:, :, :heights] - passed_on @ self.effect_covariance @ passed_on.mT).sum(axis=0)

        blocks = self.effect_covariance.reshape(-1, heights, len(prior) - 1, heights)
        effects = prior[2:] - prior[2:] @ np.einsum("titj->tij", blocks)[1:] @ prior[2:]
        cells = (self.precision * (1 - self.precision * self._smooth_variance)).sum(axis=0)
        return Variances(np.stack([areas, parents, *effects]), cells)


def _summed(left: Floats, right: Floats) -> Floats:
    """Σ leftᵀ right over a stack."""
    return weighted_sums(left.reshape(-1, left.shape[-1]), right.reshape(-1, right.shape[-1]))
