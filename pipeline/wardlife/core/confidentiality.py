"""How many deaths a figure must rest on, where small counts are protected."""

from wardlife.core.flags import Flag, withheld
from wardlife_kernels.arrays import Floats, Ints

SOLVABLE = 25
"""On fewer deaths, a figure and its limits at one decimal place often have just one solution in some band."""


def fewest_deaths(smallest_count: int) -> int:
    return max(smallest_count, SOLVABLE) if smallest_count > 1 else smallest_count


def with_confidentiality(flags: Ints, deaths: Floats, smallest_count: int) -> Ints:
    """`deaths` have a further dimension, of bands."""
    return flags | Flag.CONFIDENTIAL.where(
        (deaths.sum(axis=-1) < fewest_deaths(smallest_count)) & ~withheld(flags)
    )
