"""Fit a smooth distribution to places' risks of death, after Rowe (1988), equations 9 to 11.

A spline is fitted to the sorted risks against the quantiles of a beta distribution, and cross-validation chooses its
flexibility. Adjacent sorted values share most of their error, so leaving out one at a time would always favour a
curve through all of them. Instead whole groups of places are left out, and the curve is judged on those places alone.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import betaincinv, betaln, ndtr, ndtri

from wardlife_kernels.arrays import Bools, Floats, Ints

KNOTS = 41
"""The most order statistics that a spline is fitted to. Of more, a set evenly spread on the normal scale is used."""
FOLDS = 5
"""The number of cross-validation folds that choose how flexible the spline is."""
FEWEST_TO_SMOOTH = 10
"""The fewest places for which a spline is fitted. With fewer, the beta distribution is used as it is."""
LEAST_SLOPE = 0.05
"""The least slope that a candidate spline may have anywhere. The beta distribution itself has a slope of 1."""
_FLEXIBILITIES = np.append(0, np.logspace(0, 7, 15))
"""The candidate values of the spline's flexibility, (1 - h) / h in equation 10. 0 gives a straight line.

They assume weights that sum to 1, and that both axes are standardised.
"""
_REWEIGHTINGS = 3
"""The number of times that the spline is fitted, each time with weights from the latest estimate of the density."""
_NEARLY_NORMAL = 1e7
"""The cap on the sum of a beta's shape parameters. Above it the shape hardly changes, and quantiles are slow."""


@dataclass(frozen=True)
class Beta:
    """A beta distribution, rescaled to mean 0 and variance 1, as a first guess at how risk varies between places.

    `b` and `c` are its shape parameters, as in equation 9 of Rowe (1988).
    """

    b: float
    c: float

    @classmethod
    def by_moments(cls, mean: float, variance: float) -> Self:
        """Return the beta distribution that has this mean and variance on the interval from 0 to 1.

        The variance is lowered if need be to keep both shape parameters at least 1, so that the density is bounded.
        """
        total = min(mean * (1 - mean) / variance - 1, _NEARLY_NORMAL)
        total = max(total, 1 / min(mean, 1 - mean))
        return cls(mean * total, (1 - mean) * total)

    def at(self, probabilities: Floats) -> tuple[Floats, Floats]:
        """Return the standardised quantiles at these cumulative probabilities, and the density at each quantile."""
        b, c = self.b, self.c
        z, deviation = betaincinv(b, c, probabilities), np.sqrt(b * c / (b + c + 1)) / (b + c)
        density = np.exp((b - 1) * np.log(z) + (c - 1) * np.log1p(-z) - betaln(b, c))
        return (z - b / (b + c)) / deviation, density * deviation


@dataclass(frozen=True)
class Ordinates:
    """Points on the distribution of places' risks of death: the risk and its density at chosen percentiles.

    Risks are on the scale of `to_arcsine`, not probabilities.
    """

    quantiles: Floats
    density: Floats
    ratio: Floats
    """The density divided by the fitted beta distribution's density at the same cumulative probability."""


@dataclass(frozen=True)
class Distribution:
    """A smooth distribution of how the true risk of death varies between places, in one sex and age band.

    Risks are on the scale of `to_arcsine`, not probabilities.
    """

    centre: float
    spread: float
    """The standard deviation. If it is 0, every quantile equals the centre, and there is no density."""
    beta: Beta | None = None
    """The beta distribution with the same mean and variance, or None if the places do not vary."""
    curve: CubicSpline | None = None
    """The spline from the beta's quantiles to the places', both standardised. None if the beta is used as it is."""
    degrees_of_freedom: float = np.nan
    """The effective degrees of freedom of the spline: 2 for a straight line, and NaN if there is no spline."""

    def at(self, probabilities: Floats) -> Ordinates:
        """Return the quantiles and the density at these cumulative probabilities."""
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
        """Replace each of `values` with the value that has the same percentile in this smooth distribution.

        The results are interpolated from a grid, because the quantiles of a beta distribution are slow to compute.
        """
        scores = np.empty(len(values))
        scores[np.argsort(values, kind="stable")] = ndtri(_positions(len(values)))
        grid = np.linspace(scores.min(), scores.max(), 4 * KNOTS)
        return np.interp(scores, grid, self.at(ndtr(grid)).quantiles)


def smooth(values: Floats, centre: float, variance: float) -> Distribution:
    """Fit a smooth distribution to the places' risks of death, as a spline against a beta distribution's quantiles.

    `values` are the risks on the arcsine scale, adjusted to have mean `centre` and variance `variance` (t* in
    equation 8 of Rowe 1988). They must not be ordered by size, because their positions assign the cross-validation
    folds.
    """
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
        # Equation 11, times the number of order statistics that each knot stands for.
        weights = np.gradient(ranks) * density**2 / (p * (1 - p))
        matrices = smoothers(x, weights / weights.sum(), _FLEXIBILITIES)
        fitted, trained = matrices @ ordered[ranks], matrices @ training
        # Divided by the density, the expected quantile loss is the weighted squared error of equation 10.
        loss = sum(_quantile_loss(each, p, trained[..., k]) for k, each in enumerate(held_out))
        best = np.argmin(np.where(_rising(x, fitted), loss @ (weights / density), np.inf))
        curve = CubicSpline(x, fitted[best], bc_type="natural")
        density = beta_density / np.maximum(curve(x, 1), LEAST_SLOPE)
    return Distribution(centre, spread, beta, curve, float(np.trace(matrices[best])))


def smoothers(x: Floats, weights: Floats, flexibilities: Floats) -> Floats:
    """Return matrices that smooth values observed at `x`, one for each of the `flexibilities` (0 fits a line).

    Multiplying the values by a matrix gives their cubic smoothing spline at `x`. This is Reinsch's form, which stays
    exact for a straight line. SciPy's routine fits one curve in each call, and thousands are needed.
    """
    gaps, identity = np.diff(x), np.eye(len(x))
    bends = np.diff(np.diff(identity, axis=0) / gaps[:, None], axis=0)
    overlap = np.diag((gaps[:-1] + gaps[1:]) / 3) + np.diag(gaps[1:-1] / 6, 1) + np.diag(gaps[1:-1] / 6, -1)
    weighted = bends.T / weights[:, None]
    systems = flexibilities[:, None, None] * overlap + bends @ weighted
    return identity - weighted @ np.linalg.solve(systems, bends)


def _positions(count: int) -> Floats:
    """Return the percentile, from 0 to 1, assigned to each of `count` sorted values: (rank + 0.5) / count."""
    return (np.arange(count) + 0.5) / count


def _quantiles(ordered: Floats, probabilities: Floats) -> Floats:
    """Return the sample quantiles of sorted values at these probabilities, by linear interpolation."""
    return np.interp(probabilities * len(ordered) - 0.5, np.arange(len(ordered)), ordered)


def _knot_ranks(count: int) -> Ints:
    """Choose which of `count` sorted values a smooth curve (a spline) is fitted through, and return their positions.

    All are used if there are at most `KNOTS`. Otherwise up to `KNOTS` are chosen, evenly spaced on the scale of a
    normal distribution, so that more of them are near the two ends.
    """
    if count <= KNOTS:
        return np.arange(count)
    scores = ndtri(0.5 / count) * np.linspace(1, -1, KNOTS)
    return np.unique(np.rint(ndtr(scores) * count - 0.5).astype(np.int64))


def _quantile_loss(ordered: Floats, p: Floats, guesses: Floats) -> Floats:
    """Score each of `guesses` as an estimate of the quantile `p` of the sorted values `ordered`. Lower is better.

    The score is the pinball loss (Koenker's check loss), summed over the values.
    """
    below, totals = np.searchsorted(ordered, guesses), np.append(0, np.cumsum(ordered))
    return p * (totals[-1] - len(ordered) * guesses) + below * guesses - totals[below]


def _rising(x: Floats, fitted: Floats) -> Bools:
    """Return whether the spline through each row of `fitted` has a slope of at least `LEAST_SLOPE` everywhere.

    If none has, `smooth` chooses the first candidate, which is the straight line and cannot fall.
    """
    grid = np.linspace(x[:-1], x[1:], 9).ravel()
    return CubicSpline(x, fitted.T, bc_type="natural")(grid, 1).min(axis=0) >= LEAST_SLOPE
