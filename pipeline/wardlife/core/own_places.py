"""Places that a user defines after a release is made, such as constituencies.

Unlike the places of a level, they may overlap, and may hold a share of an area.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from wardlife_kernels.arrays import Bools, Floats, Ints

QUERY = "query"
"""What the column `level` says of such a place."""


@dataclass(frozen=True, eq=False)
class Extent:
    """The areas that a place covers, with its share of each one's deaths and people."""

    areas: Ints
    """The positions of the areas, in ascending order."""
    shares: Floats

    @classmethod
    def of_whole(cls, areas: Ints) -> Self:
        """Return the extent of a place that holds the whole of each of these areas."""
        return cls(areas, np.ones(len(areas)))

    @cached_property
    def identity(self) -> bytes:
        """A value that is equal for two extents in one release if they have the same areas and shares."""
        return self.areas.astype(np.int64).tobytes() + self.shares.tobytes()

    def digest(self, codes: Sequence[str]) -> str:
        """Return text that identifies the extent in any release. `codes` are those of all the areas."""
        pairs = sorted(zip((codes[area] for area in self.areas), self.shares.tolist(), strict=True))
        return hashlib.sha256(ascii(pairs).encode()).hexdigest()


@dataclass(frozen=True)
class OwnPlaces:
    """Some named places, and the means to add up the areas' values for each."""

    names: Sequence[str]
    extents: Sequence[Extent]
    area_count: int
    """The number of areas in the country."""

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def shares(self) -> Any:
        """A sparse matrix of each place's share of each area, as place × area."""
        from scipy.sparse import csr_array  # Slow to import, and a run does without.

        starts = np.cumsum([0, *(len(each.areas) for each in self.extents)])
        areas = np.concatenate([each.areas for each in self.extents])
        shares = np.concatenate([each.shares for each in self.extents])
        return csr_array((shares, areas, starts), shape=(len(self), self.area_count))

    def sum(self, values: Floats | Bools) -> Floats:
        """Add up each place's shares of the areas' values. The first axis is the area, and then the place."""
        totals = self.shares @ values.reshape(len(values), -1).astype(np.float64)
        return totals.reshape(len(self), *values.shape[1:])

    def overlaps(self) -> Bools:
        """Return whether each two places hold part of the same area, as place × place."""
        holds = self.shares.sign()
        return (holds @ holds.T).toarray() > 0
