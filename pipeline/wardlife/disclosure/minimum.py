"""The fewest deaths from which a figure may be calculated and still be published, when small counts are secret."""

from wardlife.core.flags import Flag, withheld
from wardlife_kernels.arrays import Floats, Ints

SOLVABLE = 25
"""On fewer deaths than this, a figure and its limits at one decimal place often reveal some band's exact count."""


def fewest_deaths(smallest_count: int) -> int:
    """Return the fewest deaths that a figure needs to be published, if counts below `smallest_count` are secret.

    It is at least the constant `SOLVABLE`, since exact counts can often be worked out from a figure with fewer
    deaths. The exception is a `smallest_count` of 0 or 1, which is returned unchanged.
    """
    return max(smallest_count, SOLVABLE) if smallest_count > 1 else smallest_count


def with_confidentiality(flags: Ints, deaths: Floats, smallest_count: int) -> Ints:
    """Add the flag `confidential` to each figure that is calculated from too few deaths to be published.

    A figure that is withheld already is left alone. `deaths` has the shape of `flags`, with a last axis of age bands.
    """
    return flags | Flag.CONFIDENTIAL.where(
        (deaths.sum(axis=-1) < fewest_deaths(smallest_count)) & ~withheld(flags)
    )
