"""Find which areas share a boundary."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wardlife.core.counts import Inputs
from wardlife_kernels.arrays import Bools, Ints, Texts

GAP = 0.003
"""The widest gap at which two boundaries still count as meeting, as a share of the smaller area's width.

For a ward this is a few metres.
"""
SHORTEST_RUN = 10 * GAP
"""How far two boundaries that only nearly meet must run together, as a share of the smaller area's width.

Areas that touch only at a corner fall short of this.
"""


def find_neighbours(inputs: Inputs) -> dict[int, frozenset[int]]:
    """Map each area's position to those of its neighbours, from the input's table of pairs or else its boundaries.

    An area with no neighbour is left out.
    """
    pairs = inputs.neighbours
    if pairs is None:
        pairs = _sharing_a_boundary(inputs.boundaries or {}, inputs.counts.geography.areas.codes)
    found: dict[int, set[int]] = {}
    for one, other in pairs.tolist():
        found.setdefault(one, set()).add(other)
        found.setdefault(other, set()).add(one)
    return {area: frozenset(others) for area, others in found.items()}


def _sharing_a_boundary(boundaries: Mapping[str, Any], codes: Texts) -> Ints:
    """Return the pairs of areas whose GeoJSON boundaries share an edge, as pair × 2 positions in `codes`."""
    import shapely
    from shapely.geometry import shape

    drawn = np.array([shape(boundaries[code]) if code in boundaries else None for code in codes], object)
    shapes = shapely.make_valid(drawn, method="structure", keep_collapsed=False)
    width = np.sqrt(np.nan_to_num(shapely.area(shapes)))
    pairs = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=GAP * width)
    # Each pair is judged once, at the scale of the smaller of the two.
    rank = np.argsort(np.argsort(width, kind="stable"))
    smaller, larger = pairs[:, rank[pairs[0]] < rank[pairs[1]]]
    shared: Bools = shapely.relate_pattern(shapes[smaller], shapes[larger], "****1****")

    # Boundaries that were generalised one at a time leave slivers and overlaps in place of a common line.
    near, far = smaller[~shared], larger[~shared]
    reach = shapely.buffer(shapes[far], GAP * width[near], quad_segs=2)
    run = shapely.length(shapely.intersection(shapely.boundary(shapes[near]), reach))
    shared[~shared] = run > SHORTEST_RUN * width[near]
    return np.column_stack([smaller, larger])[shared]
