"""The strategy `smr` for merging areas that are too small: group those whose mortality is alike.

Mortality is measured by the standardised mortality ratio (SMR): deaths over those expected at national rates.
"""

import numpy as np

from wardlife.estimation.units.interface import Candidates, Pool

MOST_AREAS_SEARCHED = 14
"""The largest pool for which every way of splitting it in two is tried. A larger pool has too many."""


def pool_by_smr(candidates: Candidates, small: Pool, large: Pool) -> list[Pool]:
    """Merge `small` areas of similar mortality into groups that are each large enough to publish.

    Mortality is measured as deaths over those expected at national rates. All the areas have the same parent, such as
    a district. If the small areas together are still too small, they all join the area in `large` whose mortality is
    nearest.
    """
    if candidates.reaches(small):
        return divide(candidates, small)
    if large:
        return [small + candidates.nearest(small, [[area] for area in large])]
    return []


def divide(candidates: Candidates, areas: Pool) -> list[Pool]:
    """Split `areas` into as many groups as can be found that are each large enough to publish.

    Areas of similar mortality are kept together. All the areas together must reach the minimum size.
    """
    ordered = sorted(areas, key=lambda area: (candidates.smr([area]), area))
    runs = _consecutive_pools(candidates, ordered)
    return [pool for run in runs for pool in _split_further(candidates, run)]


def _consecutive_pools(candidates: Candidates, ordered: Pool) -> list[Pool]:
    """Cut a list of areas, sorted by mortality, into as many runs as possible that are each large enough to publish.

    Of the ways to do so, the one with the least total range of mortality within the runs is chosen.
    """
    ratios = [candidates.smr([area]) for area in ordered]
    # best[end] is the best way to cut ordered[:end]: (number of pools, minus their total range, last pool's start).
    best: dict[int, tuple[int, float, int]] = {0: (0, 0.0, 0)}
    latest_start = [-1] * (len(ordered) + 1)
    for end in range(1, len(ordered) + 1):
        latest = latest_start[end - 1]
        while latest + 1 < end and candidates.reaches(ordered[latest + 1 : end]):
            latest += 1
        latest_start[end] = latest
        # A pool that started any earlier could be cut into two.
        earliest = latest_start[latest] + 1 if latest >= 0 else 0
        options = [
            (best[start][0] + 1, best[start][1] - (ratios[end - 1] - ratios[start]), start)
            for start in range(earliest, latest + 1)
            if start in best
        ]
        if options:
            best[end] = max(options)
    runs, end = [], len(ordered)
    while end:
        start = best[end][2] if end in best else 0
        runs.append(ordered[start:end])
        end = start
    return runs


def _split_further(candidates: Candidates, run: Pool) -> list[Pool]:
    """Split a group of areas in two, repeatedly, wherever both halves are large enough to publish.

    Every division is tried, so this finds splits that cutting a list sorted by mortality would miss. A group of more
    than `MOST_AREAS_SEARCHED` areas is left whole.
    """
    people = candidates.sizes[run]
    if len(run) > MOST_AREAS_SEARCHED or people.sum(axis=0).min() < 2 * candidates.minimum:
        return [run]
    inside = (np.arange(1, 2 ** (len(run) - 1))[:, None] >> np.arange(len(run))) & 1 == 1
    sides = np.stack([inside, ~inside])
    valid = ((sides[..., None] * people).sum(axis=2) >= candidates.minimum).all(axis=(0, 2))
    if not valid.any():
        return [run]
    ratios = np.array([candidates.smr([area]) for area in run])
    spread = np.where(sides, ratios, -np.inf).max(axis=2) - np.where(sides, ratios, np.inf).min(axis=2)
    chosen = sides[:, np.where(valid, spread.sum(axis=0), np.inf).argmin()]
    return [pool for side in chosen for pool in _split_further(candidates, np.array(run)[side].tolist())]
