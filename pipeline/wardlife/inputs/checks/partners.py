"""Deaths that an area lacks, or has too many of, may be in another. That area is then wrong too, if less plainly."""

import numpy as np

from wardlife.core.geography import Geography
from wardlife.inputs.checks.chance import surprise
from wardlife_kernels.arrays import Bools, Floats

SIBLINGS_SHARE = 0.08
"""The other areas of a parent are in doubt if they lack this share of their deaths, and one area has them."""


def partners(
    geography: Geography, area: int, seen: Floats, predicted: Floats, excess: float, variation: float
) -> Bools:
    """The areas that would fit much better with this one's `excess`. The arrays are for its slice, in each area."""
    siblings = geography.parents.place_of == geography.parents.place_of[area]
    siblings[area] = False
    due = predicted[siblings].sum()
    lacking = due - seen[siblings].sum()
    found = siblings & (min(excess, lacking) > SIBLINGS_SHARE * due and lacking > excess / 2)
    near = np.flatnonzero(np.abs(seen + excess - predicted) < np.abs(seen - predicted) / 2)
    restored = np.maximum(seen[near] + excess, 0)
    before, after = (surprise(each, predicted[near], variation**2) ** 2 for each in (seen[near], restored))
    # The more areas there are, the likelier that one fits by chance.
    found[near[before - after > 2 * np.log(len(seen))]] = True
    return found
