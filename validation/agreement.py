"""The types that describe a comparison of wardlife's figures with published ones."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from wardlife_kernels.arrays import Floats

FIGURE_AND_LIMITS = {"life_expectancy": "Life expectancy", "lower": "Lower limit", "upper": "Upper limit"}
"""The columns of life expectancy and its confidence limits, each with the name under which it is printed."""


@dataclass(frozen=True)
class Agreement:
    """A set of published figures, wardlife's figures for the same things, and how far apart the two may be."""

    name: str
    labels: Sequence[str]
    """What each figure is for, such as an area or an age, for use in messages."""
    ours: ArrayLike
    published: ArrayLike
    tolerance: float
    unit: Literal["years", "%", ""] = "years"
    """The unit of `tolerance`, `known_gap` and `gaps`: years, per cent of the published figure, or none for a rate."""
    known_gap: float = 0
    """The largest gap allowed for a comparison that is known to miss `tolerance`, or 0 for any other comparison.

    docs/explanation/validation.md records each such comparison, or links to the page that does, with the reason.
    """

    @property
    def gaps(self) -> Floats:
        """Each of our figures minus the published one, in `unit`. The gap is infinite where either is missing."""
        ours, published = np.array([self.ours, self.published], dtype=np.float64)
        scaled = 100 * (ours / published - 1) if self.unit == "%" else ours - published
        return np.where(np.isnan(scaled), np.inf, scaled)

    @property
    def failures(self) -> list[int]:
        """The indices of the figures whose gap is larger than both the tolerance and the known gap."""
        return np.flatnonzero(np.abs(self.gaps) > max(self.tolerance, self.known_gap)).tolist()

    @property
    def verdict(self) -> Literal["agrees", "differs", "FAILED"]:
        """The outcome of the comparison, in one word.

        `agrees` means that every gap is within the tolerance, and `differs` that some are only within the known gap.
        `FAILED` means that a gap is beyond both, or that there was nothing to compare.
        """
        if self.failures or not len(self.labels):
            return "FAILED"
        return "differs" if (np.abs(self.gaps) > self.tolerance).any() else "agrees"

    def describe(self, position: int) -> str:
        """Return a line of text that gives our figure and the published one at index `position`."""
        ours, published = (np.asarray(values)[position] for values in (self.ours, self.published))
        return f"{self.labels[position]}: ours {ours:.6g}, published {published:.6g}"


@dataclass(frozen=True)
class PublishedSource:
    """A publication whose figures wardlife is checked against, with the function that makes the comparisons."""

    title: str
    files: tuple[str, ...]
    """The data files that the comparisons need, as paths within the folder of reference data."""
    publisher: str
    """Who publishes the data and where to get it. This is printed if the files are missing."""
    compare: Callable[[Path], Iterable[Agreement]]
    """The function that makes the comparisons, given the folder of reference data."""
