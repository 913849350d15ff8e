"""Remove sampling error from places' risks of death in one sex and age band, after Rowe (1988), equations 3 to 8."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from wardlife_kernels.arrays import Floats

_NEGLIGIBLE = 1e-6
"""The share of the smallest sampling variance below which the variance between places is taken to be zero."""


@dataclass(frozen=True)
class Shrinkage:
    """Places' risks of death in one sex and age band, pulled towards their mean to remove sampling noise.

    The fewer people a place has, the further it is pulled (empirical Bayes). Risks are on the scale of `to_arcsine`,
    and arrays have one value for each place.
    """

    centre: float
    """The precision-weighted mean of the places' transformed risks."""
    variance: float
    """The variance between places in excess of sampling error, v in the paper."""
    observed: Floats
    """Each place's observed risk on the arcsine scale, t in the paper."""
    entrants: Floats
    """Each place's number of people at risk, K in the paper. The sampling variance of `observed` is 1 / K."""

    @property
    def own_weight(self) -> Floats:
        """The weight, from 0 to 1, that each place's estimate gives to its own observed risk of death.

        The rest goes to the mean of all places. This is u in Rowe (1988).
        """
        return self.variance / (self.variance + 1 / self.entrants)

    @property
    def shrunken(self) -> Floats:
        """The best estimate of each place's risk of death: its observed risk, pulled towards the mean of all places.

        This is equation 7 of Rowe (1988). These estimates vary less between places than the true risks do.
        """
        return self.centre + self.own_weight * (self.observed - self.centre)

    @property
    def excess_share(self) -> float:
        """The share of the total variance between places that is not due to sampling error."""
        return self.variance / (self.variance + (1 / self.entrants).mean())

    def matched(self) -> Floats:
        """Return the places' estimated risks of death, spread out to vary as much as the true risks are thought to.

        Pulling risks towards their mean (`shrunken`) leaves them too alike. They are moved as little as possible to
        have the estimated true mean and variance (equation 8 of Rowe 1988). In the paper's notation c = K + 1/v and c
        u = K, so the deviations from the centre are (K e + d) / (K + s), where e = t - mean and s = d1 + 1/v.
        """
        if self.variance == 0:
            return np.full(len(self.observed), self.centre)
        entrants, pull = self.entrants, self.entrants * (self.observed - self.centre)
        spare = entrants - entrants.min()

        def deviations(log_gap: float) -> Floats:
            """Return the deviations from the centre at `log_gap` = log(s + the least K), so no divisor is negative."""
            inverse = 1 / (spare + np.exp(log_gap))
            return (pull - pull @ inverse / inverse.sum()) * inverse

        def surplus(log_gap: float) -> float:
            return deviations(log_gap).var(ddof=1) / self.variance - 1

        low, high = np.log(1e-6 * entrants.min()), np.log(2 * np.sqrt(pull @ pull / self.variance))
        # A small place at the centre can leave the variance too low at every s. Rescaling makes up the rest.
        found = deviations(brentq(surplus, low, high, xtol=1e-9) if surplus(low) > 0 else low)
        return self.centre + found * np.sqrt(self.variance / found.var(ddof=1))


def to_arcsine(deaths: Floats, entrants: Floats) -> Floats:
    """Convert deaths out of the people at risk (`entrants`) to a risk on the arcsine scale, about 2 arcsin √p.

    On this scale, sampling variance depends only on the number of people and not on the risk p (equation 3 of Rowe
    1988). Deaths are capped at the number at risk.
    """
    return 2 * np.arcsin(np.sqrt((np.minimum(deaths, entrants) + 3 / 8) / (entrants + 3 / 4)))


def from_arcsine(transformed: Floats) -> Floats:
    """Convert risks that `to_arcsine` transformed back to probabilities of death."""
    return np.sin(np.clip(transformed, 0, np.pi) / 2) ** 2


def shrink(observed: Floats, entrants: Floats) -> Shrinkage:
    """Estimate the mean of places' risks of death, and how much they vary beyond sampling noise.

    The result uses these to pull each risk towards the mean (equations 5 and 6 of Rowe 1988). `observed` comes from
    `to_arcsine`. There must be at least one place, and each must have some people at risk (`entrants`).
    """
    variance = _excess_variance(observed, entrants) if len(observed) > 1 else 0.0
    centre = np.average(observed, weights=1 / (variance + 1 / entrants))
    return Shrinkage(float(centre), variance, observed, entrants)


def _excess_variance(observed: Floats, entrants: Floats) -> float:
    """Estimate the variance between places' risks of death in excess of sampling error, or return 0 if there is none.

    This is the value to which the iteration in Rowe (1988) converges from a high starting value. Near zero that
    iteration takes thousands of steps, so a root finder is used instead.
    """
    places, sampling = len(observed), 1 / entrants

    def growth(log_variance: float) -> float:
        """Return the relative change that one step of the paper's iteration makes to the variance."""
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
