"""From the fitted paths to life expectancy in any window, and to the error of a figure or of a change."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wardlife.estimation.models.hierarchical.expectancy import at_birth_and_sensitivity
from wardlife.estimation.models.hierarchical.uncertainty import Uncertainty, shared_variance
from wardlife.estimation.models.hierarchical_time.fitting import Paths
from wardlife_kernels.arrays import Floats
from wardlife_kernels.schedule import Bands
from wardlife_kernels.stacks import matrix_product


@dataclass(frozen=True)
class Estimate:
    """A life expectancy or a change in one, with its derivatives by the logarithm of each part of the rates."""

    value: Floats
    """Area × sex."""
    by_lasting: Floats
    """Area × sex × band."""
    by_drift: Floats
    """Area × sex × (broad age × year)."""
    by_swing: Floats
    """Year × sex × band, in the average area."""

    def __sub__(self, other: Self) -> Self:
        return type(self)(
            self.value - other.value,
            self.by_lasting - other.by_lasting,
            self.by_drift - other.by_drift,
            self.by_swing - other.by_swing,
        )


class Estimates:
    def __init__(self, paths: Paths, bands: Bands) -> None:
        self._paths, self._bands = paths, bands
        sexes = paths.swing.shape[1]
        self._lasting, self._drift = Uncertainty(paths.lasting, sexes), Uncertainty(paths.drift, sexes)
        rates = paths.lasting.rates.reshape(-1, sexes, len(bands.ages))
        # As in `hierarchical`, the figure is a median, and the mean of a rate is above that.
        slope = at_birth_and_sensitivity(rates, bands)[1]
        self._rates = rates * np.exp(-self._lasting.variance(slope) / slope.sum(axis=2) ** 2 / 2)[..., None]

    def over(self, years: slice) -> Estimate:
        """Of the mean of these years' rates."""
        paths = self._paths
        factor, shares = paths.drifted
        yearly = factor[:, :, paths.broad.argmax(axis=1), years] * np.moveaxis(paths.swing[years], 0, 2)
        value, slope = at_birth_and_sensitivity(self._rates * yearly.mean(axis=3), self._bands)

        # The lasting rates stand for all the years, so what is left is how these years differ from the rest.
        window = np.zeros(shares.shape[3])
        window[years] = 1 / yearly.shape[3]
        by_drift = matrix_product(slope, paths.broad)[..., None] * (window - shares)
        national_shares = paths.nation.deaths / paths.nation.deaths.sum(axis=0)
        by_swing = slope.mean(axis=0) * (window[:, None, None] - national_shares)
        return Estimate(value, slope, by_drift.reshape(*value.shape, -1), by_swing)

    def standard_error(self, estimate: Estimate) -> Floats:
        lasting, drift = self._lasting.variance(estimate.by_lasting), self._drift.variance(estimate.by_drift)
        drift += self._unfollowed(estimate, np.add(*self._paths.unfollowed))
        return self._with_the_nation(estimate, lasting, drift)

    def shared_error(self, estimate: Estimate) -> Floats:
        """The part that comes from the parent and above."""
        lasting = shared_variance(self._paths.lasting, estimate.by_lasting)
        drift = shared_variance(self._paths.drift, estimate.by_drift)
        drift += self._unfollowed(estimate, self._paths.unfollowed[1])
        return self._with_the_nation(estimate, lasting, drift)

    def _unfollowed(self, estimate: Estimate, covariance: Floats) -> Floats:
        """From quick wandering, as far as the area's figures keep to its path and not to each year's deaths."""
        weights = estimate.by_drift * self._paths.drift.linear.on_curve.reshape(estimate.by_drift.shape)
        return np.maximum(np.vecdot(weights, matrix_product(weights, covariance)), 0)

    def _with_the_nation(self, estimate: Estimate, lasting: Floats, drift: Floats) -> Floats:
        """The drift's fit has the chance in the nation's yearly deaths. The swing's own error takes its place."""
        paths = self._paths
        chance = 1 / (paths.expected.sum(axis=0).reshape(lasting.shape[1], -1) + 1)
        apart = np.maximum(drift - np.vecdot(estimate.by_drift**2, chance), 0)
        return np.sqrt(lasting + apart + paths.nation.variance(estimate.by_swing))
