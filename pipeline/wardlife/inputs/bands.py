"""Age bands: those that a table has, their order, and the joining of them."""

from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from wardlife.config.method import LOWEST_OPEN_AGE
from wardlife.core.counts import band_starts
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.input_rows import TextColumn
from wardlife.inputs.labels import OLDEST, Age, age_of
from wardlife_kernels.arrays import Floats

YOUNGEST_ADULT = 15
"""A table may start at this age or later. One that starts earlier, but not at birth, has lost its first rows."""


def rebanded(values: Floats, ages: Sequence[int], starts: Sequence[int]) -> Floats:
    """Join the bands on the last axis. Each of `starts` is among their `ages`, and any younger are left out."""
    if tuple(starts) == tuple(ages):
        return values
    return np.add.reduceat(values, [ages.index(age) for age in starts], axis=-1)


def without_infants_apart(bands: Sequence[int]) -> tuple[int, ...]:
    return tuple(age for age in bands if age != 1)


def first_ages(labels: TextColumn) -> list[int]:
    """Those that some row has, in order."""
    return sorted({first for text in labels.used if 0 <= (first := age_of(text).first) <= OLDEST})


def highest_open_age(most: int, labels: Iterable[str]) -> int:
    highest = max((age.first for age in map(age_of, labels) if 0 <= age.first <= OLDEST), default=most)
    return most if highest >= most else max(highest - highest % 5, LOWEST_OPEN_AGE)


def bands_from_youngest(labels: TextColumn, open_age: int, source: str) -> tuple[int, ...]:
    """The bands of a table that need not start at birth."""
    youngest = min(first_ages(labels), default=0)
    if youngest >= open_age:
        raise InputError(
            Problem(source, f"its lowest age is {youngest}, which is not below open_age = {open_age}")
        )
    return band_starts(open_age, youngest if youngest >= YOUNGEST_ADULT else 0)


def overlaps(ages: Collection[Age]) -> Iterator[str]:
    ordered = sorted(ages, key=in_order)
    for position, age in enumerate(ordered):
        for later in ordered[position + 1 :]:
            same = age.first == later.first and age.last is None and later.last == later.first
            if later.first <= (age.first if age.last is None else age.last) and not same:
                yield f"{age} and {later}"


def in_order(age: Age) -> tuple[int, int]:
    return age.first, -1 if age.last is None else age.last


def in_single_years(firsts: Sequence[int]) -> bool:
    return len(firsts) > 20 and bool(np.mean(np.diff(firsts) == 1) > 0.7)
