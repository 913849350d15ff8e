"""Format the names of places and of age ranges for data-quality warnings."""

from collections.abc import Sequence

from wardlife.core.geography import NATION, Level
from wardlife.inputs.labels.labels import OLDEST, Age


def place_name(level: Level, place: int) -> str:
    """Return how a warning names a place: "the nation", or a code and any name, as in "E09000007 (Camden)".

    `level` is a geographical level, such as the areas or their parent areas, and `place` is an index into it.
    """
    if level.name == NATION:
        return "the nation"
    code, name = level.codes[place], level.names[place]
    return code if name == code else f"{code} ({name})"


def ages_name(ages: Sequence[int], part: slice) -> str:
    """Return a label such as "ages 5-44" for a slice of the bands that start at `ages`, or "" for all the bands."""
    ends = [*ages[1:], OLDEST + 1][part]
    if len(ends) == len(ages):
        return ""
    first, last = ages[part][0], ends[-1] - 1
    return f"age{'s' * (last > first)} {Age(first, last)}"
