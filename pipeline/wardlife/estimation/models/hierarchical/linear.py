"""Estimate areas' log death rates for given variances, as one step in each iteration of the hierarchical fit.

The Poisson model of deaths is approximated by this linear mixed model, which is solved exactly:

    observed log rate = national rate + basis × (national + covariates' + parent's + area's curves) + cell + noise

A "cell" is one of an area's rates, such as that of one sex and age band. A curve is held as its coefficients in the
basis. Areas are eliminated into their parents, and parents into the nation, so the work is linear in areas.

The coefficients are whitened: the basis is transformed so that the prior covariance of an area's own curve is the
identity, I. If that curve's posterior covariance is C when the levels above are known, then C is also the weight that
the area gives to their prediction, and I - C is the information that it passes up to them. So each area needs only
one matrix.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wardlife.estimation.models.hierarchical.curves import Variances
from wardlife.estimation.models.hierarchical.hierarchy import Block, Hierarchy
from wardlife_kernels.arrays import Floats
from wardlife_kernels.stacks import (
    combinations,
    cross_product,
    inverses,
    matrix_product,
    packed_inverses,
    rowwise_product,
    triangles,
    whole_matrices,
)
from wardlife_kernels.threads import parallel_map

_PARENTS_PER_PIECE = 128


@dataclass(frozen=True)
class Solution:
    """The estimates from solving a `LinearModel` for one set of observed log death rates.

    It holds the smooth curves by which areas' rates differ from the nation's, as coefficients of `LinearModel.basis`,
    and the *scores*: what the curves leave unexplained (the residuals), each divided by its variance.
    """

    effects: Floats
    """The coefficients of the nation's curve and then of each covariate's effect, as term × coefficient."""
    predicted: Floats
    """Each area's curve as predicted from the nation, its covariates and its parent, as area × coefficient."""
    fitted: Floats
    """Each area's fitted log death rates minus the nation's, as area × cell."""
    scores: Floats
    """The residuals from each area's whole curve, multiplied by their precision, as area × cell."""
    curve_scores: tuple[Floats, ...]
    """The scores summed for each curve: one array, curve × coefficient, for each level of `Variances.curves`."""


class UpperCurves(NamedTuple):
    """The curves of the levels above the areas. The last axis has one entry for each set of observations."""

    effects: Floats
    """The nation's curve and then each covariate's effect, as term × coefficient × set."""
    parents: Floats
    """Each parent's curve, as parent × coefficient × set."""

    def predict(self, block: Block) -> Floats:
        """Return the sum of these curves for each area in `block`, as area × coefficient × set."""
        return matrix_product(block.terms, self.effects) + self.parents[block.parents][block.parent]


class LinearModel:
    """A solver that estimates areas' log death rates from noisy observations, given how much areas truly vary.

    It is a linear mixed model, factorised once so that it can be solved many times. `weights` has a row for each area
    and a column for each rate. It holds the expected deaths, which are 1 / the sampling variance of each observation.
    """

    def __init__(self, hierarchy: Hierarchy, variances: Variances, weights: Floats) -> None:
        self.hierarchy, self.variances = hierarchy, variances
        root, self._whitening = _cholesky_and_inverse(variances.curves[0])
        self.basis = hierarchy.curves.basis @ root
        """The matrix that expands a curve's whitened coefficients into log death rates, as cell × coefficient."""
        self._prior = inverses(self.whiten(variances.curves))
        self._basis_pairs = triangles(self.basis[:, :, None] * self.basis[:, None, :])

        (areas, terms), size = hierarchy.terms.shape, len(root)
        self.precision = np.empty(weights.shape)
        """The precision of each observation about its area's curve, as area × cell."""
        self._packed_covariance = np.empty((areas, self._basis_pairs.shape[1]))
        by_parent, by_pair = zip(*hierarchy.map(lambda block: self._eliminate(block, weights)), strict=True)

        by_term = whole_matrices(hierarchy.join_by_parent(by_parent))
        of_parents = by_term.transpose(0, 2, 1, 3).reshape(-1, size, terms * size)
        self._parent_covariance = inverses(self._prior[1] + by_term[:, 0])
        self._absorbed = self._parent_covariance @ of_parents
        """How far each parent's curve falls as the flattened effects rise, as parent × coefficient × effect."""

        pairs = whole_matrices(np.sum(by_pair, axis=0)).reshape(terms, terms, size, size)
        pairs[0, 0] += self.basis.T @ hierarchy.curves.national_penalty @ self.basis
        pairs[range(1, terms), range(1, terms)] += self._prior[2:]
        whole = pairs.transpose(0, 2, 1, 3).reshape(terms * size, -1)
        self.effect_covariance = inverses(whole - cross_product(of_parents, self._absorbed))
        """The posterior covariance matrix of the flattened `Solution.effects`."""

    def _eliminate(self, block: Block, weights: Floats) -> tuple[Floats, Floats]:
        """Fill in one block's rows of the areas' arrays, and return the information that its areas pass up.

        The information is packed as `triangles`, and summed twice: by parent and term, and by pair of terms.
        """
        areas, identity = block.areas, triangles(np.eye(self.basis.shape[1]))
        self.precision[areas] = weights[areas] / (1 + self.variances.cells * weights[areas])
        information = matrix_product(self.precision[areas], self._basis_pairs)
        self._packed_covariance[areas] = packed_inverses(identity + information)
        passed_up = identity - self._packed_covariance[areas]
        return block.sum_by_parent_and_term(passed_up), cross_product(block.term_pairs, passed_up)

    def own_covariance(self, block: Block) -> Floats:
        """Return the posterior covariance matrix of each area's curve, if the curves of the levels above were known."""
        return whole_matrices(self._packed_covariance[block.areas])

    def curve_weight(self, block: Block) -> Floats:
        """Return the weight of the area's curve, against the cell's own observation, in each estimate: area × cell."""
        return 1 - self.variances.cells * self.precision[block.areas]

    def whiten(self, covariances: Floats) -> Floats:
        """Convert covariance matrices of the coefficients of `CurveFamily.basis` to those of `self.basis`."""
        return self._whitening @ covariances @ self._whitening.T

    def to_cells(self, coefficients: Floats) -> Floats:
        """Convert the few coefficients that describe a smooth curve of log death rates into the curve's full values.

        The last axis changes from one value for each coefficient to one for each rate, such as each sex and age band.
        """
        return matrix_product(coefficients, self.basis.T)

    def to_coefficients(self, cells: Floats) -> Floats:
        """Reduce one value for each death rate to one weighted sum for each coefficient of the model's smooth curve.

        The values are on the last axis of `cells`, and the weights are `basis`. This is the transpose of `to_cells`,
        not its inverse.
        """
        return matrix_product(cells, self.basis)

    def solve(self, observed: Floats, national_pull: Floats | None = None) -> Solution:
        """Estimate the smooth curve by which each area's log death rates differ from the nation's.

        `observed` holds the noisy differences, with a row for each area and a column for each rate. `national_pull`
        is the gradient of the log prior with respect to the nation's log rates.
        """
        hierarchy = self.hierarchy
        own, predicted, of_areas = (np.empty((len(observed), self.basis.shape[1])) for _ in range(3))
        fitted, scores = np.empty(observed.shape), np.empty(observed.shape)

        def pass_up(block: Block) -> Floats:
            areas = block.areas
            weighted = self.to_coefficients(self.precision[areas] * observed[areas])
            own[areas] = rowwise_product(weighted, self.own_covariance(block))
            return block.sum_by_parent_and_term(own[areas])

        by_term = hierarchy.join_by_parent(hierarchy.map(pass_up))[..., None]
        national = by_term.sum(axis=0)
        if national_pull is not None:
            national[0, :, 0] += self.to_coefficients(national_pull)
        upper = self.solve_upper_levels(by_term[:, 0], national)

        def pass_down(block: Block) -> Floats:
            areas = block.areas
            predicted[areas] = upper.predict(block)[..., 0]
            smooth = self.to_cells(own[areas] + rowwise_product(predicted[areas], self.own_covariance(block)))
            scores[areas] = self.precision[areas] * (observed[areas] - smooth)
            fitted[areas] = smooth + self.variances.cells * scores[areas]
            of_areas[areas] = self.to_coefficients(scores[areas])
            return block.sum_by_parent_and_term(of_areas[areas])

        by_term = hierarchy.join_by_parent(hierarchy.map(pass_down))
        curve_scores = (of_areas, by_term[:, 0], *by_term.sum(axis=0)[1:, None])
        return Solution(upper.effects[..., 0], predicted, fitted, scores, curve_scores)

    def solve_upper_levels(self, by_parent: Floats, by_term: Floats) -> UpperCurves:
        """Estimate the curves of the nation, the covariates and the parents, for several sets of observations.

        The arguments are sums of the curves that the areas would have if those above were all 0. `by_parent` is
        parent × coefficient × set, and `by_term`, which is weighted by each term, is term × coefficient × set.
        """
        national = by_term.reshape(-1, by_term.shape[-1]) - cross_product(self._absorbed, by_parent)
        effects = matrix_product(self.effect_covariance, national)
        parents = self._parent_covariance @ by_parent - matrix_product(self._absorbed, effects)
        return UpperCurves(effects.reshape(by_term.shape), parents)

    def covariance(self, block: Block) -> Floats:
        """Return the posterior covariance matrix of the whole curve of each area in `block`.

        It includes the uncertainty in the nation's curve, the parent's curve and the covariates' effects.
        """
        own = self.own_covariance(block)
        return own + own @ self._predicted_covariance(block) @ own

    def _predicted_covariance(self, block: Block) -> Floats:
        """Return the posterior covariance matrix of `Solution.predicted`, for each area in `block`."""
        absorbed, terms, size = self._absorbed[block.parents], block.terms.shape[1], self.basis.shape[1]
        # A parent's curve makes up for part of any error in the effects, so their covariance is negative.
        with_effects = matrix_product(-absorbed, self.effect_covariance)
        by_term = with_effects.reshape(-1, size, terms, size).swapaxes(1, 2)
        by_term = by_term + by_term.mT
        by_term[:, 0] += self._parent_covariance[block.parents] - with_effects @ absorbed.mT
        covariance = combinations(block.terms, by_term, block.parent)
        pairs = self.effect_covariance.reshape(terms, size, terms, size).swapaxes(1, 2)
        covariance += matrix_product(block.term_pairs, pairs.reshape(-1, size, size))
        return covariance

    def variance_and_gradient(self, solution: Solution) -> tuple[Floats, Variances]:
        """Return the variance of each fitted log rate, and the gradient of the restricted log likelihood.

        The first is area × cell. The gradient is with respect to the model's variances. It is half the amount by which
        the scores' sums of squares and products exceed those to expect if the variances are right. The two results are
        computed together because both need every area's whole covariance matrix.
        """
        fitted_variance, identity = np.empty(self.precision.shape), np.eye(self.basis.shape[1])
        # An entry below the diagonal of a packed matrix also stands for the one above.
        to_variances = (self._basis_pairs * triangles(2 - identity)).T.copy()

        def of_block(block: Block) -> tuple[Floats, Floats]:
            own, predicted = self.own_covariance(block), self._predicted_covariance(block)
            borrowed = own @ predicted
            covariance = borrowed @ own
            covariance += own
            smooth = matrix_product(triangles(covariance), to_variances)
            weight, precision = self.curve_weight(block), self.precision[block.areas]
            fitted_variance[block.areas] = weight * (weight * smooth + self.variances.cells)

            # An area's departure from its prediction has the posterior covariance C + (I - C) predicted (I - C).
            cross = borrowed.sum(axis=0)
            departures = covariance.sum(axis=0) + predicted.sum(axis=0) - cross - cross.T
            cells = solution.scores[block.areas] ** 2 - precision * (1 - precision * smooth)
            return len(own) * identity - departures, cells.sum(axis=0)

        areas, cells = (np.sum(parts, axis=0) for parts in zip(*self.hierarchy.map(of_block), strict=True))
        actual = np.stack([cross_product(scores, scores) for scores in solution.curve_scores])
        surplus = actual - np.stack([areas, *self._expected_upper_products()])
        return fitted_variance, Variances(self._whitening.T @ surplus @ self._whitening / 2, cells / 2)

    def _expected_upper_products(self) -> list[Floats]:
        """Return the expected sums of squares and products of the parents' scores, and then of each covariate's."""
        prior, size = self._prior, self.basis.shape[1]

        def of_parents(first: int) -> Floats:
            passed_on = prior[1] @ self._absorbed[first : first + _PARENTS_PER_PIECE]
            explained = matrix_product(passed_on, self.effect_covariance) @ passed_on.mT
            return (passed_on[:, :, :size] - explained).sum(axis=0)

        parents = np.sum(parallel_map(of_parents, range(0, len(self._absorbed), _PARENTS_PER_PIECE)), axis=0)
        pairs = self.effect_covariance.reshape(-1, size, len(prior) - 1, size)
        return [parents, *(prior[2:] - prior[2:] @ np.einsum("titj->tij", pairs)[1:] @ prior[2:])]


def _cholesky_and_inverse(covariance: Floats) -> tuple[Floats, Floats]:
    """Return the Cholesky factor of a covariance matrix, and the factor's inverse.

    Both are NaN if the matrix is not positive definite, so that the fit is reported to have failed.
    """
    try:
        root = np.linalg.cholesky(covariance).astype(np.float64)
        return root, np.linalg.inv(root).astype(np.float64)
    except np.linalg.LinAlgError:
        return np.full_like(covariance, np.nan), np.full_like(covariance, np.nan)
