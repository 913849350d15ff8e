"""The curves by which areas differ, and how much they may differ.

A cell is a sex and a band. A curve has a height at each of a few ages for each sex, and runs straight between
them. Its covariance is set by parameters that are standard normal before the data is seen. The constants here
say what one unit of each is worth: they are loose, and count only where there are few deaths.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from wardlife_kernels.arrays import Floats

KNOTS = np.array([0, 0.25, 0.5, 0.7, 0.85, 1])
"""As shares of the open band's age. They close up where the deaths are."""
YEARS_INTO_OPEN_BAND = 5

_PER_LEVEL = len(KNOTS) + 3
_ROUGHNESS = slice(2 * _PER_LEVEL, 2 * _PER_LEVEL + 2)


class Variances(NamedTuple):
    """Covariances of log rates, or anything of that shape. Leading dimensions are allowed."""

    curves: Floats
    """Level × height × height. The levels are area, parent, and then each covariate's effect."""
    cells: Floats
    """How far each cell strays from its area's curve. This frees a large area to follow its own deaths."""

    def flat(self) -> Floats:
        return np.concatenate([self.curves.reshape(*self.cells.shape[:-1], -1), self.cells], axis=-1)


class Shapes(Protocol):
    """What a fit needs to know of the ways in which places differ. `Curves` describes each member."""

    @property
    def parameters(self) -> int: ...
    @property
    def basis(self) -> Floats: ...
    @property
    def national_penalty(self) -> Floats: ...
    def variances(self, parameters: Floats) -> Variances: ...


@dataclass(frozen=True)
class Curves:
    ages: tuple[int, ...]
    sexes: int
    covariates: int

    @property
    def parameters(self) -> int:
        return _ROUGHNESS.stop + self.covariates

    @cached_property
    def basis(self) -> Floats:
        """Cell × height."""
        starts = np.array(self.ages, dtype=np.float64)
        middles = np.append((starts[:-1] + starts[1:]) / 2, starts[-1] + YEARS_INTO_OPEN_BAND)
        tents = [np.interp(middles / middles[-1], KNOTS, peak) for peak in np.eye(len(KNOTS))]
        return np.kron(np.eye(self.sexes), np.column_stack(tents))

    @cached_property
    def national_penalty(self) -> Floats:
        """Cell × cell: the precision of a loose random walk over age, for bands in which nobody died."""
        steps = np.diff(np.eye(len(self.ages)), axis=0)
        steps[0] /= 3  # Rates fall steeply after infancy.
        return np.kron(np.eye(self.sexes), steps.T @ steps).astype(np.float64)

    def variances(self, parameters: Floats) -> Variances:
        """`parameters` may have leading dimensions."""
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
        """The standard deviation of each height: near 0.1, and drifting from one knot to the next."""
        size, contrast, steps = level[..., :1], level[..., 1:2], level[..., 4:]
        drift = np.cumulative_sum(0.5 * steps, axis=-1, include_initial=True)
        by_age = np.log(0.1) + size + drift - drift[..., 3:5].mean(axis=-1, keepdims=True)
        sides = np.arange(self.sexes) - (self.sexes - 1) / 2
        return np.exp(np.concatenate([by_age + 0.25 * side * contrast for side in sides], axis=-1))

    def _covariance(self, level: Floats) -> Floats:
        """Correlation fades with the gap in age, and across the sexes."""
        knot, sex = np.tile(KNOTS, self.sexes), np.repeat(np.arange(self.sexes), len(KNOTS))
        across_life = np.exp(1.5 * level[..., 2, None, None])
        across_sexes = 0.2 * np.exp(1.5 * level[..., 3, None, None])
        correlation = np.exp(
            -across_life * np.abs(knot - knot[:, None]) - across_sexes * (sex != sex[:, None])
        )
        spread = self._spread(level)
        # The small addition keeps the matrix safe to invert when everything moves together.
        return spread[..., :, None] * spread[..., None, :] * (correlation + 1e-4 * np.eye(len(knot)))
