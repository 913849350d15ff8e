"""Helpers for age bands: finding those that a table has, sorting them, and merging them into wider ones."""

from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from wardlife.config.method import LOWEST_OPEN_AGE
from wardlife.core.counts import band_starts
from wardlife.core.errors import InputError, Problem
from wardlife.inputs.labels.labels import OLDEST, Age, age_of
from wardlife.inputs.table.input_rows import TextColumn
from wardlife_kernels.arrays import Floats

YOUNGEST_ADULT = 15
"""The lowest age, other than 0, at which a table may start. One that starts at 1 to 14 has lost its first rows."""


def merge_age_bands(values: Floats, ages: Sequence[int], starts: Sequence[int]) -> Floats:
    """Sum the age bands on the last axis, which begin at `ages`, into wider bands that begin at `starts`.

    Each of `starts` must be one of `ages`. Any band younger than the first of `starts` is left out.
    """
    if tuple(starts) == tuple(ages):
        return values
    return np.add.reduceat(values, [ages.index(age) for age in starts], axis=-1)


def without_infants_apart(bands: Sequence[int]) -> tuple[int, ...]:
    """Return the first ages of the bands once the bands 0 and 1-4 are merged into 0-4."""
    return tuple(age for age in bands if age != 1)


def first_ages(labels: TextColumn) -> list[int]:
    """Return the first age of every age band that occurs in a column of labels, in ascending order."""
    return sorted({first for text in labels.used if 0 <= (first := age_of(text).first) <= OLDEST})


def highest_open_age(most: int, labels: Iterable[str]) -> int:
    """Return the age at which a life table's last band, such as 90+, can start, given an input table's age labels.

    It is `most` if the labels reach that age. Otherwise it is their highest age rounded down to a multiple of five,
    but never below `LOWEST_OPEN_AGE`.
    """
    highest = max((age.first for age in map(age_of, labels) if 0 <= age.first <= OLDEST), default=most)
    return most if highest >= most else max(highest - highest % 5, LOWEST_OPEN_AGE)


def bands_from_youngest(labels: TextColumn, open_age: int, source: str) -> tuple[int, ...]:
    """Return the first age of each life-table band, for a table that may start at an adult age rather than at birth.

    `open_age` starts the last band, such as 90+. Raises `InputError` if the table's lowest age is not below it.
    """
    youngest = min(first_ages(labels), default=0)
    if youngest >= open_age:
        fault = f"its lowest age is {youngest}, which is not below open_age = {open_age}"
        raise InputError(Problem(source, fault))
    return band_starts(open_age, youngest if youngest >= YOUNGEST_ADULT else 0)


def overlaps(ages: Collection[Age]) -> Iterator[str]:
    """Yield each pair of age bands that overlap, as text such as `60-69 and 65-69`."""
    ordered = sorted(ages, key=age_sort_key)
    for position, age in enumerate(ordered):
        for later in ordered[position + 1 :]:
            same = age.first == later.first and age.last is None and later.last == later.first
            if later.first <= (age.first if age.last is None else age.last) and not same:
                yield f"{age} and {later}"


def age_sort_key(age: Age) -> tuple[int, int]:
    """Return the key that sorts age bands by their first age and then by their last."""
    return age.first, -1 if age.last is None else age.last


def in_single_years(firsts: Sequence[int]) -> bool:
    """Return whether a table with these sorted first ages is mostly in single years of age."""
    return len(firsts) > 20 and bool(np.mean(np.diff(firsts) == 1) > 0.7)
