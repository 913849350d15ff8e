"""The level-by-level solution, against the textbook formulas on one large covariance matrix."""

from types import SimpleNamespace

import numpy as np
import pytest

from wardlife.estimation.models.hierarchical.curves import Curves, Variances
from wardlife.estimation.models.hierarchical.hierarchy import Hierarchy
from wardlife.estimation.models.hierarchical.linear import LinearModel
from wardlife.estimation.models.hierarchical.response import VarianceResponse
from wardlife_kernels.stacks import cross_product, inverses, matrix_product

AGES = (0, 1, 30, 50, 65, 75, 85)
PARENT = np.array([0, 0, 1, 1, 2])


@pytest.fixture(params=[3, 5], ids=["a parent in two blocks", "one block"])
def case(request, monkeypatch):
    monkeypatch.setattr("wardlife.estimation.models.hierarchical.hierarchy.AREAS_PER_BLOCK", request.param)
    random = np.random.default_rng(0)
    curves = Curves(AGES, sexes=2, covariates=2)
    hierarchy = Hierarchy(curves, PARENT, np.column_stack([np.ones(5), random.normal(size=(5, 2))]))
    weights, observed = random.uniform(1, 50, (5, 14)), random.normal(0, 0.3, (5, 14))
    parameters = random.normal(size=curves.parameters)

    def covariance(variances):
        """The covariance matrix of all the true log rates."""
        basis = curves.basis
        sharing = [np.eye(5), PARENT[:, None] == PARENT, *(np.outer(x, x) for x in hierarchy.terms.T[1:])]
        total = sum(np.kron(s, basis @ v @ basis.T) for s, v in zip(sharing, variances.curves, strict=True))
        return total + np.diag(np.tile(variances.cells, 5))

    def dense(parameters):
        """The projection P of the restricted likelihood, and that likelihood."""
        basis = curves.basis
        precision = np.linalg.inv(covariance(curves.variances(parameters)) + np.diag(1 / weights.ravel()))
        nation = np.tile(basis, (5, 1))
        information = nation.T @ precision @ nation + basis.T @ curves.national_penalty @ basis
        projection = precision - precision @ nation @ np.linalg.solve(information, nation.T @ precision)
        logs = np.linalg.slogdet(precision)[1] - np.linalg.slogdet(information)[1]
        return projection, (logs - observed.ravel() @ projection @ observed.ravel()) / 2

    linear = LinearModel(hierarchy, curves.variances(parameters), weights)
    solution = linear.solve(observed)
    nudges = 1e-4 * np.eye(len(parameters))
    high, low = curves.variances(parameters + nudges), curves.variances(parameters - nudges)
    changes = Variances(high.curves - low.curves, high.cells - low.cells)
    return SimpleNamespace(**locals())


def test_fitted_values_and_their_variances(case):
    projection, noise = case.dense(case.parameters)[0], 1 / case.weights.ravel()
    fitted = case.observed.ravel() - noise * (projection @ case.observed.ravel())
    np.testing.assert_allclose(case.solution.fitted.ravel(), fitted, atol=1e-9)
    variance, _ = case.linear.variance_and_gradient(case.solution)
    np.testing.assert_allclose(variance.ravel(), noise - noise**2 * np.diag(projection), atol=1e-9)


def test_the_gradient_of_the_likelihood_and_the_movement_of_the_fit(case):
    linear, response = case.linear, VarianceResponse(case.linear, case.solution, case.changes)
    rises = case.changes.flat() @ linear.variance_and_gradient(case.solution)[1].flat()
    moves = []
    for block in case.hierarchy.blocks:
        curves, cell_variances, scores = response.movement(block)
        unweighted = linear.basis @ curves + cell_variances * scores[..., None]
        moves.append(linear.curve_weight(block)[..., None] * unweighted)
    for nudge, rise, move in zip(case.nudges, rises, np.moveaxis(np.concatenate(moves), -1, 0), strict=True):
        (above, more), (below, less) = (case.dense(case.parameters + side * nudge) for side in (1, -1))
        assert rise == pytest.approx(more - less, rel=1e-4, abs=1e-9)
        moved = (below - above) @ case.observed.ravel() / case.weights.ravel()
        np.testing.assert_allclose(move.ravel(), moved, atol=1e-9)


def test_the_average_information(case):
    projection = case.dense(case.parameters)[0]
    changes = (case.covariance(Variances(*each)) for each in zip(*case.changes, strict=True))
    shifts = np.stack([change @ projection @ case.observed.ravel() for change in changes])
    found = VarianceResponse(case.linear, case.solution, case.changes).average_information
    np.testing.assert_allclose(found, shifts @ projection @ shifts.T / 2, rtol=1e-6, atol=1e-16)


def test_variances_that_are_not_positive_definite_give_no_fit(case):
    curves, cells = case.curves.variances(case.parameters)
    linear = LinearModel(case.hierarchy, Variances(-curves, cells), case.weights)
    assert np.isnan(linear.solve(case.observed).fitted).all()


def test_areas_that_are_not_sorted_by_parent_are_refused():
    with pytest.raises(ValueError, match="sorted by parent"):
        Hierarchy(Curves(AGES, sexes=1, covariates=0), PARENT[::-1], np.ones((5, 1)))


@pytest.mark.parametrize("size", [1, 2, 13])
def test_inverses_over_several_batches(size):
    roots = np.random.default_rng(0).normal(size=(101, size, size + 3))
    np.testing.assert_allclose(inverses(roots @ roots.mT), np.linalg.inv(roots @ roots.mT), atol=1e-9)


def test_a_matrix_that_is_not_positive_definite_has_no_inverse():
    good, bad = inverses(np.array([[[2.0, 1], [1, 1]], [[1, 2], [2, 1]]]))
    np.testing.assert_allclose(good, [[1, -1], [-1, 2]])
    assert np.isnan(bad).all()


@pytest.mark.parametrize(("rows", "columns"), [(3, 12), (1001, 12), (1001, 301), (13, 301)])
def test_a_product_in_blocks_is_the_product(rows, columns):
    random = np.random.default_rng(0)
    left, matrix, right = (
        random.normal(size=shape) for shape in ((rows, 40), (40, columns), (rows, columns))
    )
    np.testing.assert_allclose(matrix_product(left, matrix), left @ matrix, atol=1e-12)
    np.testing.assert_allclose(cross_product(left, right), left.T @ right, atol=1e-11)
