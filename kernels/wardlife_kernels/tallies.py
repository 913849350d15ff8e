"""One pass over a batch of input rows, where NumPy would make several. Positions are not checked."""

import numpy as np
from numpy.typing import NDArray

from wardlife_kernels.arrays import Bools, Floats, Ints, Words
from wardlife_kernels.jit import kernel


@kernel
def add_in_two_parts(cells: Ints, terms: Floats, coarse: Floats, fine: Floats) -> bool:
    """Each term's multiple of 2⁻¹⁶ goes to `coarse`, and the rest, rounded to 2⁻⁵², to `fine`. Says if any did."""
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
    """Set each row's bit in `seen`, which is group × word. Says which were set already."""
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
    """Add the chosen counts, rounded up, to `by_age`, group × age. Mark their labels in `met`, group × label."""
    for row in range(len(chosen)):
        if chosen[row]:
            by_age[groups[row], ages[row]] += np.ceil(counts[row])
            met[groups[row], labels[row]] = True
