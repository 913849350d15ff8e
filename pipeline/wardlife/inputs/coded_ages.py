"""Numbers among the ages that are codes, as 99 often is for a total or for an unknown age."""

from collections.abc import Collection

from wardlife.inputs.labels import ALL_AGES, UNKNOWN_AGE, Age
from wardlife_kernels.arrays import Floats

LOWEST_CODE = 88
LOWEST_ROUND_CODE = 110
"""A round number below this may start a wide band, as 100 does after 85."""
WIDEST_STEP = 5
TELLING_COUNT = 20


def coded_ages(labels: Collection[Age], counts: Floats) -> dict[int, int]:
    """What each code stands for. `counts` are by first age.

    A bare number is a total if it holds as much as all the other ages. It is an unknown age if it stands off from
    them: off the grid of five-year bands, or far above a top age that holds too many to be followed by none.
    """
    firsts = sorted({label.first for label in labels})
    bare = [first for first in firsts if first >= LOWEST_CODE and Age(first) in labels]
    codes = {}
    for age in bare:
        if counts[age] >= TELLING_COUNT and abs(2 * counts[age] - counts.sum()) <= 0.02 * counts[age]:
            codes[age] = ALL_AGES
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
        if apart and (in_bands or (gap > WIDEST_STEP and counts[below[-1]] >= TELLING_COUNT)):
            codes[age] = UNKNOWN_AGE
    return codes
