"""Pool areas of the same class, and mix classes only where that cannot reach the minimum."""

from wardlife.estimation.units.pooling import Candidates, Pool
from wardlife.estimation.units.smr import pool_by_smr


def pool_by_class(candidates: Candidates, short: Pool, able: Pool) -> list[Pool]:
    classes = candidates.classes
    assert classes is not None, "reading refuses this strategy without area_class"
    pools: list[Pool] = []
    for name in dict.fromkeys(classes[short]):
        alike_short, alike_able = (
            [area for area in areas if classes[area] == name] for areas in (short, able)
        )
        pools += pool_by_smr(candidates, alike_short, alike_able)

    pooled = {area for pool in pools for area in pool}
    left = [area for area in short if area not in pooled]
    if not left:
        return pools
    if pools and not candidates.reaches(left):
        host = candidates.nearest(left, pools)
        return [pool + left if pool is host else pool for pool in pools]
    return pools + pool_by_smr(candidates, left, [area for area in able if area not in pooled])
