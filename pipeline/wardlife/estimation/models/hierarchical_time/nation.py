"""How the nation's death rates swing from year to year. It is the hierarchical model, with years for its areas.

Each year's level is free, so a shock is kept whole. Only its pattern by age and sex leans on the other years, as far
as the deaths are too few to show it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wardlife.estimation.models.hierarchical.curves import Curves, Variances
from wardlife.estimation.models.hierarchical.fitting import Posterior, fit_posterior
from wardlife.estimation.models.hierarchical.linear import Hierarchy
from wardlife_kernels.arrays import Floats

_FREE = 1.0
"""The variance of a year's level, on a log scale."""
_AS_AREAS = 0.1
"""Years are expected to differ in their patterns with this share of the variance between areas."""
_TREND = 6
"""Over a decade some ages gain far more than others: this many times the variance of a covariate's effect."""


class _YearCurves(Curves):
    def variances(self, parameters: Floats) -> Variances:
        curves, cells = super().variances(parameters)
        curves[..., 0, :, :] = _FREE + _AS_AREAS * curves[..., 0, :, :]
        curves[..., 2, :, :] *= _TREND
        return Variances(curves, _AS_AREAS * cells)


@dataclass(frozen=True)
class Nation:
    """Its arrays are year × sex × band."""

    posterior: Posterior
    exposure: Floats

    @cached_property
    def _rates(self) -> Floats:
        posterior = self.posterior
        return np.exp(posterior.national + posterior.linear.fitted(posterior.solution)).reshape(
            self.exposure.shape
        )

    @cached_property
    def deaths(self) -> Floats:
        """As fitted."""
        return self.exposure * self._rates

    @cached_property
    def swing(self) -> Floats:
        """Each rate over its band's in all the years together."""
        return self._rates * self.exposure.sum(axis=0) / self.deaths.sum(axis=0)

    @cached_property
    def _doubts(self) -> Floats:
        return np.stack(list(self.posterior.doubts())).reshape(-1, *self.exposure.shape)

    def variance(self, weights: Floats) -> Floats:
        """For each sex, of a weighted sum of its log swings."""
        linear, variance = self.posterior.linear, []
        for own in np.eye(weights.shape[1])[:, None, :, None] * weights:
            # A fit is the covariance times the precision times what is observed, so this one is covariance × weights.
            moved = linear.fitted(linear.solve((own / self.deaths).reshape(len(own), -1)))
            variance.append((moved.reshape(own.shape) * own).sum())
        return np.array(variance) + ((self._doubts * weights).sum(axis=(1, 3)) ** 2).sum(axis=0)


def fit_nation(ages: tuple[int, ...], deaths: Floats, exposure: Floats) -> Nation:
    """Both are year × sex × band. `exposure` is person-years, or anything else that deaths go in step with."""
    years, sexes, _ = deaths.shape
    exposure = np.maximum(
        exposure, 1e-9 * exposure.max(axis=0)
    )  # A year with nobody in it is left to the others.
    decades = (np.arange(years) - (years - 1) / 2) / 10
    terms = np.column_stack([np.ones(years), decades, decades**2 - (decades**2).mean()])
    hierarchy = Hierarchy(_YearCurves(ages, sexes, 2), np.zeros(years, np.int64), terms)
    return Nation(fit_posterior(hierarchy, deaths.reshape(years, -1), exposure.reshape(years, -1)), exposure)
