"""Model how log death rates wander over the years, as a random walk made of a straight line and a few smooth bends.

The walk is fractional: its change over h decades has a variance of h to some power. A power of 1 is an ordinary
random walk, and a power near 2 is a smooth path. The walk varies as much in any one year as in another.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wardlife_kernels.arrays import Floats

MOST_BENDS, YEARS_PER_BEND = 4, 3
"""The limits on the number of smooth bends in a path: the most in all, and the years needed for each."""


@dataclass(frozen=True)
class RandomWalk:
    """A model of how log death rates wander over a number of years, as a straight line and a few smooth bends.

    These approximate a fractional random walk, which is a random walk whose smoothness can be adjusted.
    """

    years: int

    @cached_property
    def shapes(self) -> Floats:
        """The curves over the years whose weighted sum approximates a random walk, as year × curve.

        The first is a straight line, in decades. The rest are the smoothest curves that are orthogonal to a constant
        and to that line.
        """
        curvature = np.diff(np.eye(self.years), 2, axis=0)
        bends = np.linalg.eigh(curvature.T @ curvature)[1][:, 2:] * self.years**0.5
        decades = (np.arange(self.years) - (self.years - 1) / 2) / 10
        return np.column_stack([decades, bends[:, : min(MOST_BENDS, self.years // YEARS_PER_BEND)]])

    def shape_covariance(self, power: Floats) -> Floats:
        """Return the covariance matrix of the weights by which the curves in `shapes` approximate a random walk.

        The weights are fitted by least squares. `power` sets the walk's smoothness, from 0 to 2. Any axes that it has
        come first in the result.
        """
        return np.einsum("...g,gij->...ij", self._by_gap(power), self._pairs_by_gap)

    def residual_covariance(self, power: Floats) -> Floats:
        """Return the covariance of a random walk's short-term movements, which the smooth curves in `shapes` miss.

        The matrix is year × year. `power` sets the walk's smoothness, from 0 to 2. The result is valid only for a
        weighted sum of the years whose weights add up to 0.
        """
        centre = np.eye(self.years) - 1 / self.years
        return (
            centre @ self._by_gap(power)[self._gaps] @ centre
            - self.shapes @ self.shape_covariance(power) @ self.shapes.T
        )

    def _by_gap(self, power: Floats) -> Floats:
        """Return the covariance of the random walk's values in two years that are 0, 1, 2, … years apart.

        `power` sets the walk's smoothness. The result omits a constant, which cancels in any difference between
        years.
        """
        return -((np.arange(self.years) / 10) ** power[..., None]) / 2

    @cached_property
    def _gaps(self) -> np.ndarray:
        return np.abs(np.arange(self.years)[:, None] - np.arange(self.years))

    @cached_property
    def _pairs_by_gap(self) -> Floats:
        """The precomputed matrices from which `shape_covariance` is summed, one for each gap of 0, 1, 2, … years.

        Each is multiplied by the random walk's covariance at that gap. The axes are gap × curve × curve, for the
        curves in `shapes`.
        """
        fit = np.linalg.pinv(self.shapes)
        return fit @ (self._gaps == np.arange(self.years)[:, None, None]) @ fit.T
