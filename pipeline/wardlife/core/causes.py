"""Deaths by cause. They lie beside the cube, so that a run without them pays nothing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from wardlife.core.windows import Window
from wardlife_kernels.arrays import Floats

ALL_CAUSES = "all"
OTHER_CAUSES, NOT_STATED = "Other", "Not stated"


@dataclass(frozen=True)
class Causes:
    names: tuple[str, ...]
    """Those with any death, in the order of `in_order`."""
    sexes: tuple[str, ...]
    deaths: Mapping[Window, Floats]
    """Cause × area × sex × band, for each window of the release. The causes add up to the cube's deaths."""

    def select(self, sexes: Sequence[str]) -> Self:
        if tuple(sexes) == self.sexes:
            return self
        kept = [self.sexes.index(sex) for sex in sexes]
        deaths = {window: each[:, :, kept] for window, each in self.deaths.items()}
        return replace(self, sexes=tuple(sexes), deaths=deaths)


def in_order(name: str) -> tuple[bool, str, str]:
    """By the alphabet, with the remainder last."""
    return name.casefold() == OTHER_CAUSES.casefold(), name.casefold(), name
