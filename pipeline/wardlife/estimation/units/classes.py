"""The strategy `class` for merging areas that are too small: group those with the same `area_class`, such as rural."""

from wardlife.estimation.units.interface import Candidates, Pool
from wardlife.estimation.units.smr import pool_by_smr


def pool_by_class(candidates: Candidates, small: Pool, large: Pool) -> list[Pool]:
    """Merge `small` areas with others of the same class, such as rural, into groups large enough to publish.

    Classes are mixed only where one cannot reach the minimum size. Within a class, areas are grouped as by
    `pool_by_smr`. All the areas have the same parent, and `large` lists those that are big enough already.
    """
    classes = candidates.classes
    assert classes is not None, "reading refuses this strategy without area_class"
    pools: list[Pool] = []
    for name in dict.fromkeys(classes[small]):
        alike_small = [area for area in small if classes[area] == name]
        alike_large = [area for area in large if classes[area] == name]
        pools += pool_by_smr(candidates, alike_small, alike_large)

    pooled = {area for pool in pools for area in pool}
    left = [area for area in small if area not in pooled]
    if not left:
        return pools
    if pools and not candidates.reaches(left):
        host = candidates.nearest(left, pools)
        return [pool + left if pool is host else pool for pool in pools]
    return pools + pool_by_smr(candidates, left, [area for area in large if area not in pooled])
