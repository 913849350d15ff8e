"""The lookup of boundary changes as a run applied it: its links, and the counts that it moved."""

from dataclasses import dataclass

import pandas as pd

from wardlife_kernels.arrays import Floats


@dataclass(frozen=True)
class Carried:
    """The counts that the lookup carried from old area codes to current ones.

    A release stores them, so that a revision can tell a change of boundaries from a change of counts.
    """

    links: pd.DataFrame
    """The lookup's `old_code`, `new_code`, `share` and `year`, for each old code that gives counts to another."""
    codes: tuple[str, ...]
    """The old codes from which counts were carried."""
    sexes: tuple[str, ...]
    years: tuple[int, ...]
    deaths: Floats
    """The deaths that were shared out by the links, as old code × sex × year × band. `population` is the same."""
    population: Floats
