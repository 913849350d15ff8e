"""Find the areas that may hold the deaths which an outlying area lacks, or may have lost the deaths that it gained.

Those areas' figures are wrong too, though less obviously.
"""

import numpy as np

from wardlife.core.geography import Geography
from wardlife.inputs.checks.chance import z_score
from wardlife_kernels.arrays import Bools, Floats

SIBLINGS_SHARE = 0.08
"""The share of their deaths that a parent's other areas must lack, when one area has the excess, to be flagged too."""


def find_counterpart_areas(
    geography: Geography, area: int, seen: Floats, predicted: Floats, excess: float, variation: float
) -> Bools:
    """Return a mask of the areas whose deaths would fit much better if they were given this `area`'s `excess`.

    `excess` is negative for a shortfall. `seen` and `predicted` are every area's deaths in the sexes, years and ages
    of the outlier. `variation` is the standard deviation of log death rates apart from chance.
    """
    siblings = geography.parents.place_of == geography.parents.place_of[area]
    siblings[area] = False
    due = predicted[siblings].sum()
    lacking = due - seen[siblings].sum()
    found = siblings & (min(excess, lacking) > SIBLINGS_SHARE * due and lacking > excess / 2)
    near = np.flatnonzero(np.abs(seen + excess - predicted) < np.abs(seen - predicted) / 2)
    restored = np.maximum(seen[near] + excess, 0)
    before, after = (z_score(each, predicted[near], variation**2) ** 2 for each in (seen[near], restored))
    # The more areas there are, the likelier that one fits by chance.
    found[near[before - after > 2 * np.log(len(seen))]] = True
    return found
