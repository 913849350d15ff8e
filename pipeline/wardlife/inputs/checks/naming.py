"""What warnings call places and ages."""

from collections.abc import Sequence

from wardlife.core.geography import NATION, Level
from wardlife.inputs.labels import OLDEST, Age


def place_name(level: Level, place: int) -> str:
    if level.name == NATION:
        return "the nation"
    code, name = level.codes[place], level.names[place]
    return code if name == code else f"{code} ({name})"


def ages_name(ages: Sequence[int], part: slice) -> str:
    """Of some bands together. Empty for them all."""
    ends = [*ages[1:], OLDEST + 1][part]
    if len(ends) == len(ages):
        return ""
    first, last = ages[part][0], ends[-1] - 1
    return f"age{'s' * (last > first)} {Age(first, last)}"
