"""Deaths by cause of death.

They are kept apart from the all-cause `Counts`, so that a run without causes spends no time or memory on them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from wardlife.core.language import message
from wardlife.core.windows import Window
from wardlife_kernels.arrays import Floats, Ints

ALL_CAUSES = "all"
"""The name that stands for all causes of death together."""
OTHER_CAUSES, NOT_STATED = message("Other"), message("Not stated")
"""The names for deaths whose cause is in none of the chosen groups, and for deaths whose cause is blank."""


@dataclass(frozen=True)
class Causes:
    """The deaths of every area by cause, sex and age band, added up over each period of years that a figure may use."""

    names: tuple[str, ...]
    """The names of the causes that have at least one death, in alphabetical order with "Other" last."""
    sexes: tuple[str, ...]
    deaths: Mapping[Window, Floats | Ints]
    """For each window of the release, a cause × area × sex × age band array of deaths.

    Summed over causes, it equals the all-cause deaths in `Counts`. Whole numbers may be held in a small integer type
    (see `counts.compacted`).
    """

    def select(self, sexes: Sequence[str]) -> Self:
        """Return these deaths for only the given sexes, in the given order."""
        if tuple(sexes) == self.sexes:
            return self
        kept = [self.sexes.index(sex) for sex in sexes]
        deaths = {window: each[:, :, kept] for window, each in self.deaths.items()}
        return replace(self, sexes=tuple(sexes), deaths=deaths)


def cause_sort_key(name: str) -> tuple[bool, str, str]:
    """Return a key that sorts the names of causes alphabetically, ignoring case, with "Other" last."""
    return name.casefold() == OTHER_CAUSES.casefold(), name.casefold(), name
