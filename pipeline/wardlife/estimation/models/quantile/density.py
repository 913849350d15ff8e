"""Rowe (1988), equations 9 to 11: a smooth distribution of risk, from order statistics on the quantiles of a beta.

Neighbouring order statistics share most of their error, so leaving one out at a time would always favour a
curve through all of them. Whole places are left out here, and they alone judge the curve.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import betaincinv, betaln, ndtr, ndtri

from wardlife_kernels.arrays import Bools, Floats, Ints

KNOTS = 41
"""Of more order statistics than this, a set evenly spread on the normal scale stands for the rest."""
FOLDS = 5
FEWEST_TO_SMOOTH = 10
"""With fewer places in a band, the beta is used as it is."""
LEAST_SLOPE = 0.05
"""A curve is a candidate only if it rises at least this fast everywhere, against 1 for the beta itself."""
_FLEXIBILITIES = np.append(0, np.logspace(0, 7, 15))
"""(1 - h) / h of equation 10, with weights that sum to 1 and both axes standardised. 0 is a straight line."""
_REWEIGHTINGS = 3
_NEARLY_NORMAL = 1e7
"""A beta with b + c above this has the same shape, and quantiles that are slow to find."""


@dataclass(frozen=True)
class Beta:
    """Equation 9, standardised to mean 0 and variance 1."""

    b: float
    c: float

    @classmethod
    def by_moments(cls, mean: float, variance: float) -> Self:
        """Neither shape is allowed below 1, where the density would have no bound."""
        total = min(mean * (1 - mean) / variance - 1, _NEARLY_NORMAL)
        total = max(total, 1 / min(mean, 1 - mean))
        return cls(mean * total, (1 - mean) * total)

    def at(self, probabilities: Floats) -> tuple[Floats, Floats]:
        """The quantiles, and the density at each."""
        b, c = self.b, self.c
        z, deviation = betaincinv(b, c, probabilities), np.sqrt(b * c / (b + c + 1)) / (b + c)
        density = np.exp((b - 1) * np.log(z) + (c - 1) * np.log1p(-z) - betaln(b, c))
        return (z - b / (b + c)) / deviation, density * deviation


@dataclass(frozen=True)
class Ordinates:
    """A distribution on the arcsine scale, at given probabilities."""

    quantiles: Floats
    density: Floats
    ratio: Floats
    """The density over that of the beta at its own quantile."""


@dataclass(frozen=True)
class Distribution:
    centre: float
    spread: float
    """The standard deviation. At 0 every quantile is the centre, and there is no density."""
    beta: Beta | None = None
    curve: CubicSpline | None = None
    """From the beta's quantiles to the places', both standardised. None for the beta itself."""
    degrees_of_freedom: float = np.nan
    """The curve's: 2 for a straight line."""

    def at(self, probabilities: Floats) -> Ordinates:
        if self.beta is None:
            nothing = np.full(len(probabilities), np.nan)
            return Ordinates(np.full(len(probabilities), self.centre), nothing, nothing)
        reference, density = self.beta.at(probabilities)
        value, slope = reference, np.ones(len(reference))
        if self.curve is not None:  # A natural spline goes on straight beyond its ends.
            inside = np.clip(reference, self.curve.x[0], self.curve.x[-1])
            slope = self.curve(inside, 1)
            value = self.curve(inside) + slope * (reference - inside)
        return Ordinates(self.centre + self.spread * value, density / (slope * self.spread), 1 / slope)

    def at_ranks_of(self, values: Floats) -> Floats:
        """The smooth value for each place, by its rank. Beta quantiles are slow, so these are interpolated."""
        scores = np.empty(len(values))
        scores[np.argsort(values, kind="stable")] = ndtri(_positions(len(values)))
        grid = np.linspace(scores.min(), scores.max(), 4 * KNOTS)
        return np.interp(scores, grid, self.at(ndtr(grid)).quantiles)


def smooth(values: Floats, centre: float, variance: float) -> Distribution:
    """`values` are the t* of equation 8, with this mean and variance, in an order unrelated to their size."""
    if variance == 0:
        return Distribution(centre, 0.0)
    spread, beta = np.sqrt(variance), Beta.by_moments(centre / np.pi, variance / np.pi**2)
    if len(values) < FEWEST_TO_SMOOTH:
        return Distribution(centre, spread, beta)
    order = np.argsort(values, kind="stable")
    ordered, fold = (values[order] - centre) / spread, order % FOLDS
    ranks = _knot_ranks(len(values))
    p = _positions(len(values))[ranks]
    x, beta_density = beta.at(p)
    held_out = [ordered[fold == each] for each in range(FOLDS)]
    training = np.column_stack([_quantiles(ordered[fold != each], p) for each in range(FOLDS)])

    density = beta_density
    for _ in range(_REWEIGHTINGS):
        weights = (
            np.gradient(ranks) * density**2 / (p * (1 - p))
        )  # Equation 11, for all that a knot stands for.
        matrices = smoothers(x, weights / weights.sum(), _FLEXIBILITIES)
        fitted, trained = matrices @ ordered[ranks], matrices @ training
        # Over the density, the expected quantile loss is the weighted squared error of equation 10.
        loss = sum(_quantile_loss(each, p, trained[..., k]) for k, each in enumerate(held_out))
        best = np.argmin(np.where(_rising(x, fitted), loss @ (weights / density), np.inf))
        curve = CubicSpline(x, fitted[best], bc_type="natural")
        density = beta_density / np.maximum(curve(x, 1), LEAST_SLOPE)
    return Distribution(centre, spread, beta, curve, float(np.trace(matrices[best])))


def smoothers(x: Floats, weights: Floats, flexibilities: Floats) -> Floats:
    """For each flexibility, the matrix that takes values at `x` to their cubic smoothing spline's.

    This is Reinsch's form, which stays exact at a straight line. SciPy's fits one curve a call, and some
    thousands are needed.
    """
    gaps, identity = np.diff(x), np.eye(len(x))
    bends = np.diff(np.diff(identity, axis=0) / gaps[:, None], axis=0)
    overlap = np.diag((gaps[:-1] + gaps[1:]) / 3) + np.diag(gaps[1:-1] / 6, 1) + np.diag(gaps[1:-1] / 6, -1)
    weighted = bends.T / weights[:, None]
    return identity - weighted @ np.linalg.solve(
        flexibilities[:, None, None] * overlap + bends @ weighted, bends
    )


def _positions(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def _quantiles(ordered: Floats, probabilities: Floats) -> Floats:
    return np.interp(probabilities * len(ordered) - 0.5, np.arange(len(ordered)), ordered)


def _knot_ranks(count: int) -> Ints:
    if count <= KNOTS:
        return np.arange(count)
    scores = ndtri(0.5 / count) * np.linspace(1, -1, KNOTS)
    return np.unique(np.rint(ndtr(scores) * count - 0.5).astype(np.int64))


def _quantile_loss(ordered: Floats, p: Floats, guesses: Floats) -> Floats:
    """Koenker's check loss of each guess at quantile `p`, summed over the `ordered` values."""
    below, totals = np.searchsorted(ordered, guesses), np.append(0, np.cumsum(ordered))
    return p * (totals[-1] - len(ordered) * guesses) + below * guesses - totals[below]


def _rising(x: Floats, fitted: Floats) -> Bools:
    """For each curve. Where none is, the choice falls on the first: the straight line, which cannot fall."""
    grid = np.linspace(x[:-1], x[1:], 9).ravel()
    return CubicSpline(x, fitted.T, bc_type="natural")(grid, 1).min(axis=0) >= LEAST_SLOPE
