"""Approximate a random walk over the years by a slope and a few smooth bends, and give their covariance.

The walk is fractional: its change over h decades has a variance of h to some power. A power of 1 is an ordinary random
walk, and a power near 2 is a smooth path. The walk varies as much in any one year as in another.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wardlife_kernels.arrays import Floats

MOST_BENDS, YEARS_PER_BEND = 4, 3
"""The limits on the number of smooth bends in a path: the most in all, and the years needed for each."""


@dataclass(frozen=True)
class RandomWalk:
    """A fractional random walk over a number of years, represented by a slope and a few smooth bends."""

    years: int

    @cached_property
    def shapes(self) -> Floats:
        """The basis of the walk, as year × shape.

        The first shape is a straight line, in decades. The rest are the smoothest curves that are orthogonal to a level
        and a slope.
        """
        curvature = np.diff(np.eye(self.years), 2, axis=0)
        bends = np.linalg.eigh(curvature.T @ curvature)[1][:, 2:] * self.years**0.5
        decades = (np.arange(self.years) - (self.years - 1) / 2) / 10
        return np.column_stack([decades, bends[:, : min(MOST_BENDS, self.years // YEARS_PER_BEND)]])

    def shape_covariance(self, power: Floats) -> Floats:
        """Return the covariance matrix of the shapes' coefficients, when they are fitted to the walk by least squares.

        `power` is the walk's exponent. Any axes that it has come first in the result.
        """
        return np.einsum("...g,gij->...ij", self._by_gap(power), self._pairs_by_gap)

    def residual_covariance(self, power: Floats) -> Floats:
        """Return the part of the walk's covariance that its slope and smooth curves do not capture, as year × year.

        `power` is the walk's exponent. The result is valid only for a weighted sum of the years whose weights add up
        to 0.
        """
        centre = np.eye(self.years) - 1 / self.years
        return (
            centre @ self._by_gap(power)[self._gaps] @ centre
            - self.shapes @ self.shape_covariance(power) @ self.shapes.T
        )

    def _by_gap(self, power: Floats) -> Floats:
        """Return the covariance of two years that are 0, 1, 2, … years apart.

        It omits a constant, on which no difference between years depends.
        """
        return -((np.arange(self.years) / 10) ** power[..., None]) / 2

    @cached_property
    def _gaps(self) -> np.ndarray:
        return np.abs(np.arange(self.years)[:, None] - np.arange(self.years))

    @cached_property
    def _pairs_by_gap(self) -> Floats:
        """The linear map from the walk's covariance at each lag in years to its coefficients' covariance matrix.

        The coefficients are those of the basis functions in `shapes`. The axes are lag × basis function × basis
        function.
        """
        fit = np.linalg.pinv(self.shapes)
        return fit @ (self._gaps == np.arange(self.years)[:, None, None]) @ fit.T
