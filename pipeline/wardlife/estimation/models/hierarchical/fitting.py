"""Fit the log rates and the variances together.

Each round replaces the Poisson likelihood by a normal one (a Gaussian variational approximation), solves that, and
takes a Newton step on the restricted likelihood of the variances, with the average information of Gilmour,
Thompson and Cullis (1995) as its curvature. Unlike EM, this does not slow down as a variance nears zero.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wardlife.estimation.models.hierarchical.curves import Shapes, Variances
from wardlife.estimation.models.hierarchical.linear import Hierarchy, LinearModel, Solution
from wardlife_kernels.arrays import Floats
from wardlife_kernels.stacks import inverses

MOST_ROUNDS = 200
RATE_TOLERANCE = 1e-3
"""A fit has converged when no log rate moves by more than this in a round, …"""
VARIANCE_TOLERANCE = 0.05
"""… and the variances' parameters are within this many standard errors of their best values."""
_LONGEST_STEP = 1.0
_STALE_AFTER = 0.25
_NUDGE = 1e-3


@dataclass(frozen=True)
class Posterior:
    linear: LinearModel
    solution: Solution
    national: Floats
    """The log rates, by cell, that the solution's curves are added to."""
    parameters: Floats
    information: Floats
    """The inverse of the parameters' covariance."""
    rounds: int
    converged: bool

    @property
    def rates(self) -> Floats:
        """Area × cell: the posterior mean."""
        return np.exp(self.national + self.linear.fitted(self.solution) + self.linear.fitted_variance / 2)

    def doubts(self) -> Iterator[Floats]:
        """Area × cell: how the log rates move with each independent error in the variances."""
        values, vectors = np.linalg.eigh(self.information)
        errors = (vectors / np.sqrt(values)).T
        for change in _slopes(self.linear.hierarchy.curves, self.parameters, errors):
            push = self.linear.push(self.solution, change)
            yield push - self.linear.fitted(self.linear.solve(push))


def fit_posterior(
    hierarchy: Hierarchy, deaths: Floats, person_years: Floats, national: Floats | None = None
) -> Posterior:
    """Arrays are area × cell. Unless the `national` log rates to start from are given, every cell needs people."""
    curves = hierarchy.curves
    if national is None:
        national = np.log((deaths.sum(axis=0) + 0.5) / person_years.sum(axis=0))
    log_rates, variance = np.tile(national, (len(deaths), 1)), np.zeros(deaths.shape)
    search = _Search(curves)
    rounds = 0
    while True:
        rounds += 1
        expected = person_years * np.exp(log_rates + variance / 2)
        observed = log_rates + (deaths - expected) / np.where(expected > 0, expected, np.inf)
        linear = LinearModel(hierarchy, curves.variances(search.parameters), expected)
        solution = linear.solve(
            observed - national, -hierarchy.at_heights(curves.national_penalty @ national)
        )

        change = national + linear.fitted(solution) - log_rates
        moved = np.abs(change).max()
        distance = search.look(linear, solution) if np.isfinite(moved) else np.nan
        converged = bool(moved < RATE_TOLERANCE and distance < VARIANCE_TOLERANCE)
        if converged or rounds == MOST_ROUNDS or np.isnan(distance):
            return Posterior(
                linear, solution, national, search.parameters, search.information, rounds, converged
            )

        search.step()
        gradient = solution.scores.sum(axis=0) - curves.national_penalty @ (
            national + hierarchy.at_cells(solution.effects[0])
        )
        correction = np.clip(inverses(national_information(linear)) @ gradient, -1, 1)
        national = national + correction
        # A Newton step overshoots where deaths are many times those expected.
        log_rates += np.clip(change + correction * linear.on_curve, -_LONGEST_STEP, _LONGEST_STEP)
        # A larger variance raises the deaths expected, which lowers the variance: undamped, the two would swing.
        variance += (linear.fitted_variance - variance) / (1 + linear.fitted_variance / 2)
        del linear, solution  # Or two rounds' matrices would be held at once.


def national_information(linear: LinearModel) -> Floats:
    """Cell × cell: the precision of the national log rates, were every curve known."""
    return np.diag(linear.precision.sum(axis=0)) + linear.hierarchy.curves.national_penalty


class _Search:
    """Newton's method for the variances' parameters."""

    def __init__(self, curves: Shapes) -> None:
        self.curves = curves
        self.parameters = np.zeros(curves.parameters)
        self.information = np.eye(curves.parameters)
        self._measured_at = np.full(curves.parameters, np.inf)
        self._average = np.zeros_like(self.information)
        self._newton, self._step = np.zeros((2, curves.parameters))
        self._pace = 1.0

    def look(self, linear: LinearModel, solution: Solution) -> float:
        """Choose the next step, and return how many standard errors away the best values seem."""
        slopes = _slopes(self.curves, self.parameters, np.eye(len(self.parameters)))
        jacobian = np.stack([slope.flat() for slope in slopes])
        surplus = (solution.products(solution).flat() - linear.expected_products().flat()) / 2
        gradient = np.einsum("pv,v->p", jacobian, surplus) - self.parameters

        # The curvature is most of a round's work, and changes little over a short step.
        if np.abs(self.parameters - self._measured_at).max() > _STALE_AFTER:
            products = [
                solution.products(linear.solve(linear.push(solution, slope))).flat() for slope in slopes
            ]
            self._average = np.einsum("pv,qv->pq", jacobian, np.stack(products)) / 2
            self._measured_at = self.parameters
        curvature = _made_positive(self._average - _bending(self.curves, self.parameters, surplus))
        self.information = curvature + np.eye(len(self.parameters))

        newton = inverses(self.information) @ gradient
        turned_back = gradient @ self._step < -0.5 * self._step @ self.information @ self._step
        self._pace = self._pace / 2 if turned_back else min(1.0, 1.25 * self._pace)
        # On a log scale, a variance on its way to nothing asks for much the same step round after round.
        sliding = newton * self._newton > 0.6 * self._newton**2
        step = np.where(sliding, 2 * newton, newton)
        self._step = step * self._pace / max(np.abs(step).max() / _LONGEST_STEP, 1)
        self._newton = newton
        return float(np.sqrt(gradient @ newton))

    def step(self) -> None:
        self.parameters = self.parameters + self._step


def _slopes(curves: Shapes, parameters: Floats, directions: Floats) -> list[Variances]:
    """The derivative of the variances along each direction."""
    above, below = (curves.variances(parameters + side * _NUDGE * directions) for side in (1, -1))
    slopes = ((high - low) / (2 * _NUDGE) for high, low in zip(above, below, strict=True))
    return [Variances(*parts) for parts in zip(*slopes, strict=True)]


def _bending(curves: Shapes, parameters: Floats, surplus: Floats) -> Floats:
    """The part of the likelihood's second derivative that comes from variances not being linear in parameters."""
    nudges = _NUDGE * np.vstack([np.zeros(len(parameters)), np.eye(len(parameters))])
    values = np.einsum("pqv,v->pq", curves.variances(parameters + nudges[:, None] + nudges).flat(), surplus)
    return (values[1:, 1:] - values[1:, :1] - values[:1, 1:] + values[0, 0]) / _NUDGE**2


def _made_positive(matrix: Floats) -> Floats:
    """Far from the best values the likelihood may curve the wrong way, and Newton's step would lead away."""
    if not np.isfinite(matrix).all():
        return matrix  # The fit has failed, which the caller sees from the NaN.
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    return (vectors * np.abs(values)) @ vectors.T
