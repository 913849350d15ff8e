"""The level-by-level solution, against the textbook formulas on one large covariance matrix."""

from types import SimpleNamespace

import numpy as np
import pytest

from wardlife.estimation.models.hierarchical.curves import Curves
from wardlife.estimation.models.hierarchical.linear import Hierarchy, LinearModel
from wardlife_kernels.stacks import inverses, matrix_product

AGES = (0, 1, 30, 50, 65, 75, 85)
PARENT = np.array([0, 1, 0, 2, 1])


@pytest.fixture(scope="module")
def case():
    random = np.random.default_rng(0)
    curves = Curves(AGES, sexes=2, covariates=2)
    hierarchy = Hierarchy(curves, PARENT, np.column_stack([np.ones(5), random.normal(size=(5, 2))]))
    weights, observed = random.uniform(1, 50, (5, 14)), random.normal(0, 0.3, (5, 14))
    parameters = random.normal(size=curves.parameters)

    def dense(parameters):
        """The projection P of the restricted likelihood, and that likelihood."""
        variances, basis = curves.variances(parameters), curves.basis
        sharing = [np.eye(5), PARENT[:, None] == PARENT, *(np.outer(x, x) for x in hierarchy.terms.T[1:])]
        total = sum(np.kron(s, basis @ v @ basis.T) for s, v in zip(sharing, variances.curves, strict=True))
        precision = np.linalg.inv(total + np.diag((variances.cells + 1 / weights).ravel()))
        nation = np.tile(basis, (5, 1))
        information = nation.T @ precision @ nation + basis.T @ curves.national_penalty @ basis
        projection = precision - precision @ nation @ np.linalg.solve(information, nation.T @ precision)
        logs = np.linalg.slogdet(precision)[1] - np.linalg.slogdet(information)[1]
        return projection, (logs - observed.ravel() @ projection @ observed.ravel()) / 2

    linear = LinearModel(hierarchy, curves.variances(parameters), weights)
    solution = linear.solve(observed)
    return SimpleNamespace(**locals())


def test_fitted_values_and_their_variances(case):
    projection, noise = case.dense(case.parameters)[0], 1 / case.weights.ravel()
    fitted = case.observed.ravel() - noise * (projection @ case.observed.ravel())
    np.testing.assert_allclose(case.linear.fitted(case.solution).ravel(), fitted, atol=1e-9)
    np.testing.assert_allclose(
        case.linear.fitted_variance.ravel(), noise - noise**2 * np.diag(projection), atol=1e-9
    )


def test_the_gradient_of_the_likelihood_and_the_movement_of_the_fit(case):
    linear, solution, variances = case.linear, case.solution, case.curves.variances
    surplus = solution.products(solution).flat() - linear.expected_products().flat()
    for nudge in 1e-4 * np.eye(len(case.parameters)):
        high, low = variances(case.parameters + nudge), variances(case.parameters - nudge)
        (above, more), (below, less) = (
            case.dense(case.parameters + nudge),
            case.dense(case.parameters - nudge),
        )
        assert (high.flat() - low.flat()) @ surplus / 2 == pytest.approx(more - less, rel=1e-4, abs=1e-9)
        shift = linear.direct_shift(solution, type(high)(high.curves - low.curves, high.cells - low.cells))
        moved = (below - above) @ case.observed.ravel() / case.weights.ravel()
        np.testing.assert_allclose((shift - linear.fitted(linear.solve(shift))).ravel(), moved, atol=1e-9)


def test_a_matrix_that_is_not_positive_definite_has_no_inverse():
    good, bad = inverses(np.array([[[2.0, 1], [1, 1]], [[1, 2], [2, 1]]]))
    np.testing.assert_allclose(good, [[1, -1], [-1, 2]])
    assert np.isnan(bad).all()


def test_a_product_in_blocks_is_the_product():
    random = np.random.default_rng(0)
    rows, matrix = random.normal(size=(1001, 40)), random.normal(size=(40, 12))
    np.testing.assert_allclose(matrix_product(rows, matrix), rows @ matrix, atol=1e-12)
