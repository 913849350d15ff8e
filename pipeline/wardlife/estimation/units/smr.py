"""Pool areas whose standardised mortality ratios are alike."""

import numpy as np

from wardlife.estimation.units.pooling import Candidates, Pool

MOST_AREAS_SEARCHED = 14
"""Every way of halving a pool is tried up to this size. Beyond it the ways are too many."""


def pool_by_smr(candidates: Candidates, short: Pool, able: Pool) -> list[Pool]:
    if candidates.reaches(short):
        return divide(candidates, short)
    if able:
        return [short + candidates.nearest(short, [[area] for area in able])]
    return []


def divide(candidates: Candidates, areas: Pool) -> list[Pool]:
    """Cut areas that reach the minimum together into as many pools as do."""
    ordered = sorted(areas, key=lambda area: (candidates.smr([area]), area))
    return [pool for run in _runs(candidates, ordered) for pool in _halves(candidates, run)]


def _runs(candidates: Candidates, ordered: Pool) -> list[Pool]:
    """The most runs that each reach the minimum and, of those cuts, the one with least spread of ratio."""
    ratios = [candidates.smr([area]) for area in ordered]
    # best[end] scores the best cutting of ordered[:end]: the number of runs, less spread, and the last start.
    best: dict[int, tuple[int, float, int]] = {0: (0, 0.0, 0)}
    latest_start = [-1] * (len(ordered) + 1)
    for end in range(1, len(ordered) + 1):
        latest = latest_start[end - 1]
        while latest + 1 < end and candidates.reaches(ordered[latest + 1 : end]):
            latest += 1
        latest_start[end] = latest
        # A run that starts any earlier holds two runs.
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


def _halves(candidates: Candidates, run: Pool) -> list[Pool]:
    """A run of unequal areas may still hold two pools, if they need not be consecutive in ratio."""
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
    return [pool for side in chosen for pool in _halves(candidates, np.array(run)[side].tolist())]
