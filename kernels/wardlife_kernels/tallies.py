"""Compiled loops that add up a batch of input rows in one pass, where NumPy would need several.

These loops do not check that their indices are within bounds.
"""

import numpy as np
from numpy.typing import NDArray

from wardlife_kernels.arrays import Bools, Floats, Ints, Words
from wardlife_kernels.jit import kernel


@kernel
def add_in_two_parts(cells: Ints, terms: Floats, coarse: Floats, fine: Floats) -> bool:
    """Add each term to its cell of two arrays of totals, split so that the order of addition cannot matter.

    The nearest multiple of 2⁻¹⁶ goes to `coarse`, and the remainder, rounded to a multiple of 2⁻⁵², to `fine`. Returns
    whether any term had a remainder.
    """
    any_fine = False
    for row in range(len(cells)):
        whole = np.rint(terms[row] * 2.0**16) / 2.0**16
        coarse[cells[row]] += whole
        if whole != terms[row]:
            fine[cells[row]] += np.rint((terms[row] - whole) * 2.0**52) / 2.0**52
            any_fine = True
    return any_fine


@kernel
def mark_seen(groups: Ints, ages: Ints, seen: Words) -> Bools:
    """Record each row's group and age in the bit set `seen`, and return which rows had been recorded already.

    `seen` is group × 64-bit word, with one bit for each age.
    """
    earlier = np.empty(len(groups), np.bool_)
    for row in range(len(groups)):
        word, bit = ages[row] >> 6, np.uint64(1) << np.uint64(ages[row] & 63)
        earlier[row] = seen[groups[row], word] & bit != 0
        seen[groups[row], word] |= bit
    return earlier


@kernel
def tally_ages(
    chosen: Bools,
    groups: Ints,
    ages: Ints,
    labels: NDArray[np.int32],
    counts: Floats,
    by_age: Floats,
    met: Bools,
) -> None:
    """Add the counts of the `chosen` rows, rounded up, to `by_age`, which is group × age.

    Each chosen row's age label is also marked as present in `met`, which is group × label.
    """
    for row in range(len(chosen)):
        if chosen[row]:
            by_age[groups[row], ages[row]] += np.ceil(counts[row])
            met[groups[row], labels[row]] = True
