"""Rowe (1988), equations 3 to 8: take the sampling error out of the risks of one sex and age band."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from wardlife_kernels.arrays import Floats

_NEGLIGIBLE = 1e-6
"""An excess variance below this share of the least sampling variance is zero."""


@dataclass(frozen=True)
class Shrinking:
    """On the arcsine scale. Arrays have one value a place."""

    centre: float
    variance: float
    """v: the variance between places, in excess of sampling."""
    observed: Floats
    """t."""
    entrants: Floats
    """K. The sampling variance of t is 1 / K."""

    @property
    def own_weight(self) -> Floats:
        """u: the share of its distance from the centre that a place keeps."""
        return self.variance / (self.variance + 1 / self.entrants)

    @property
    def shrunken(self) -> Floats:
        """Equation 7: the best guess for each place. Together they spread too little."""
        return self.centre + self.own_weight * (self.observed - self.centre)

    @property
    def excess_share(self) -> float:
        return self.variance / (self.variance + (1 / self.entrants).mean())

    def matched(self) -> Floats:
        """Equation 8: the values nearest to `shrunken` that have the mean `centre` and the variance `variance`.

        Since c = K + 1/v and c u = K, its deviations are (K e + d) / (K + s), where e = t - mean and s = d1 + 1/v.
        """
        if self.variance == 0:
            return np.full(len(self.observed), self.centre)
        entrants, pull = self.entrants, self.entrants * (self.observed - self.centre)
        spare = entrants - entrants.min()

        def deviations(log_gap: float) -> Floats:
            """The unknown is log(s + the least K), which keeps every divisor positive."""
            inverse = 1 / (spare + np.exp(log_gap))
            return (pull - pull @ inverse / inverse.sum()) * inverse

        def surplus(log_gap: float) -> float:
            return deviations(log_gap).var(ddof=1) / self.variance - 1

        low, high = np.log(1e-6 * entrants.min()), np.log(2 * np.sqrt(pull @ pull / self.variance))
        # A small place that lies at the centre can leave the variance short at every s. The rest is a stretch.
        found = deviations(brentq(surplus, low, high, xtol=1e-9) if surplus(low) > 0 else low)
        return self.centre + found * np.sqrt(self.variance / found.var(ddof=1))


def transform(deaths: Floats, entrants: Floats) -> Floats:
    """Equation 3. Deaths above the number at risk count as all of them."""
    return 2 * np.arcsin(np.sqrt((np.minimum(deaths, entrants) + 3 / 8) / (entrants + 3 / 4)))


def risk(transformed: Floats) -> Floats:
    """The probability of death, from the arcsine scale."""
    return np.sin(np.clip(transformed, 0, np.pi) / 2) ** 2


def shrink(observed: Floats, entrants: Floats) -> Shrinking:
    """Equations 5 and 6, for one place or more, each with K above 0."""
    variance = _excess_variance(observed, entrants) if len(observed) > 1 else 0.0
    centre = np.average(observed, weights=1 / (variance + 1 / entrants))
    return Shrinking(float(centre), variance, observed, entrants)


def _excess_variance(observed: Floats, entrants: Floats) -> float:
    """The value that the paper's iteration reaches from above. Near zero that takes thousands of steps, so the
    fixed point is bracketed and solved for."""
    places, sampling = len(observed), 1 / entrants

    def growth(log_variance: float) -> float:
        """The factor by which one step multiplies v, less 1."""
        weight = 1 / (np.exp(log_variance) + sampling)
        deviation = (observed - observed @ weight / weight.sum()) * weight
        return places / (places - 1) * (deviation @ deviation) / weight.sum() - 1

    lowest = _NEGLIGIBLE * sampling.min()
    high = np.log(4 * np.ptp(observed) ** 2 + lowest)
    while high > np.log(lowest):
        if growth(high - 1) > 0:
            return float(np.exp(brentq(growth, high - 1, high, xtol=1e-10)))
        high -= 1
    return 0.0
