"""Compiled loops that add up a batch of input rows in one pass, where NumPy would need several.

These loops do not check that their indices are within bounds.
"""

import numpy as np
from numpy.typing import NDArray

from wardlife_kernels.arrays import Bools, Floats, Ints, Words
from wardlife_kernels.jit import kernel


@kernel
def add_in_two_parts(cells: Ints, terms: Floats, coarse: Floats, fine: Floats) -> bool:
    """Add each of `terms` to a running total, in such a way that the order of addition cannot change the total.

    `cells[i]` is the index of the total to which `terms[i]` is added. Each total is held as `coarse + fine`, to avoid
    floating-point rounding in the sums: a term's nearest multiple of 2⁻¹⁶ is added to `coarse`, and the remainder,
    rounded to a multiple of 2⁻⁵², to `fine`. Returns whether any term had a remainder.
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
    """Find duplicate input rows: return whether each row has the same group number and age as an earlier row.

    `seen` remembers the rows from one call to the next, and is updated in place. It is a bit set, as group × 64-bit
    word, with one bit for each age.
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
    """Total the `chosen` input rows' counts by group and age, and record which age labels each group uses.

    `groups`, `ages` and `labels` give each row's group number, its age, and the number of its age label (text such as
    `85+`). Each count is rounded up and added to `by_age[group, age]`, and `met[group, label]` is set to True.
    """
    for row in range(len(chosen)):
        if chosen[row]:
            by_age[groups[row], ages[row]] += np.ceil(counts[row])
            met[groups[row], labels[row]] = True
