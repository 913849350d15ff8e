"""Define the model's assumptions (its prior) about drift: how a place's death rates move away from the nation's.

A "cell" is one combination of sex, broad age group and year. Each sex and age group has its own level and steady
slope, and the sexes share a random walk about that line. Together these make a "path". As in `hierarchical.curves`,
each parameter has a standard normal prior, and the constants here convert the parameters to real scales.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wardlife.estimation.models.hierarchical.curves import Variances
from wardlife.estimation.models.hierarchical_time.random_walk import RandomWalk
from wardlife_kernels.arrays import Floats

BROAD_AGES = np.array([0, 60, 80])
"""The first age of each broad age group. All the age bands in one group drift together."""

_LEVEL_SD = 0.25
"""The prior standard deviation of a place's level of log rates.

It is wide, so that drift is learned from the differences between years alone.
"""
_DECADE_SD = np.array([0.06, 0.04, 0.03])
"""The typical standard deviation of the drift in a log rate over ten years, in each broad age group.

The steady slope gives this much, and the random walk as much again.
"""
_YEARLY_SD = 0.02
"""The typical standard deviation of a single year's independent departure from a place's path of log rates."""


class _Parameters(NamedTuple):
    """The parameters that set how much, and how smoothly, places' death rates depart from the national trend.

    These named ones come first in the vector of parameters, which then has one more for each covariate.
    """

    area: Floats
    """The size of the areas' drift. `parent` is the same for parents."""
    parent: Floats
    area_walk: Floats
    """The size of the areas' random walk relative to their slopes. `parent_walk` adjusts this for parents."""
    parent_walk: Floats
    smoothness: Floats
    young: Floats
    """The size of drift in the youngest age group relative to the middle one. `old` is the same for the oldest."""
    old: Floats
    ages_apart: Floats
    """How quickly correlation decays between age groups. `sexes_apart` is the same between the sexes' slopes."""
    sexes_apart: Floats
    contrast: Floats
    """How much more one sex's slopes vary than the other's."""
    yearly: Floats
    """The size of a single year's independent departure from the path."""

    @property
    def power(self) -> Floats:
        """How smoothly a place's death rates wander over the years, from 0 to 2.

        It is the exponent of a random walk: 1 is an ordinary random walk, and near 2 is a smooth path.
        """
        return 2 / (1 + np.exp(-0.7 * self.smoothness))


_SHARED = len(_Parameters._fields)


@dataclass(frozen=True)
class Drift:
    """The model's assumptions (its prior) about how places' log death rates move away from the nation's over time.

    It implements `CurveFamily`, with one rate for each sex, broad age group and year. Each field is a count.
    """

    sexes: int
    ages: int
    """The number of the groups of `BROAD_AGES` that the counts cover."""
    years: int
    covariates: int

    @property
    def parameters(self) -> int:
        """The number of fitted parameters that set how much places' trends vary, including one for each covariate."""
        return _SHARED + self.covariates

    @cached_property
    def basis(self) -> Floats:
        """The design matrix that turns the coefficients of a place's trend into its log death rates.

        It has a row for each sex, age group and year, and a column for each coefficient: the levels, the slopes, and
        then the smooth curves that approximate the random walk.
        """
        own, shared = np.eye(self.sexes * self.ages), np.tile(np.eye(self.ages), (self.sexes, 1))
        slope, bends = np.hsplit(self._walk.shapes, [1])
        return np.hstack([np.kron(own, np.ones_like(slope)), np.kron(own, slope), np.kron(shared, bends)])

    @cached_property
    def national_penalty(self) -> Floats:
        """The penalty matrix that keeps a national log death rate finite in a year when its group has no deaths.

        It is the identity, with a row for each sex, age group and year. As the inverse covariance of a prior, it
        treats each year as independent of the others.
        """
        return np.eye(len(self.basis))

    def variances(self, parameters: Floats) -> Variances:
        """Convert a vector of the model's parameters to the variances of places' trends in log death rates.

        `parameters` may have extra leading axes.
        """
        named, sizes = _levels(parameters)
        yearly = (_YEARLY_SD * np.exp(named.yearly[..., None])) ** 2
        levels = [self._covariance(named, *each) for each in sizes]
        return Variances(np.stack(levels, axis=-3), yearly * np.ones(len(self.basis)))

    def residual_covariances(self, parameters: Floats) -> list[Floats]:
        """Return the covariance of the short-term movements in log death rates that a smooth fitted trend leaves out.

        There is one matrix for areas and one for their parents. Each has a row and a column for every combination of
        broad age group and year.
        """
        named, sizes = _levels(parameters)
        residual = self._walk.residual_covariance(named.power)
        return [np.kron(self._walk_by_age(named, *each), residual).astype(float) for each in sizes[:2]]

    @cached_property
    def _walk(self) -> RandomWalk:
        return RandomWalk(self.years)

    def _covariance(self, named: _Parameters, size: Floats, walk: Floats) -> Floats:
        """Return the prior covariance matrix of the coefficients of a place's trend in log death rates.

        `size` sets how far trends depart from the nation's, and `walk` how large the random walk is relative to the
        steady slope.
        """
        age, sex = np.tile(np.arange(self.ages), self.sexes), np.repeat(np.arange(self.sexes), self.ages)
        spread, correlation = self._by_age(named, size)
        apart = 0.2 * np.exp(1.5 * named.sexes_apart[..., None, None]) * (sex != sex[:, None])
        of_slopes = spread[..., age] * np.exp(0.25 * named.contrast[..., None] * (sex - sex.mean()))
        slopes = _scaled(correlation[..., age[:, None], age] * np.exp(-apart), of_slopes)

        # The age group and the shape of each coefficient after the levels.
        each, bends = len(age), self._walk.shapes.shape[1] - 1
        age = np.concatenate([age, np.repeat(np.arange(self.ages), bends)])
        shape = np.concatenate([np.zeros(each, int), np.tile(np.arange(1, bends + 1), self.ages)])
        by_age, by_shape = self._walk_by_age(named, size, walk), self._walk.shape_covariance(named.power)

        whole = np.zeros((*size.shape, each + len(age), each + len(age)))
        whole[..., :each, :each] = _LEVEL_SD**2 * np.eye(each)
        whole[..., each:, each:] = by_age[..., age[:, None], age] * by_shape[..., shape[:, None], shape]
        whole[..., each : 2 * each, each : 2 * each] += slopes
        return whole

    def _by_age(self, named: _Parameters, size: Floats) -> tuple[Floats, Floats]:
        """Return how much places' trends in log death rates vary in each broad age group, and how they correlate.

        The results are the standard deviation of the change per decade in each group, and the groups' correlation
        matrix.
        """
        shifts = 0.4 * np.stack([named.young, np.zeros_like(size), named.old], axis=-1)
        gaps = np.abs(np.arange(self.ages)[:, None] - np.arange(self.ages))
        spread = _DECADE_SD * np.exp(0.6 * size[..., None] + shifts)
        return spread[..., : self.ages], np.exp(-0.3 * np.exp(1.5 * named.ages_apart[..., None, None]) * gaps)

    def _walk_by_age(self, named: _Parameters, size: Floats, walk: Floats) -> Floats:
        """Return the covariance, between broad age groups, of how a place's log death rates wander from their trend."""
        spread, correlation = self._by_age(named, size)
        return _scaled(correlation, spread * np.exp(0.7 * walk[..., None]))


def _levels(parameters: Floats) -> tuple[_Parameters, list[tuple[Floats, Floats]]]:
    """Unpack the vector of parameters that set how much places' trends in death rates vary.

    The result is the named parameters, and one pair of values each for areas, their parents and every covariate. The
    first of a pair sets how far trends depart from the nation's. The second sets how much of that is random
    wandering, relative to steady change.
    """
    values = np.moveaxis(parameters, -1, 0)
    named = _Parameters(*values[:_SHARED])
    parents = named.parent - 0.3, 0.8 * named.area_walk + 0.6 * named.parent_walk
    covariates = ((size - 0.7, named.area_walk) for size in values[_SHARED:])
    return named, [(named.area, named.area_walk), parents, *covariates]


def _scaled(correlation: Floats, spread: Floats) -> Floats:
    """Return the covariance matrix that has this correlation and these standard deviations.

    A small addition to the diagonal keeps the matrix safe to invert when the correlations are near 1.
    """
    return spread[..., :, None] * spread[..., None, :] * (correlation + 1e-4 * np.eye(spread.shape[-1]))
