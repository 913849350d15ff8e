"""Compute life expectancy in any run of years from the model over time, with standard errors for it and its change."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wardlife.estimation.models.hierarchical.expectancy import at_birth_and_sensitivity
from wardlife.estimation.models.hierarchical.uncertainty import PosteriorVariances, shared_variance
from wardlife.estimation.models.hierarchical_time.rate_factors import RateFactors
from wardlife_kernels.arrays import Floats, Ints
from wardlife_kernels.schedule import Bands
from wardlife_kernels.stacks import matrix_product


@dataclass(frozen=True)
class LinearisedFigure:
    """A life expectancy, or a change in one, with the derivatives that are needed to compute its standard error.

    The model's death rates are a product of three factors, and the derivatives are with respect to the logarithm of
    each (the delta method). Subtracting two figures gives their change.
    """

    value: Floats
    """The life expectancy or the change, in years, as area × sex."""
    by_baseline: Floats
    """The derivative by the area's baseline log rates, as area × sex × age band."""
    by_drift: Floats
    """The derivative by the area's log drift, as area × sex × (broad age group × year)."""
    by_year_effect: Floats
    """The derivative by the nation's log year effects, averaged over the areas, as year × sex × age band."""

    def __sub__(self, other: Self) -> Self:
        return type(self)(**{name: ours - getattr(other, name) for name, ours in vars(self).items()})


class WindowEstimator:
    """A calculator of the areas' life expectancies and their errors in any run of years, from the model over time."""

    def __init__(self, factors: RateFactors, bands: Bands) -> None:
        self._factors, self._bands = factors, bands
        sexes = factors.year_effect.shape[1]
        self._baseline = PosteriorVariances(factors.baseline, sexes)
        self._drift = PosteriorVariances(factors.drift, sexes)
        rates = factors.baseline.rates.reshape(-1, sexes, len(bands.ages))
        # As in `hierarchical`, the figure is a posterior median, so the mean rates are lowered to medians.
        slope = at_birth_and_sensitivity(rates, bands)[1]
        self._rates = rates * np.exp(-self._baseline.variance(slope) / slope.sum(axis=2) ** 2 / 2)[..., None]

    def over(self, years: Ints) -> LinearisedFigure:
        """Return each area's life expectancy at the mean of its death rates in the years at these positions."""
        factors = self._factors
        factor, shares = factors.normalised_drift
        year_effect = np.moveaxis(factors.year_effect[years], 0, 2)
        yearly = factor[..., years][:, :, factors.broad.argmax(axis=1)] * year_effect
        value, slope = at_birth_and_sensitivity(self._rates * yearly.mean(axis=3), self._bands)

        # The baseline rates cover all the years, so the other factors only say how these years differ from the rest.
        window = np.zeros(shares.shape[3])
        window[years] = 1 / yearly.shape[3]
        by_drift = matrix_product(slope, factors.broad)[..., None] * (window - shares)
        national_shares = factors.nation.deaths / factors.nation.deaths.sum(axis=0)
        by_year_effect = slope.mean(axis=0) * (window[:, None, None] - national_shares)
        return LinearisedFigure(value, slope, by_drift.reshape(*value.shape, -1), by_year_effect)

    def standard_error(self, estimate: LinearisedFigure) -> Floats:
        """Return the standard error of a life expectancy or of a change in one, as area × sex."""
        baseline = self._baseline.variance(estimate.by_baseline)
        drift = self._drift.variance(estimate.by_drift)
        drift += self._residual_variance(estimate, np.add(*self._factors.residual_walk))
        return self._total_error(estimate, baseline, drift)

    def shared_error(self, estimate: LinearisedFigure) -> Floats:
        """Return the part of a life expectancy's standard error that an area shares with other areas.

        It comes from error in the rates of the nation and of the area's parent, such as its district.
        """
        baseline = shared_variance(self._factors.baseline, estimate.by_baseline)
        drift = shared_variance(self._factors.drift, estimate.by_drift)
        drift += self._residual_variance(estimate, self._factors.residual_walk[1])
        return self._total_error(estimate, baseline, drift)

    def _residual_variance(self, estimate: LinearisedFigure, covariance: Floats) -> Floats:
        """Return the variance that short-term movements in death rates add to a life expectancy or a change in one.

        The smooth fitted trend cannot follow these movements, whose covariance matrix is `covariance`. They count in
        proportion to the weight that an area's fitted rates give to that trend, rather than to each year's own
        deaths.
        """
        weights = estimate.by_drift * self._factors.drift.linear.curve_weight.reshape(estimate.by_drift.shape)
        return np.maximum(np.vecdot(weights, matrix_product(weights, covariance)), 0)

    def _total_error(self, estimate: LinearisedFigure, baseline: Floats, drift: Floats) -> Floats:
        """Return the standard error of `estimate`, by summing the variances from the death rates' three factors.

        `baseline` is the variance from the area's rates over all the years, and `drift` that from its departure from
        the national trend. The third, from the national trend itself, is computed here. `drift` already includes
        sampling error in the nation's yearly deaths, which is subtracted so that it is not counted twice.
        """
        factors = self._factors
        chance = 1 / (factors.expected.sum(axis=0).reshape(baseline.shape[1], -1) + 1)
        apart = np.maximum(drift - np.vecdot(estimate.by_drift**2, chance), 0)
        return np.sqrt(baseline + apart + factors.nation.variance(estimate.by_year_effect))
