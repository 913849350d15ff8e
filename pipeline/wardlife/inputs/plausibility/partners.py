"""Find the other areas involved when an area's deaths seem to have been recorded under the wrong area code.

If one area has far too many deaths, others may lack them, and if it has far too few, others may hold them. Those
areas' figures are wrong too, though less obviously.
"""

import numpy as np

from wardlife.core.geography import Geography
from wardlife.inputs.plausibility.chance import z_score
from wardlife_kernels.arrays import Bools, Floats

SIBLINGS_SHARE = 0.08
"""The share of their deaths that a parent's other areas must lack, when one area has the excess, to be flagged too."""


def find_counterpart_areas(
    geography: Geography, area: int, seen: Floats, predicted: Floats, excess: float, variation: float
) -> Bools:
    """Return a mask of the areas that may have lost one `area`'s extra deaths, or gained its missing ones.

    They are the areas whose deaths would be much nearer their prediction if `excess` were added to them. `excess` is
    the observed less the predicted deaths of `area`, so it is negative for a shortfall. `seen` and `predicted` are
    every area's deaths in the sexes, years and ages concerned. `variation` is the standard deviation of log death
    rates apart from chance.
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
