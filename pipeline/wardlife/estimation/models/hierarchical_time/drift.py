"""The paths along which places drift from the nation over the years, and how far they may.

A cell is a sex, a broad age and a year. Each sex and broad age has a level and a straight slope of its own, and the
sexes share a few slow bends. As in `hierarchical.curves`, the parameters are standard normal before the data is seen,
and the constants say what one unit of each is worth.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wardlife.estimation.models.hierarchical.curves import Variances
from wardlife_kernels.arrays import Floats

BROAD_AGES = np.array([0, 60, 80])
MOST_BENDS, YEARS_PER_BEND = 4, 3

_LEVEL = 0.25
"""The standard deviation of a level. It is wide, so that drift is learned from the differences between years alone."""
_SLOPE = np.array([0.06, 0.04, 0.03])
"""That of the change in a log rate over ten years, at each broad age."""
_BEND_YEARS = 10
"""A bend that takes this long to turn is expected to be about a third as large as such a change."""
_PASSING = 0.02
"""That of one year's departure from the path."""

(
    _AREA,
    _PARENT,
    _AREA_BENDS,
    _PARENT_BENDS,
    _SMOOTHNESS,
    _YOUNG,
    _OLD,
    _ACROSS_AGES,
    _ACROSS_SEXES,
    _CONTRAST,
) = range(10)
_YEARLY, _COVARIATES = 10, 11


@dataclass(frozen=True)
class Drift:
    sexes: int
    ages: int
    """How many of `BROAD_AGES` there are."""
    years: int
    covariates: int

    @property
    def parameters(self) -> int:
        return _COVARIATES + self.covariates

    @cached_property
    def _bends(self) -> tuple[Floats, Floats]:
        """Year × bend, the smoothest that are neither a level nor a slope; and the years that each takes to turn."""
        curvature = np.diff(np.eye(self.years), 2, axis=0)
        roughness, shapes = np.linalg.eigh(curvature.T @ curvature)
        kept = slice(2, 2 + min(MOST_BENDS, self.years // YEARS_PER_BEND))
        return shapes[:, kept] * self.years**0.5, np.pi / roughness[kept] ** 0.25

    @cached_property
    def basis(self) -> Floats:
        """Cell × height. The heights are the levels, the slopes and then the bends."""
        decades = (np.arange(self.years) - (self.years - 1) / 2) / 10
        own, shared = np.eye(self.sexes * self.ages), np.tile(np.eye(self.ages), (self.sexes, 1))
        parts = [np.kron(own, np.ones((self.years, 1))), np.kron(own, decades[:, None])]
        return np.hstack([*parts, np.kron(shared, self._bends[0])])

    @cached_property
    def national_penalty(self) -> Floats:
        """Each year is free of the others, so that a shock stays whole. This only steadies a cell with no deaths."""
        return np.eye(len(self.basis))

    def variances(self, parameters: Floats) -> Variances:
        """`parameters` may have leading dimensions."""
        named = np.moveaxis(parameters, -1, 0)
        levels = [
            self._covariance(named, named[_AREA], named[_AREA_BENDS]),
            self._covariance(
                named, named[_PARENT] - 0.3, 0.8 * named[_AREA_BENDS] + 0.6 * named[_PARENT_BENDS]
            ),
            *(self._covariance(named, size - 0.7, named[_AREA_BENDS]) for size in named[_COVARIATES:]),
        ]
        yearly = (_PASSING * np.exp(named[_YEARLY, ..., None])) ** 2
        return Variances(np.stack(levels, axis=-3), yearly * np.ones(len(self.basis)))

    def _covariance(self, named: Floats, size: Floats, bendiness: Floats) -> Floats:
        age, sex = np.tile(np.arange(self.ages), self.sexes), np.repeat(np.arange(self.sexes), self.ages)
        by_age = np.stack([0.4 * named[_YOUNG], np.zeros_like(size), 0.4 * named[_OLD]], axis=-1)
        spread = (_SLOPE * np.exp(0.6 * size[..., None] + by_age))[..., : self.ages]
        fading = 0.3 * np.exp(1.5 * named[_ACROSS_AGES, ..., None, None]) * np.abs(age - age[:, None])
        apart = 0.2 * np.exp(1.5 * named[_ACROSS_SEXES, ..., None, None]) * (sex != sex[:, None])
        of_slopes = spread[..., age] * np.exp(0.25 * named[_CONTRAST, ..., None] * (sex - sex.mean()))
        slopes = _scaled(np.exp(-fading - apart), of_slopes)

        # A random walk's bends grow in step with their length, and those of a wandering slope with its square.
        power = 1.5 + 0.5 * named[_SMOOTHNESS, ..., None]
        lengths, turns = self._bends[1] / _BEND_YEARS, self.years / _BEND_YEARS
        of_bends = 0.3 * np.exp(0.7 * bendiness[..., None]) * lengths**power / turns**0.5
        ages = _scaled(np.exp(-fading[..., : self.ages, : self.ages]), spread)
        bends = np.einsum("...ab,...k,kl->...akbl", ages, of_bends**2, np.eye(len(lengths)))

        each, heights = len(age), self.basis.shape[1]
        whole = np.zeros((*size.shape, heights, heights))
        whole[..., :each, :each] = _LEVEL**2 * np.eye(each)
        whole[..., each : 2 * each, each : 2 * each] = slopes
        whole[..., 2 * each :, 2 * each :] = bends.reshape(*size.shape, *[heights - 2 * each] * 2)
        return whole


def _scaled(correlation: Floats, spread: Floats) -> Floats:
    """The small addition keeps the matrix safe to invert when everything moves together."""
    return spread[..., :, None] * spread[..., None, :] * (correlation + 1e-4 * np.eye(spread.shape[-1]))
