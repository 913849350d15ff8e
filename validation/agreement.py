"""One set of published figures, ours beside them, and how far apart they may be."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from wardlife_kernels.arrays import Floats


@dataclass(frozen=True)
class Agreement:
    name: str
    places: Sequence[str]
    ours: ArrayLike
    published: ArrayLike
    tolerance: float
    unit: Literal["years", "%", ""] = "years"
    """Of the tolerance. A percentage is of the published figure. Empty for a rate or a ratio."""
    known_gap: float = 0
    """Where `docs/validation.md` records that we miss the tolerance: the gap that must not be passed."""

    @property
    def gaps(self) -> Floats:
        """Ours less published. A figure that is missing is infinitely far away."""
        ours, published = np.array([self.ours, self.published], dtype=np.float64)
        scaled = 100 * (ours / published - 1) if self.unit == "%" else ours - published
        return np.where(np.isnan(scaled), np.inf, scaled)

    @property
    def failures(self) -> list[int]:
        return np.flatnonzero(np.abs(self.gaps) > max(self.tolerance, self.known_gap)).tolist()

    @property
    def verdict(self) -> Literal["agrees", "differs", "FAILED"]:
        if self.failures or not len(self.places):
            return "FAILED"
        return "differs" if (np.abs(self.gaps) > self.tolerance).any() else "agrees"

    def describe(self, position: int) -> str:
        ours, published = (np.asarray(values)[position] for values in (self.ours, self.published))
        return f"{self.places[position]}: ours {ours:.6g}, published {published:.6g}"


@dataclass(frozen=True)
class Reference:
    title: str
    files: tuple[str, ...]
    """In the folder of reference data."""
    publisher: str
    """Who keeps the data, and where."""
    compare: Callable[[Path], Iterable[Agreement]]
    """Given that folder."""
