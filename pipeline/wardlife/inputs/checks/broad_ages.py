"""The few wide age groups in which a small area has enough deaths to be judged."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wardlife_kernels.arrays import Floats, Ints

YOUNG, OLD = 45, 65
_CUTS = (5, YOUNG, OLD, 75)


@dataclass(frozen=True)
class BroadAges:
    bands: tuple[int, ...]

    @cached_property
    def ages(self) -> tuple[int, ...]:
        """The first age of each. The open band stands alone."""
        cuts = (min((age for age in self.bands if age >= cut), default=self.bands[-1]) for cut in _CUTS)
        return tuple(sorted({self.bands[0], *cuts, self.bands[-1]}))

    @cached_property
    def of_band(self) -> Ints:
        return np.searchsorted(self.ages, self.bands, side="right") - 1

    def sum(self, cube: Floats, rates: Floats | float = 1) -> Floats:
        """Place × sex × year × broad age, from a cube by band times `rates`, which are sex × year × band."""
        member = self.of_band[:, None] == np.arange(len(self.ages))
        matrices = member * np.broadcast_to(rates, cube.shape[1:])[..., None]
        return np.ascontiguousarray(np.moveaxis(np.moveaxis(cube, 0, 2) @ matrices, 2, 0))
