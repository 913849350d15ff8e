"""Detect numbers in an age column that are really codes, as 99 often is for a total or for an unknown age."""

from collections.abc import Collection

from wardlife.inputs.labels.labels import ALL_AGES, UNKNOWN_AGE, Age
from wardlife_kernels.arrays import Floats

LOWEST_CODE = 88
LOWEST_ROUND_CODE = 110
"""The lowest multiple of five that can be a code for an unknown age.

A lower one may be the start of a wide band, as 100 is after 85.
"""
LOWEST_CERTAIN_TOTAL = 95
"""The lowest age that cannot really hold half of a table's deaths. The band 90+ can."""
WIDEST_STEP = 5
MIN_COUNT_AS_EVIDENCE = 20
"""The smallest count at one age that is taken as evidence about what a label means."""


def ages_with_half(labels: Collection[Age], counts: Floats) -> list[int]:
    """Return the high ages, written as plain numbers, whose count is about that of all the other ages together."""
    bare = sorted(label.first for label in labels if label.first >= LOWEST_CODE and label.last is None)
    large = (age for age in bare if counts[age] >= MIN_COUNT_AS_EVIDENCE)
    return [age for age in large if abs(2 * counts[age] - counts.sum()) <= 0.02 * counts[age]]


def coded_ages(labels: Collection[Age], counts: Floats) -> dict[int, int]:
    """Find the numbers in an age column that are really codes, and map each to `ALL_AGES` or `UNKNOWN_AGE`.

    `counts` holds the table's count for each label, indexed by the label's first age. A number from 95 up means
    all ages if its count is about that of all the other ages together. It means an unknown age if it does not fit the
    other labels: it breaks their pattern of five-year bands, or is far above a highest age whose count is too large
    for the ages between to be empty.
    """
    firsts = sorted({label.first for label in labels})
    bare = [first for first in firsts if first >= LOWEST_CODE and Age(first) in labels]
    codes = {age: ALL_AGES for age in ages_with_half(labels, counts) if age >= LOWEST_CERTAIN_TOTAL}
    for age in bare:
        below = [first for first in firsts if WIDEST_STEP < first < age and first not in codes]
        if age in codes or len(below) < 4:
            continue
        gap = age - below[-1]
        if age % 5 == 0:
            apart = age >= LOWEST_ROUND_CODE and gap > 2 * WIDEST_STEP
        else:
            apart = gap > WIDEST_STEP or not any(first % 5 for first in firsts if first > age)
        in_bands = all(first % 5 == 0 for first in below)
        if apart and (in_bands or (gap > WIDEST_STEP and counts[below[-1]] >= MIN_COUNT_AS_EVIDENCE)):
            codes[age] = UNKNOWN_AGE
    return codes
