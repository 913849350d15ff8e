"""A path over the years, as a slope and a few slow bends, and how these vary when the path is a walk.

The walk's steps over h decades have a variance of h to some power. A power of 1 is a random walk, and one near 2 is
a smooth path. No years wander more than others.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wardlife_kernels.arrays import Floats

MOST_BENDS, YEARS_PER_BEND = 4, 3


@dataclass(frozen=True)
class Wandering:
    years: int

    @cached_property
    def shapes(self) -> Floats:
        """Year × shape: the slope, in decades, and then the smoothest bends that are neither a level nor a slope."""
        curvature = np.diff(np.eye(self.years), 2, axis=0)
        bends = np.linalg.eigh(curvature.T @ curvature)[1][:, 2:] * self.years**0.5
        decades = (np.arange(self.years) - (self.years - 1) / 2) / 10
        return np.column_stack([decades, bends[:, : min(MOST_BENDS, self.years // YEARS_PER_BEND)]])

    def of_shapes(self, power: Floats) -> Floats:
        """Shape × shape: the covariance of the shapes that best fit the walk. `power` may have dimensions."""
        return np.einsum("...g,gij->...ij", self._by_gap(power), self._pairs_by_gap)

    def left_over(self, power: Floats) -> Floats:
        """Year × year: what the walk adds to that, in a sum whose weights come to 0."""
        centre = np.eye(self.years) - 1 / self.years
        return (
            centre @ self._by_gap(power)[self._gaps] @ centre
            - self.shapes @ self.of_shapes(power) @ self.shapes.T
        )

    def _by_gap(self, power: Floats) -> Floats:
        """The covariance of years so far apart, up to a constant that no difference between years depends on."""
        return -((np.arange(self.years) / 10) ** power[..., None]) / 2

    @cached_property
    def _gaps(self) -> np.ndarray:
        return np.abs(np.arange(self.years)[:, None] - np.arange(self.years))

    @cached_property
    def _pairs_by_gap(self) -> Floats:
        fit = np.linalg.pinv(self.shapes)
        return fit @ (self._gaps == np.arange(self.years)[:, None, None]) @ fit.T
