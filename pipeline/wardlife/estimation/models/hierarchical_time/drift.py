"""The paths along which places drift from the nation over the years, and how far they may.

A cell is a sex, a broad age and a year. Each sex and broad age has a level and a steady slope of its own, and the
sexes wander together about it. As in `hierarchical.curves`, the parameters are standard normal before the data is
seen, and the constants say what one unit of each is worth.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wardlife.estimation.models.hierarchical.curves import Variances
from wardlife.estimation.models.hierarchical_time.wandering import Wandering
from wardlife_kernels.arrays import Floats

BROAD_AGES = np.array([0, 60, 80])

_LEVEL = 0.25
"""The standard deviation of a level. It is wide, so that drift is learned from the differences between years alone."""
_DECADE = np.array([0.06, 0.04, 0.03])
"""That of the change in a log rate over ten years, at each broad age: by its slope, and as much again by wandering."""
_PASSING = 0.02
"""That of one year's departure from the path."""


class _Parameters(NamedTuple):
    """One for the size of each covariate's effect follows these."""

    area: Floats
    parent: Floats
    area_wander: Floats
    parent_wander: Floats
    smoothness: Floats
    young: Floats
    old: Floats
    ages_apart: Floats
    sexes_apart: Floats
    contrast: Floats
    passing: Floats

    @property
    def power(self) -> Floats:
        return 2 / (1 + np.exp(-0.7 * self.smoothness))


_SHARED = len(_Parameters._fields)


@dataclass(frozen=True)
class Drift:
    sexes: int
    ages: int
    """How many of `BROAD_AGES` there are."""
    years: int
    covariates: int

    @property
    def parameters(self) -> int:
        return _SHARED + self.covariates

    @cached_property
    def basis(self) -> Floats:
        """Cell × height. The heights are the levels, the slopes and then the bends."""
        own, shared = np.eye(self.sexes * self.ages), np.tile(np.eye(self.ages), (self.sexes, 1))
        slope, bends = np.hsplit(self._wandering.shapes, [1])
        return np.hstack([np.kron(own, np.ones_like(slope)), np.kron(own, slope), np.kron(shared, bends)])

    @cached_property
    def national_penalty(self) -> Floats:
        """Each year is free of the others. This only steadies a cell with no deaths."""
        return np.eye(len(self.basis))

    def variances(self, parameters: Floats) -> Variances:
        """`parameters` may have leading dimensions."""
        named, sizes = _levels(parameters)
        passing = (_PASSING * np.exp(named.passing[..., None])) ** 2
        levels = [self._covariance(named, *each) for each in sizes]
        return Variances(np.stack(levels, axis=-3), passing * np.ones(len(self.basis)))

    def too_quick_to_follow(self, parameters: Floats) -> list[Floats]:
        """For areas and for parents, one sex's cell × cell: the covariance of the wandering that no bend can show."""
        named, sizes = _levels(parameters)
        left_over = self._wandering.left_over(named.power)
        return [np.kron(self._wander_by_age(named, *each), left_over).astype(float) for each in sizes[:2]]

    @cached_property
    def _wandering(self) -> Wandering:
        return Wandering(self.years)

    def _covariance(self, named: _Parameters, size: Floats, wander: Floats) -> Floats:
        age, sex = np.tile(np.arange(self.ages), self.sexes), np.repeat(np.arange(self.sexes), self.ages)
        spread, correlation = self._by_age(named, size)
        apart = 0.2 * np.exp(1.5 * named.sexes_apart[..., None, None]) * (sex != sex[:, None])
        of_slopes = spread[..., age] * np.exp(0.25 * named.contrast[..., None] * (sex - sex.mean()))
        slopes = _scaled(correlation[..., age[:, None], age] * np.exp(-apart), of_slopes)

        # The age and the shape of each height after the levels.
        each, bends = len(age), self._wandering.shapes.shape[1] - 1
        age = np.concatenate([age, np.repeat(np.arange(self.ages), bends)])
        shape = np.concatenate([np.zeros(each, int), np.tile(np.arange(1, bends + 1), self.ages)])
        by_age, by_shape = self._wander_by_age(named, size, wander), self._wandering.of_shapes(named.power)

        whole = np.zeros((*size.shape, each + len(age), each + len(age)))
        whole[..., :each, :each] = _LEVEL**2 * np.eye(each)
        whole[..., each:, each:] = by_age[..., age[:, None], age] * by_shape[..., shape[:, None], shape]
        whole[..., each : 2 * each, each : 2 * each] += slopes
        return whole

    def _by_age(self, named: _Parameters, size: Floats) -> tuple[Floats, Floats]:
        """The standard deviation of each broad age's slope, and their correlation."""
        shifts = 0.4 * np.stack([named.young, np.zeros_like(size), named.old], axis=-1)
        gaps = np.abs(np.arange(self.ages)[:, None] - np.arange(self.ages))
        spread = _DECADE * np.exp(0.6 * size[..., None] + shifts)
        return spread[..., : self.ages], np.exp(-0.3 * np.exp(1.5 * named.ages_apart[..., None, None]) * gaps)

    def _wander_by_age(self, named: _Parameters, size: Floats, wander: Floats) -> Floats:
        spread, correlation = self._by_age(named, size)
        return _scaled(correlation, spread * np.exp(0.7 * wander[..., None]))


def _levels(parameters: Floats) -> tuple[_Parameters, list[tuple[Floats, Floats]]]:
    """By name; and the size of the drift and of its wandering for areas, for parents and for each covariate."""
    values = np.moveaxis(parameters, -1, 0)
    named = _Parameters(*values[:_SHARED])
    parents = named.parent - 0.3, 0.8 * named.area_wander + 0.6 * named.parent_wander
    covariates = ((size - 0.7, named.area_wander) for size in values[_SHARED:])
    return named, [(named.area, named.area_wander), parents, *covariates]


def _scaled(correlation: Floats, spread: Floats) -> Floats:
    """The small addition keeps the matrix safe to invert when everything moves together."""
    return spread[..., :, None] * spread[..., None, :] * (correlation + 1e-4 * np.eye(spread.shape[-1]))
