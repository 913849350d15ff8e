"""Fit the nation's death rates in each year, by reusing the hierarchical model with each year treated as an area.

A year's overall mortality is not smoothed, so a shock such as an epidemic is kept whole. Only its pattern by age and
sex draws on the other years, as far as its deaths are too few to show that pattern.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wardlife.estimation.models.hierarchical.curves import Curves, Variances
from wardlife.estimation.models.hierarchical.hierarchy import Hierarchy
from wardlife.estimation.models.hierarchical.posterior import Posterior, fit_posterior
from wardlife_kernels.arrays import Floats

_LEVEL_VARIANCE = 1.0
"""The prior variance of a year's overall level of log death rates. It is wide enough to leave the level free."""
_PATTERN_SHARE = 0.1
"""The prior variance of the years' patterns by age and sex, as a share of the prior variance between areas."""
_TREND_SCALE = 6
"""The prior variance of the linear trend's pattern by age, as a multiple of that of a covariate's effect.

It is large because over a decade some ages gain far more than others.
"""


class _YearCurves(Curves):
    """The assumptions of `Curves` about how death rates differ by age, rescaled to compare years and not areas."""

    def variances(self, parameters: Floats) -> Variances:
        curves, cells = super().variances(parameters)
        curves[..., 0, :, :] = _LEVEL_VARIANCE + _PATTERN_SHARE * curves[..., 0, :, :]
        curves[..., 2, :, :] *= _TREND_SCALE
        return Variances(curves, _PATTERN_SHARE * cells)


@dataclass(frozen=True)
class NationalTrend:
    """The nation's fitted death rates in each year. Its arrays are year × sex × age band."""

    posterior: Posterior
    exposure: Floats
    """The person-years that the rates apply to, or any other quantity to which deaths are proportional."""

    @cached_property
    def _rates(self) -> Floats:
        return np.exp(self.posterior.national + self.posterior.solution.fitted).reshape(self.exposure.shape)

    @cached_property
    def deaths(self) -> Floats:
        """The fitted number of deaths in each year, sex and age band."""
        return self.exposure * self._rates

    @cached_property
    def year_effect(self) -> Floats:
        """Each year's fitted death rate, divided by the rate of the same sex and age band in all the years together."""
        return self._rates * self.exposure.sum(axis=0) / self.deaths.sum(axis=0)

    @cached_property
    def _perturbations(self) -> Floats:
        """How far each log rate moves with each error in the variance parameters, as error × year × sex × age band."""
        linear, errors = self.posterior.linear, self.posterior.parameter_errors()
        moves = []
        for block in linear.hierarchy.blocks:
            curves, cell_variances, scores = errors.movement(block)
            unweighted = linear.basis @ curves + cell_variances * scores[..., None]
            moves.append(linear.curve_weight(block)[..., None] * unweighted)
        return np.moveaxis(np.concatenate(moves), -1, 0).reshape(-1, *self.exposure.shape)

    def variance(self, weights: Floats) -> Floats:
        """Return, for each sex, the posterior variance of a weighted sum of the logarithms of `year_effect`.

        A year effect is a year's national death rate relative to that of all the years. `weights` is year × sex × age
        band.
        """
        linear, variance = self.posterior.linear, []
        for own in np.eye(weights.shape[1])[:, None, :, None] * weights:
            # Fitted values are covariance × precision × observed, so observing weights / precision gives
            # covariance × weights.
            moved = linear.solve((own / self.deaths).reshape(len(own), -1)).fitted
            variance.append((moved.reshape(own.shape) * own).sum())
        return np.array(variance) + ((self._perturbations * weights).sum(axis=(1, 3)) ** 2).sum(axis=0)


def fit_national_trend(ages: tuple[int, ...], deaths: Floats, exposure: Floats) -> NationalTrend:
    """Fit the nation's death rates in each year, from counts that are year × sex × age band.

    `exposure` is person-years, or any other quantity to which deaths are proportional.
    """
    years, sexes, _ = deaths.shape
    # A year with no people gets a negligible exposure, so that the other years decide its rates.
    exposure = np.maximum(exposure, 1e-9 * exposure.max(axis=0))
    decades = (np.arange(years) - (years - 1) / 2) / 10
    terms = np.column_stack([np.ones(years), decades, decades**2 - (decades**2).mean()])
    hierarchy = Hierarchy(_YearCurves(ages, sexes, 2), np.zeros(years, np.int64), terms)
    posterior = fit_posterior(hierarchy, deaths.reshape(years, -1), exposure.reshape(years, -1))
    return NationalTrend(posterior, exposure)
