"""Fit the hierarchical model's log death rates and its variance parameters together, by iteration.

Each round replaces the Poisson likelihood by a normal one (a Gaussian variational approximation), solves that, and
takes a Newton step on the restricted likelihood of the variances, with the average information of Gilmour, Thompson and
Cullis (1995) as its curvature. Unlike EM, this does not slow down as a variance nears zero.
"""

from dataclasses import dataclass

import numpy as np

from wardlife.estimation.models.hierarchical.curves import CurveFamily, Variances
from wardlife.estimation.models.hierarchical.hierarchy import Block, Hierarchy
from wardlife.estimation.models.hierarchical.linear import LinearModel, Solution
from wardlife.estimation.models.hierarchical.response import VarianceResponse
from wardlife_kernels.arrays import Floats
from wardlife_kernels.stacks import inverses

MOST_ROUNDS = 200
"""The number of iterations after which a fit that has not converged is given up."""
RATE_TOLERANCE = 1e-3
"""The first test of convergence: no log death rate may move by this much in one iteration."""
VARIANCE_TOLERANCE = 0.05
"""The second test of convergence: the variance parameters must be within this many standard errors of the optimum."""
_LONGEST_STEP = 1.0
"""The furthest that a log death rate or a variance parameter may move in one iteration."""
_STALE_AFTER = 0.25
"""How far any variance parameter may move before the average information matrix is computed again."""
_DIFFERENCE_STEP = 1e-3
"""The step in a variance parameter that is used for finite-difference derivatives."""


@dataclass(frozen=True)
class Posterior:
    """The result of fitting a hierarchical model: its log death rates and variances, with their uncertainty.

    This is an approximate Bayesian posterior. In the fields' descriptions, a "cell" is one of an area's rates, such
    as that of one sex and age band.
    """

    linear: LinearModel
    """The normal approximation to the model at the last iteration."""
    solution: Solution
    national: Floats
    """The national log death rate of each cell, to which the solution's curves are added."""
    fitted_variance: Floats
    """The posterior variance of each fitted log death rate, as area × cell."""
    parameters: Floats
    """The fitted values of the variance parameters."""
    information: Floats
    """The information matrix of the variance parameters, which is the inverse of their posterior covariance."""
    rounds: int
    """The number of iterations that were run."""
    converged: bool

    def rates(self, areas: slice = slice(None)) -> Floats:
        """Return the fitted death rates (posterior means) of these areas, as area × cell."""
        return np.exp(self.national + self.solution.fitted[areas] + self.fitted_variance[areas] / 2)

    def parameter_errors(self) -> VarianceResponse:
        """Return how the fitted log death rates would move if the model's estimated variances were slightly wrong.

        There is one change for each independent error in the variance parameters. Each error is one standard deviation
        along a principal axis of the parameters' covariance.
        """
        values, vectors = np.linalg.eigh(self.information)
        errors = (vectors / np.sqrt(values)).T
        changes = _variance_derivatives(self.linear.hierarchy.curves, self.parameters, errors)
        return VarianceResponse(self.linear, self.solution, changes)


def fit_posterior(
    hierarchy: Hierarchy, deaths: Floats, person_years: Floats, national: Floats | None = None
) -> Posterior:
    """Estimate every area's death rates, and their uncertainty, by fitting a hierarchical Poisson model.

    `deaths` and `person_years` have a row for each area and a column for each rate, such as that of one sex and age
    band. `national` holds the national log rates to start from. Without it, every column needs people in some area. A
    fit that fails is still returned, with `converged` false.
    """
    curves = hierarchy.curves
    if national is None:
        national = np.log((deaths.sum(axis=0) + 0.5) / person_years.sum(axis=0))
    current, search = _ApproximationPoint(hierarchy, deaths, person_years, national), _VarianceSearch(curves)
    rounds = 0
    while True:
        rounds += 1
        expected, observed = current.approximate(national)
        linear = LinearModel(hierarchy, curves.variances(search.parameters), expected)
        del expected  # Each of these arrays is large, so it is freed as soon as it has been used.
        solution = linear.solve(observed, -curves.national_penalty @ national)
        del observed
        fitted_variance, by_variances = linear.variance_and_gradient(solution)

        moved = current.distance_to(national, solution)
        distance = search.plan_step(linear, solution, by_variances) if np.isfinite(moved) else np.nan
        converged = bool(moved < RATE_TOLERANCE and distance < VARIANCE_TOLERANCE)
        posterior = Posterior(
            linear,
            solution,
            national,
            fitted_variance,
            search.parameters,
            search.information,
            rounds,
            converged,
        )
        if converged or rounds == MOST_ROUNDS or np.isnan(distance):
            return posterior

        search.step()
        fitted_national = national + linear.to_cells(solution.effects[0])
        gradient = solution.scores.sum(axis=0) - curves.national_penalty @ fitted_national
        correction = np.clip(inverses(national_information(linear)) @ gradient, -1, 1)
        national = national + correction
        current.move_towards(posterior, correction)
        # Otherwise two rounds' arrays would be in memory at once.
        del posterior, linear, solution, fitted_variance


class _ApproximationPoint:
    """The log death rates and their variances about which the Poisson likelihood is approximated, as area × cell."""

    def __init__(self, hierarchy: Hierarchy, deaths: Floats, person_years: Floats, national: Floats) -> None:
        self.hierarchy, self.deaths, self.person_years = hierarchy, deaths, person_years
        self.log_rates, self.variance = np.tile(national, (len(deaths), 1)), np.zeros(deaths.shape)

    def approximate(self, national: Floats) -> tuple[Floats, Floats]:
        """Return the expected deaths, and the log rates minus `national` that the normal approximation observes."""
        expected, observed = np.empty(self.deaths.shape), np.empty(self.deaths.shape)

        def fill(block: Block) -> None:
            areas, log_rates = block.areas, self.log_rates[block.areas]
            expected[areas] = mean = self.person_years[areas] * np.exp(log_rates + self.variance[areas] / 2)
            observed[areas] = (
                log_rates + (self.deaths[areas] - mean) / np.where(mean > 0, mean, np.inf) - national
            )

        self.hierarchy.map(fill)
        return expected, observed

    def distance_to(self, national: Floats, solution: Solution) -> float:
        """Return the largest difference between any of these log rates and its fitted value."""

        def largest(block: Block) -> float:
            return np.abs(national + solution.fitted[block.areas] - self.log_rates[block.areas]).max()

        return np.max(self.hierarchy.map(largest))

    def move_towards(self, posterior: Posterior, correction: Floats) -> None:
        """Take a damped step towards a round's fit, allowing for a `correction` to its national log rates."""

        def move(block: Block) -> None:
            areas, fitted_variance = block.areas, posterior.fitted_variance[block.areas]
            change = posterior.national + posterior.solution.fitted[areas] - self.log_rates[areas]
            change += correction * posterior.linear.curve_weight(block)
            # A Newton step overshoots where deaths are many times those expected.
            self.log_rates[areas] += np.clip(change, -_LONGEST_STEP, _LONGEST_STEP)
            # A larger variance raises the deaths expected, which lowers the variance: undamped, the two would swing.
            self.variance[areas] += (fitted_variance - self.variance[areas]) / (1 + fitted_variance / 2)

        self.hierarchy.map(move)


def national_information(linear: LinearModel) -> Floats:
    """Return how precisely the national log death rates are known, as the inverse of their covariance matrix.

    Each area's smooth difference from the nation is treated as known. There is a row and a column for each rate.
    """
    return np.diag(linear.precision.sum(axis=0)) + linear.hierarchy.curves.national_penalty


class _VarianceSearch:
    """An optimiser for the parameters that set how much places' death rates vary, using damped Newton steps."""

    def __init__(self, curves: CurveFamily) -> None:
        self.curves = curves
        self.parameters = np.zeros(curves.parameters)
        self.information = np.eye(curves.parameters)
        self._measured_at = np.full(curves.parameters, np.inf)
        self._average = np.zeros_like(self.information)
        self._newton, self._step = np.zeros((2, curves.parameters))
        self._pace = 1.0

    def plan_step(self, linear: LinearModel, solution: Solution, by_variances: Variances) -> float:
        """Choose the next step, and return the parameters' estimated distance from the optimum, in standard errors.

        `by_variances` is the gradient of the restricted log likelihood with respect to the variances.
        """
        slopes = _variance_derivatives(self.curves, self.parameters, np.eye(len(self.parameters)))
        surplus = by_variances.flat()
        gradient = np.einsum("pv,v->p", slopes.flat(), surplus) - self.parameters

        # The curvature is much of a round's work, and changes little over a short step.
        if np.abs(self.parameters - self._measured_at).max() > _STALE_AFTER:
            self._average = VarianceResponse(linear, solution, slopes).average_information
            self._measured_at = self.parameters
        nonlinear = _nonlinear_curvature(self.curves, self.parameters, surplus)
        self.information = _with_positive_eigenvalues(self._average - nonlinear) + np.eye(len(nonlinear))

        newton = inverses(self.information) @ gradient
        turned_back = gradient @ self._step < -0.5 * self._step @ self.information @ self._step
        self._pace = self._pace / 2 if turned_back else min(1.0, 1.25 * self._pace)
        # On the log scale, a variance that tends to zero needs much the same step in every round, so double it.
        sliding = newton * self._newton > 0.6 * self._newton**2
        step = np.where(sliding, 2 * newton, newton)
        self._step = step * self._pace / max(np.abs(step).max() / _LONGEST_STEP, 1)
        self._newton = newton
        return float(np.sqrt(gradient @ newton))

    def step(self) -> None:
        """Move the parameters by the step that `plan_step` chose."""
        self.parameters = self.parameters + self._step


def _variance_derivatives(curves: CurveFamily, parameters: Floats, directions: Floats) -> Variances:
    """Return how fast the model's variances change as `parameters` move along each row of `directions`."""
    above, below = (curves.variances(parameters + side * _DIFFERENCE_STEP * directions) for side in (1, -1))
    return Variances(*((high - low) / (2 * _DIFFERENCE_STEP) for high, low in zip(above, below, strict=True)))


def _nonlinear_curvature(curves: CurveFamily, parameters: Floats, surplus: Floats) -> Floats:
    """Return a correction to the matrix of second derivatives that the search for the model's variances uses.

    It is the part of the log likelihood's Hessian that arises because the variances are not linear in `parameters`.
    `surplus` is the gradient of the log likelihood with respect to the variances, in the order of `Variances.flat`.
    """
    nudges = _DIFFERENCE_STEP * np.vstack([np.zeros(len(parameters)), np.eye(len(parameters))])
    values, (first, second) = np.empty((len(nudges), len(nudges))), np.triu_indices(len(nudges))
    nudged = curves.variances(parameters + nudges[first] + nudges[second]).flat()
    # Subtracting the present variances before the sum keeps rounding error out of the second differences.
    values[first, second] = values[second, first] = np.einsum("pv,v->p", nudged - nudged[0], surplus)
    return (values[1:, 1:] - values[1:, :1] - values[:1, 1:] + values[0, 0]) / _DIFFERENCE_STEP**2


def _with_positive_eigenvalues(matrix: Floats) -> Floats:
    """Return the matrix made symmetric, with each eigenvalue replaced by its absolute value.

    Far from the optimum the likelihood may curve the wrong way, and Newton's step would then lead away from it.
    """
    if not np.isfinite(matrix).all():
        return matrix  # The fit has failed, which the caller sees from the NaN.
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    return (vectors * np.abs(values)) @ vectors.T
