"""Find confidence limits as percentiles of simulated values, mostly by quickselect, which beats a full sort."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from wardlife_kernels.arrays import Floats
from wardlife_kernels.jit import kernel
from wardlife_kernels.threads import in_parallel

_PILOT_SAMPLE = 96
_TAIL_MARGIN = 0.5


class LimitRanks(NamedTuple):
    """The positions of the lower and upper confidence limits among replicates sorted in ascending order."""

    low: int
    """The position of the lower confidence limit among the sorted replicates, counted from 0."""
    high: int
    """The position of the upper confidence limit among the sorted replicates, counted from 0."""
    cut: float
    """The distance from the mean, in standard deviations, beyond which both limits nearly always lie.

    It narrows the search for the limits, so it affects only speed.
    """


def normal_quantile(confidence: float) -> float:
    """Return how many standard errors a confidence interval extends on each side, such as 1.96 for a level of 0.95."""
    return NormalDist().inv_cdf((1 + confidence) / 2)


def limit_ranks(replicates: int, confidence: float) -> LimitRanks:
    """Return the positions of the percentile confidence limits among this many sorted replicates.

    For 95% they are the 25th and 975th of 1,000, as in Andreev and Shkolnikov (2010).
    """
    tail = (1 - confidence) / 2
    low, high = (max(math.ceil(round(share * replicates, 6)), 1) - 1 for share in (tail, 1 - tail))
    return LimitRanks(low, high, max(normal_quantile(confidence) - _TAIL_MARGIN, 0.0))


def percentile_limits(values: Floats, confidences: Sequence[float]) -> Floats:
    """Return confidence limits as percentiles of simulated `values` along the last axis, at each confidence level.

    That axis is replaced by confidence × (lower, upper). The limits are NaN if any of their values is NaN.
    """
    positions = np.array([limit_ranks(values.shape[-1], level)[:2] for level in confidences])
    ordered = np.sort(values, axis=-1)  # With vector instructions this beats np.partition at several ranks.
    return np.where(np.isnan(ordered[..., -1, None, None]), np.nan, ordered[..., positions])


def limits_of_sums(weights: Floats, draws: Floats, confidence: float) -> Floats:
    """Return confidence limits for weighted sums of simulated values, as row of `weights` × (lower, upper).

    `draws` has a column for each simulation, and the limits are percentiles of each row of `weights @ draws`. Unlike
    a matrix product in BLAS, the terms are added in the same order on any number of threads.
    """
    if weights.shape[1] != len(draws):
        raise ValueError(f"{weights.shape[1]} weights cannot multiply {len(draws)} rows of draws")
    limits, ranks = np.empty((len(weights), 2)), limit_ranks(draws.shape[1], confidence)
    in_parallel(_sum_limits, len(weights), np.array(weights, np.float64, order="C"), draws, ranks, limits)
    return limits


@kernel
def _sum_limits(
    start: int, stop: int, weights: Floats, draws: Floats, ranks: LimitRanks, limits: Floats
) -> None:
    sums, scratch = np.empty(draws.shape[1]), np.empty(draws.shape[1])
    for row in range(start, stop):
        sums[:] = 0
        for term in range(0, len(draws) - 1, 2):  # Two terms a pass halve the traffic to memory.
            first, second, one, other = (
                weights[row, term],
                weights[row, term + 1],
                draws[term],
                draws[term + 1],
            )
            for draw in range(len(sums)):
                sums[draw] = sums[draw] + first * one[draw] + second * other[draw]
        if len(draws) % 2:
            for draw in range(len(sums)):
                sums[draw] += weights[row, -1] * draws[-1, draw]
        limits[row, 0], limits[row, 1] = select_limits(sums, ranks, scratch)


@kernel
def select_limits(values: Floats, ranks: LimitRanks, scratch: Floats) -> tuple[float, float]:
    """Return the lower and upper confidence limits: the `values` that sorting would put at the two `ranks`.

    For speed, one pass copies the lowest and highest values into `scratch`, and only those are searched.
    """
    pilot = min(len(values), _PILOT_SAMPLE)
    total = squares = 0.0
    for i in range(pilot):
        total += values[i] - values[0]
        squares += (values[i] - values[0]) ** 2
    if math.isnan(values[0]):  # A table with no rate is NaN in every replicate.
        return np.nan, np.nan
    reach = ranks.cut * math.sqrt(max(squares / pilot - (total / pilot) ** 2, 0.0))
    centre = values[0] + total / pilot

    below = above = 0
    for i in range(len(values)):
        below += values[i] - centre < -reach
        above += values[i] - centre > reach
    if below <= ranks.low or above < len(values) - ranks.high:
        for i in range(len(values)):
            scratch[i] = values[i]
        return _select(scratch[: len(values)], ranks.low), _select(scratch[: len(values)], ranks.high)
    kept = 0
    for i in range(len(values)):
        value = scratch[np.uint64(kept)] = values[i]
        kept += abs(value - centre) > reach
    _partition(scratch, 0, kept, centre)
    return _select(scratch[:below], ranks.low), _select(scratch[below:kept], ranks.high - len(values) + above)


@kernel
def _select(values: Floats, rank: int) -> float:
    """Return the value at position `rank` in ascending order, by quickselect. This reorders `values`."""
    start, stop = 0, len(values)
    while stop - start > 1:
        first, middle, last = values[start], values[(start + stop) // 2], values[stop - 1]
        pivot = max(min(first, middle), min(max(first, middle), last))
        split = _partition(values, start, stop, pivot)
        if split == start:  # The pivot is the least value: set aside all that equal it.
            split = _partition(values, start, stop, np.nextafter(pivot, np.inf))
            if rank < split or split == start:
                return pivot
        if rank < split:
            stop = split
        else:
            start = split
    return values[start]


@kernel
def _partition(values: Floats, start: int, stop: int, pivot: float) -> int:
    """Move the values below the pivot to the front of `values[start:stop]`, and return where the others start.

    The loop has no branch that depends on the data, which keeps it quick.
    """
    split = start
    for i in range(start, stop):
        value = values[np.uint64(i)]
        values[np.uint64(i)] = values[np.uint64(split)]
        values[np.uint64(split)] = value
        split += value < pivot
    return split
