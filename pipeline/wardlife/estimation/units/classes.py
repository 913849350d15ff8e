"""The pooling strategy `class`: pool small areas with others that have the same `area_class`."""

from wardlife.estimation.units.interface import Candidates, Pool
from wardlife.estimation.units.smr import pool_by_smr


def pool_by_class(candidates: Candidates, small: Pool, large: Pool) -> list[Pool]:
    """Pool one parent's `small` areas within each class, mixing classes only where a class cannot reach the minimum.

    Within a class, areas are pooled as by `pool_by_smr`. `large` lists the areas that could stand alone.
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
