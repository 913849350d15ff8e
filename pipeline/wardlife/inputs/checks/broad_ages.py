"""The few wide age groups in which a small area has enough deaths to be judged."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wardlife_kernels.arrays import Floats, Ints
from wardlife_kernels.groups import sum_bands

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
        return sum_bands(cube, np.asarray(rates), self.of_band)
