"""Compute life expectancy in any run of years from the model over time, with standard errors for it and its change."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from wardlife.estimation.models.hierarchical.expectancy import at_birth_and_sensitivity
from wardlife.estimation.models.hierarchical.hierarchy import Block
from wardlife.estimation.models.hierarchical.uncertainty import (
    BlockUncertainty,
    FitUncertainty,
    product_by_sex,
)
from wardlife.estimation.models.hierarchical_time.rate_factors import RateFactors
from wardlife.estimation.models.history import History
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
    """The derivative by the nation's log year effects, summed over the areas, as year × sex × age band."""

    def __sub__(self, other: Self) -> Self:
        return type(self)(**{name: ours - getattr(other, name) for name, ours in vars(self).items()})


class WindowFigures(NamedTuple):
    """The figures of the model over time, for the areas and sexes that were fitted together."""

    trend: Floats
    """Life expectancy in each window of years, as (value, standard error) × middle year × area × sex."""
    changes: Floats
    """The change in life expectancy since each compared year, as (value, standard error) × year × area × sex."""
    shared_error: Floats
    """The part of the latest figure's standard error that an area shares with the others of its parent."""
    own_weight: Floats
    """How far the area's level over all the years relies on its own counts, from 0 to 1, as area × sex."""
    mean_slope: Floats
    """The mean over the areas of the latest figure's `LinearisedFigure.by_baseline`, as sex × age band."""


class _Estimate(NamedTuple):
    """A figure for one block of areas, with all its variance except that from the national trend.

    That part is the same for every area, and needs the sum of `by_year_effect` over all the blocks.
    """

    value: Floats
    variance: Floats
    by_year_effect: Floats


def window_figures(factors: RateFactors, history: History, bands: Bands) -> WindowFigures:
    """Compute every area's life expectancy in each window of `history`, and its changes, with standard errors."""
    areas, sexes = factors.expected.shape[:2]
    estimator = _CommonParts(factors, bands)
    own_weight = np.empty((areas, sexes))

    def of_block(block: Block) -> tuple[list[_Estimate], Floats]:
        """Return the estimates of the trend, the changes and the shared error, and the sum of the latest slopes."""
        own = _BlockEstimator(estimator, block)
        figures = {year: own.over(history.offsets(window)) for year, window in history.windows.items()}
        now = figures[history.year]
        changes = (now - figures[year] for year in history.compared_years)
        own_weight[block.areas] = 1 - own.baseline.shrinkage(now.by_baseline)
        estimates = [*map(own.estimate, [*figures.values(), *changes]), own.shared_estimate(now)]
        return estimates, now.by_baseline.sum(axis=0)

    def joined(blocks: Sequence[_Estimate]) -> tuple[Floats, Floats]:
        values, variances, by_year_effect = zip(*blocks, strict=True)
        national = factors.nation.variance(np.sum(by_year_effect, axis=0) / areas)
        return np.concatenate(values), np.sqrt(np.concatenate(variances) + national)

    estimates, slopes = zip(*factors.baseline.linear.hierarchy.map(of_block), strict=True)
    figures = np.stack([joined(blocks) for blocks in zip(*estimates, strict=True)], axis=1)
    trend, changes, shared = np.split(figures, [len(history.windows), -1], axis=1)
    return WindowFigures(trend, changes, shared[1, 0], own_weight, np.sum(slopes, axis=0) / areas)


class _CommonParts:
    """The parts of the model over time that every block of areas needs for its figures."""

    def __init__(self, factors: RateFactors, bands: Bands) -> None:
        self.factors, self.bands = factors, bands
        sexes = factors.expected.shape[1]
        self.baseline, self.drift = (
            FitUncertainty(factors.baseline, sexes),
            FitUncertainty(factors.drift, sexes),
        )
        self.drift_factor, self.shares = factors.normalised_drift()
        self.national_shares = factors.nation.deaths / factors.nation.deaths.sum(axis=0)
        self.national_chance = 1 / (factors.expected.sum(axis=0).reshape(sexes, -1) + 1)
        """The sampling variance of the log of the nation's deaths, as sex × (broad age group × year)."""


class _BlockEstimator:
    """A calculator of life expectancies and their errors in any run of years, for one block of areas."""

    def __init__(self, whole: _CommonParts, block: Block) -> None:
        self._whole, self._areas = whole, block.areas
        self.baseline, self.drift = (
            BlockUncertainty(whole.baseline, block),
            BlockUncertainty(whole.drift, block),
        )
        rates = whole.factors.baseline.rates(block.areas).reshape(self.baseline.curve_weight.shape)
        # As in `hierarchical`, the figure is a posterior median, so the mean rates are lowered to medians.
        slope = at_birth_and_sensitivity(rates, whole.bands)[1]
        self._rates = rates * np.exp(-self.baseline.variance(slope) / slope.sum(axis=2) ** 2 / 2)[..., None]

    def over(self, years: Ints) -> LinearisedFigure:
        """Return each area's life expectancy at the mean of its death rates in the years at these positions."""
        whole, factors, shape = self._whole, self._whole.factors, self.drift.curve_weight.shape
        window = np.zeros(len(factors.year_effect))
        window[years] = 1 / len(years)
        # A band's mean factor is a weighted sum of its broad age group's drift in each year.
        averaging = np.einsum("bg,y,ysb->sgyb", factors.broad, window, factors.year_effect)
        mean = product_by_sex(
            whole.drift_factor[self._areas].reshape(shape), averaging.reshape(*shape[1:], -1)
        )
        value, slope = at_birth_and_sensitivity(self._rates * mean, whole.bands)

        # The baseline rates cover all the years, so the other factors only say how these years differ from the rest.
        by_drift = matrix_product(slope, factors.broad)[..., None] * (window - whole.shares[self._areas])
        by_year_effect = slope.sum(axis=0) * (window[:, None, None] - whole.national_shares)
        return LinearisedFigure(value, slope, by_drift.reshape(shape), by_year_effect)

    def estimate(self, figure: LinearisedFigure) -> _Estimate:
        """Return a life expectancy, or a change in one, with its variance."""
        drift = self.drift.variance(figure.by_drift)
        drift += self._residual_variance(figure, np.add(*self._whole.factors.residual_walk))
        return self._with_variance(figure, self.baseline.variance(figure.by_baseline), drift)

    def shared_estimate(self, figure: LinearisedFigure) -> _Estimate:
        """Return a life expectancy with only the part of its variance that an area shares with other areas.

        It comes from error in the rates of the nation and of the area's parent, such as its district.
        """
        drift = self.drift.shared_variance(figure.by_drift)
        drift += self._residual_variance(figure, self._whole.factors.residual_walk[1])
        return self._with_variance(figure, self.baseline.shared_variance(figure.by_baseline), drift)

    def _residual_variance(self, figure: LinearisedFigure, covariance: Floats) -> Floats:
        """Return the variance that short-term movements in death rates add to a life expectancy or a change in one.

        The smooth fitted trend cannot follow these movements, whose covariance matrix is `covariance`. They count in
        proportion to the weight that an area's fitted rates give to that trend, rather than to each year's own
        deaths.
        """
        weights = figure.by_drift * self.drift.curve_weight
        return np.maximum(np.vecdot(weights, matrix_product(weights, covariance)), 0)

    def _with_variance(self, figure: LinearisedFigure, baseline: Floats, drift: Floats) -> _Estimate:
        """Return `figure` with the sum of its variances from two of the death rates' three factors.

        `baseline` is the variance from the area's rates over all the years, and `drift` that from its departure from
        the national trend. `drift` includes sampling error in the nation's yearly deaths, which is subtracted because
        the variance from the national trend counts it too.
        """
        apart = np.maximum(drift - np.vecdot(figure.by_drift**2, self._whole.national_chance), 0)
        return _Estimate(figure.value, baseline + apart, figure.by_year_effect)
