"""Draw many exact random counts from one binomial or Poisson distribution.

The probabilities are calculated once and stored in a look-up table (Walker's alias table), so that a draw is one
random 64-bit integer and one look-up, with no branch. The integers come from SplitMix64 (Steele, Lea and Flood 2014).
Each depends only on the seed and its position in the sequence, so the loop runs in vector registers.
"""

import math
from statistics import NormalDist

import numpy as np

from wardlife_kernels.arrays import Floats, Ints, Words
from wardlife_kernels.jit import kernel

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_MULTIPLIERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_NEGLIGIBLE = 2.0**-56
"""The probability, relative to the mode's, below which a count is never drawn. A double cannot resolve less."""
_FULL_SHARE = 2.0**63
_CHUNK = 512
_QUANTILE_BITS = 12
"""The random bits in a normal draw. They pick one of 4,096 quantiles, far finer than simulated limits can show."""
_SPARE_BITS = np.uint64(64 - _QUANTILE_BITS)
_NORMAL_QUANTILES = np.array(
    [NormalDist().inv_cdf((position + 0.5) / 2**_QUANTILE_BITS) for position in range(2**_QUANTILE_BITS)]
)

Workspace = tuple[Floats, Ints, Words, Ints]
"""Scratch arrays for sampling: probabilities, the alias table, random words, and the table entries that they pick."""


@kernel
def random_word(key: np.uint64, counter: int) -> np.uint64:
    """Return the random 64-bit integer at position `counter` of the sequence that has the seed `key`.

    The result can also serve as the seed of another sequence.
    """
    word = key + np.uint64(counter + 1) * _GAMMA
    word = (word ^ (word >> np.uint64(30))) * _MULTIPLIERS[0]
    word = (word ^ (word >> np.uint64(27))) * _MULTIPLIERS[1]
    return word ^ (word >> np.uint64(31))


@kernel
def random_normal(key: np.uint64, counter: int) -> float:
    """Return the standard normal draw at position `counter` of the sequence that has the seed `key`."""
    return _NORMAL_QUANTILES[random_word(key, counter) >> _SPARE_BITS]


def workspace(largest_mean: float) -> Workspace:
    """Allocate one thread's scratch arrays for drawing binomial or Poisson counts with a mean up to `largest_mean`."""
    size = 2 * (int(10 * math.sqrt(largest_mean)) + 64)
    return (
        np.empty(size),
        np.empty(2 * size, np.int64),
        np.empty(_CHUNK, np.uint64),
        np.empty(_CHUNK, np.int64),
    )


@kernel
def draw_binomial(
    trials: float, chance: float, key: np.uint64, scale: float, work: Workspace, out: Floats
) -> None:
    """Fill `out` with random counts of successes in `trials` attempts that each succeed with probability `chance`.

    Each count is multiplied by `scale`. `trials` is a whole number, and `key` is the random seed.
    """
    if trials == 0 or not 0 < chance < 1:
        out[:] = trials * chance * scale
        return
    mode = min(np.floor((trials + 1) * chance), trials)
    lowest, columns = _build_alias_table(mode, trials, 1.0, chance / (1 - chance), work)
    _draw(work, columns, lowest, key, scale, out)


@kernel
def draw_poisson(mean: float, key: np.uint64, scale: float, work: Workspace, out: Floats) -> None:
    """Fill `out` with random counts from a Poisson distribution with this `mean`, each multiplied by `scale`."""
    if not 0 < mean < np.inf:
        out[:] = mean * scale
        return
    lowest, columns = _build_alias_table(np.floor(mean), 1.0, 0.0, mean, work)
    _draw(work, columns, lowest, key, scale, out)


@kernel
def _build_alias_table(mode: float, top: float, step: float, odds: float, work: Workspace) -> tuple[int, int]:
    """Build, in `work`, Walker's alias table: a look-up table for drawing binomial or Poisson counts quickly.

    The probabilities are calculated outwards from `mode`, the likeliest count, by the rule P(k + 1) / P(k) = odds ×
    (top - step × k) / (k + 1). For a binomial, `top` is the number of trials and `step` is 1. For a Poisson, `step`
    is 0 and `odds × top` is the mean.

    Returns the lowest count in the table, and the number of its columns, which is a power of two.
    """
    weights, table, _, _ = work
    centre = len(weights) // 2
    weights[centre] = total = 1.0
    high, count, weight = centre, mode, 1.0
    while weight > _NEGLIGIBLE and top > step * count and high < len(weights) - 1:
        weight *= odds * (top - step * count) / (count + 1)
        high, count, total = high + 1, count + 1, total + weight
        weights[high] = weight
    low, count, weight = centre, mode, 1.0
    while weight > _NEGLIGIBLE and count > 0 and low > 0:
        weight *= count / (odds * (top - step * (count - 1)))
        low, count, total = low - 1, count - 1, total + weight
        weights[low] = weight
    columns = 1
    while columns <= high - low:
        columns *= 2
    _pair_columns(weights[low : high + 1], centre - low, columns / total, table[:columns])
    return int(count), columns


@kernel
def _pair_columns(weights: Floats, mode: int, scale: float, table: Ints) -> None:
    """Fill `table` with Walker's alias table, for drawing outcomes with probabilities proportional to `weights`.

    The table has one equally likely column for each outcome. An outcome of below-average probability fills only part
    of its column, and the rest goes to a donor: an outcome of above-average probability. An entry holds the outcome's
    own share of the column in its high bits, and the donor's number in its low bits.

    `scale` brings the columns' mean weight to 1. The weights have a single peak, at position `mode`, so the donors
    are consecutive and one sweep pairs them all.
    """
    share_bits = ~(len(table) - 1)
    donor = last_donor = mode
    while donor > 0 and weights[donor - 1] * scale >= 1:
        donor -= 1
    while last_donor < len(weights) - 1 and weights[last_donor + 1] * scale >= 1:
        last_donor += 1
    first_donor, donors = donor, last_donor - donor + 1
    left = weights[donor] * scale
    for light in range(len(table) - donors):
        column = light if light < first_donor else light + donors
        share = weights[column] * scale if column < len(weights) else 0.0
        table[column] = int(share * _FULL_SHARE) & share_bits | donor
        left -= 1 - share
        while left < 1 and donor < last_donor:
            table[donor] = int(left * _FULL_SHARE) & share_bits | (donor + 1)
            donor += 1
            left += weights[donor] * scale - 1
    for column in range(donor, last_donor + 1):
        table[column] = column


@kernel
def _draw(work: Workspace, columns: int, lowest: int, key: np.uint64, scale: float, out: Floats) -> None:
    """Fill `out` with random counts, each multiplied by `scale`, using the look-up table of probabilities in `work`.

    There are three short loops because the look-up would stop a single loop from being vectorised, making it four
    times slower.
    """
    _, table, words, entries = work
    mask = columns - 1
    for first in range(0, len(out), _CHUNK):
        counts = out[first : first + _CHUNK]
        for r in range(len(counts)):
            words[r] = random_word(key, first + r)
        for r in range(len(counts)):
            entries[r] = table[words[r] & np.uint64(mask)]
        for r in range(len(counts)):
            word, entry = words[r], entries[r]
            own = np.int64(word >> np.uint64(1)) | mask < entry
            # Most processors convert only 32-bit integers in vector registers.
            column = np.int32((np.int64(word) if own else entry) & mask)
            counts[r] = (float(lowest) + float(column)) * scale
