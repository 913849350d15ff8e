"""Define the hierarchical model's prior: how, and how much, it expects places' death rates to differ by age.

A place's difference in log death rates is a "curve" that is piecewise linear in age. Its "coefficients" are its
heights at a few ages (the knots) for each sex. A "cell" is one sex and age band. The coefficients' covariance is set
by parameters whose prior is standard normal. The constants here say what one unit of each parameter is worth: they
are loose, and matter only where there are few deaths.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from wardlife_kernels.arrays import Floats

KNOTS = np.array([0, 0.25, 0.5, 0.7, 0.85, 1])
"""The ages at which a curve may bend, as shares of the age that stands for the open band.

They are closer together at the old ages, where most deaths are.
"""
YEARS_INTO_OPEN_BAND = 5
"""How many years above its first age the open-ended band is placed on a curve."""

_PER_LEVEL = len(KNOTS) + 3
"""The number of variance parameters for the areas' curves, and again for the parents'.

They are the overall size, the contrast between the sexes, the decay of correlation over age and across the sexes, and
then the step in size between each pair of adjacent knots.
"""
_ROUGHNESS = slice(2 * _PER_LEVEL, 2 * _PER_LEVEL + 2)
"""The positions of the two parameters for a cell's own departure from its curve: in closed bands and the open band."""


class Variances(NamedTuple):
    """The variances that say how much log death rates differ between places in the hierarchical model.

    The class also holds other values of the same shape, such as the variances' derivatives. Both arrays may have
    extra leading axes.
    """

    curves: Floats
    """The covariance of a curve's coefficients, as level × coefficient × coefficient.

    The levels are the area, the parent, and then each covariate's effect.
    """
    cells: Floats
    """The variance of each cell's (sex and age band's) independent departure from its area's curve.

    This departure lets a large area follow its own deaths.
    """

    def flat(self) -> Floats:
        """Return all the variances as one vector: the entries of `curves`, and then those of `cells`.

        Any extra leading axes are kept.
        """
        return np.concatenate([self.curves.reshape(*self.cells.shape[:-1], -1), self.cells], axis=-1)


class CurveFamily(Protocol):
    """The interface for a model's assumptions (its prior) about how places' log death rates differ.

    It gives the shapes that the differences may take, and their variances. `Curves` implements it for differences
    over age, and `Drift` for differences over time.
    """

    @property
    def parameters(self) -> int:
        """The number of fitted parameters that set how much places' death rates vary."""

    @property
    def basis(self) -> Floats:
        """The matrix that expands a few coefficients into a smooth curve of an area's log death rates.

        It has a column for each coefficient, and a row for each rate, such as that of one sex and age band.
        """

    @property
    def national_penalty(self) -> Floats:
        """The penalty matrix that steadies the fitted national log death rates where deaths are few.

        It is the inverse covariance (precision) of their prior, with a row and a column for each rate.
        """

    def variances(self, parameters: Floats) -> Variances:
        """Convert a vector of the model's parameters to the variances of log death rates between places."""


@dataclass(frozen=True)
class Curves:
    """The model's assumption (its prior) that places' log death rates differ by a smooth curve over age.

    There is one curve for each sex, made of straight lines between a few fixed ages.
    """

    ages: tuple[int, ...]
    sexes: int
    """The number of sexes that are fitted together."""
    covariates: int
    """The number of covariates."""

    @property
    def parameters(self) -> int:
        """The number of parameters that set the model's variances.

        They cover the areas' curves, the parents' curves, each single rate's departure from its curve, and each
        covariate.
        """
        return _ROUGHNESS.stop + self.covariates

    @cached_property
    def basis(self) -> Floats:
        """The matrix that interpolates a curve from its heights at a few fixed ages to every age band.

        It has a row for each sex and age band, and a column for each sex and fixed age.
        """
        starts = np.array(self.ages, dtype=np.float64)
        middles = np.append((starts[:-1] + starts[1:]) / 2, starts[-1] + YEARS_INTO_OPEN_BAND)
        tents = [np.interp(middles / middles[-1], KNOTS, peak) for peak in np.eye(len(KNOTS))]
        return np.kron(np.eye(self.sexes), np.column_stack(tents))

    @cached_property
    def national_penalty(self) -> Floats:
        """The penalty matrix that discourages jumps in the national log death rate from one age band to the next.

        The penalty is weak, and gives a rate to a band in which nobody died. It is the inverse covariance of a random
        walk over age, with a row and a column for each sex and age band.
        """
        steps = np.diff(np.eye(len(self.ages)), axis=0)
        steps[0] /= 3  # Rates fall steeply after infancy.
        return np.kron(np.eye(self.sexes), steps.T @ steps).astype(np.float64)

    def variances(self, parameters: Floats) -> Variances:
        """Convert a vector of the model's parameters to the variances of log death rates between places.

        `parameters` may have extra leading axes.
        """
        area = parameters[..., :_PER_LEVEL]
        # Parents tend to differ at the same ages as areas do, though not by the same amount.
        parent = 0.8 * area + 0.6 * parameters[..., _PER_LEVEL : 2 * _PER_LEVEL]
        parent[..., 0] = parameters[..., _PER_LEVEL]
        levels = [self._covariance(area), self._covariance(parent)]
        typical = self._covariance(np.zeros(_PER_LEVEL))
        for size in np.moveaxis(parameters[..., _ROUGHNESS.stop :], -1, 0):
            levels.append(np.exp(2 * (size - 0.5))[..., None, None] * typical)

        closed, last = np.moveaxis(parameters[..., _ROUGHNESS], -1, 0)
        is_open = np.tile(np.array(self.ages) == self.ages[-1], self.sexes)
        smooth = np.einsum("...h,ch->...c", self._spread(area), self.basis)
        cells = 0.3 * smooth * np.exp(np.where(is_open, last[..., None], closed[..., None]))
        return Variances(np.stack(levels, axis=-3), cells**2)

    def _spread(self, level: Floats) -> Floats:
        """Return the standard deviation of log death rates between places, for each sex at each age in `KNOTS`.

        `level` holds the variance parameters of the areas or of their parents. The result is near 0.1, and changes
        gradually with age.
        """
        size, contrast, steps = level[..., :1], level[..., 1:2], level[..., 4:]
        drift = np.cumulative_sum(0.5 * steps, axis=-1, include_initial=True)
        by_age = np.log(0.1) + size + drift - drift[..., 3:5].mean(axis=-1, keepdims=True)
        sides = np.arange(self.sexes) - (self.sexes - 1) / 2
        return np.exp(np.concatenate([by_age + 0.25 * side * contrast for side in sides], axis=-1))

    def _covariance(self, level: Floats) -> Floats:
        """Return the covariance matrix of a place's differences in log death rates, over the sexes and `KNOTS` ages.

        `level` holds the variance parameters of the areas or of their parents. Correlation decays with the gap in
        age, and is lower between the sexes.
        """
        knot, sex = np.tile(KNOTS, self.sexes), np.repeat(np.arange(self.sexes), len(KNOTS))
        across_life = np.exp(1.5 * level[..., 2, None, None])
        across_sexes = 0.2 * np.exp(1.5 * level[..., 3, None, None])
        age_gap, other_sex = np.abs(knot - knot[:, None]), sex != sex[:, None]
        correlation = np.exp(-across_life * age_gap - across_sexes * other_sex)
        spread = self._spread(level)
        # The small addition to the diagonal keeps the matrix safe to invert when correlations are near 1.
        return spread[..., :, None] * spread[..., None, :] * (correlation + 1e-4 * np.eye(len(knot)))
