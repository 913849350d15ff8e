"""Find how high or low each area could plausibly rank, given the uncertainty of estimates like life expectancy.

Every estimate is redrawn many times from a normal distribution, and the areas are ranked each time.
"""

import numpy as np
from numpy.typing import NDArray

from wardlife_kernels.arrays import Floats, Ints, Words
from wardlife_kernels.jit import kernel
from wardlife_kernels.sampler import random_normal, random_word
from wardlife_kernels.selection import LimitRanks, limit_ranks
from wardlife_kernels.threads import in_parallel

_MOST_COMPARED_IN_PAIRS = 100
_BUCKETS_PER_FIGURE = 3

Draws = NDArray[np.float32]
"""An array of simulated values or ranks, as figure × draw."""


def rank_limits(
    values: Floats, errors: Floats, places: Ints, starts: Ints, streams: Words, draws: int, confidence: float
) -> Floats:
    """Simulate confidence limits for the rank of each of `values`, and return them as value × (best, worst).

    Rank 1 is the highest value, and `errors` are standard errors. Values are ranked within groups, called leagues.
    League g is `values[starts[g]:starts[g + 1]]`, and `streams[g]` seeds its random numbers.

    `places` is the number of areas that share each value, and so the number of ranks that it takes up. For example,
    if three areas share the highest value, it has rank 1 and the next has rank 4.
    """
    limits = np.empty((len(values), 2))
    arguments = values, errors, places, starts, streams, draws
    in_parallel(_rank_leagues, len(streams), *arguments, limit_ranks(draws, confidence), limits)
    return limits


@kernel
def _rank_leagues(
    start: int,
    stop: int,
    values: Floats,
    errors: Floats,
    places: Ints,
    starts: Ints,
    streams: Words,
    draws: int,
    wanted: LimitRanks,
    out: Floats,
) -> None:
    """Simulate confidence limits for each value's rank within its group, and write them to `out` as (best, worst).

    A group (a league) is a set of areas ranked against each other. This call handles the groups from `start` up to
    `stop`. The other inputs are as in `rank_limits`.
    """
    for league in range(start, stop):
        first, count = starts[league], starts[league + 1] - starts[league]
        drawn, worst = np.empty((count, draws), np.float32), 1
        for figure in range(count):
            worst += places[first + figure]
            key = random_word(streams[league], figure)
            value, error = values[first + figure] - values[first], errors[first + figure]
            for draw in range(draws):
                drawn[figure, draw] = value + error * random_normal(key, draw)
        if count <= _MOST_COMPARED_IN_PAIRS:
            ranks = _ranks_by_pairs(drawn, places[first : first + count])
        else:
            ranks = _ranks_by_buckets(drawn, places[first : first + count])
        for figure in range(count):
            out[first + figure, 0] = _rank_at(ranks[figure], wanted.low, worst)
            out[first + figure, 1] = _rank_at(ranks[figure], wanted.high, worst)


@kernel
def _rank_at(ranks: Draws, position: int, worst: int) -> int:
    """Return the rank that would be at `position` if one area's simulated `ranks` were sorted in ascending order.

    Ranks are whole numbers from 1 to `worst`, so a binary search over that range is quicker than partial sorting.
    """
    least, most = 1, worst
    while least < most:
        middle, within = (least + most) // 2, np.int32(0)
        for draw in range(len(ranks)):
            within = np.int32(within + (ranks[draw] <= np.float32(middle)))
        least, most = (least, middle) if within > position else (middle + 1, most)
    return least


@kernel
def _ranks_by_pairs(drawn: Draws, places: Ints) -> Draws:
    """Rank the simulated values in each column of `drawn`, highest first, by comparing every pair of rows.

    `places` is the number of areas that share each row, and so the number of ranks that it takes up. The time is
    quadratic, but the loop is vectorised across columns, which is quickest for the usual number of rows.
    """
    count, draws = drawn.shape
    ranks = np.ones((count, draws), np.float32)
    for figure in range(count):
        own, rank = drawn[figure], ranks[figure]
        for rival in range(count):
            theirs, size = drawn[rival], np.float32(places[rival])
            for draw in range(draws):
                rank[draw] += size if theirs[draw] > own[draw] else np.float32(0)
    return ranks


@kernel
def _ranks_by_buckets(drawn: Draws, places: Ints) -> Draws:
    """Rank the simulated values in each column of `drawn`, highest first, by a bucket sort that overwrites them.

    `places` is the number of areas that share each row, and so the number of ranks that it takes up. The time is
    linear, since a value is compared only with the others in its narrow bucket.
    """
    count, draws = drawn.shape
    buckets = _BUCKETS_PER_FIGURE * count
    values, rank = np.empty(count), np.empty(count, np.int64)
    bucket, earlier = np.empty(count, np.int64), np.empty(count, np.int64)
    latest, above = np.empty(buckets, np.int64), np.empty(buckets, np.int64)
    for draw in range(draws):
        top, bottom = -np.inf, np.inf
        for figure in range(count):
            values[figure], rank[figure] = drawn[figure, draw], 1
            top, bottom = max(top, values[figure]), min(bottom, values[figure])
        scale = (buckets - 1) / (top - bottom) if top > bottom else 0.0
        for position in range(buckets):
            latest[position], above[position] = -1, 0
        for figure in range(count):
            position = bucket[figure] = int((top - values[figure]) * scale)
            rival = earlier[figure] = latest[position]
            while rival >= 0:
                rank[figure] += places[rival] * (values[rival] > values[figure])
                rank[rival] += places[figure] * (values[figure] > values[rival])
                rival = earlier[rival]
            latest[position] = figure
            above[position] += places[figure]
        total = 0
        for position in range(buckets):
            above[position], total = total, total + above[position]
        for figure in range(count):
            drawn[figure, draw] = rank[figure] + above[bucket[figure]]
    return drawn
