"""The same work in vectorised NumPy, written to be fast: what the kernels are measured against."""

import numpy as np

from wardlife_kernels.arrays import Floats
from wardlife_kernels.schedule import Bands, Schedule

REPLICATE_TABLES_PER_BLOCK = 50_000


def _probability_of_death(schedule: Schedule, bands: Bands) -> Floats:
    n, a, m = bands.widths[:-1], bands.a[:-1], schedule.rate[:, :-1]
    return np.minimum(1, n * m / (1 + n * (1 - a) * m))


def life_tables(schedule: Schedule, bands: Bands) -> tuple[Floats, Floats]:
    """Chiang II life expectancy and variance, table × band."""
    n, a, m, people = bands.widths[:-1], bands.a[:-1], schedule.rate[:, :-1], schedule.exposure[:, :-1]
    q = _probability_of_death(schedule, bands)
    known = (people == 0) | (q == 1)
    q_variance = n**2 * m * (1 - a * n * m) / (np.where(known, np.inf, people) * (1 + (1 - a) * n * m) ** 3)
    expectancy, variance = np.zeros((2, *schedule.rate.shape[::-1]))
    expectancy[-1] = 1 / schedule.rate[:, -1]
    for band in reversed(range(len(n))):
        surviving, later = 1 - q[:, band], expectancy[band + 1]
        expectancy[band] = n[band] * (1 - q[:, band] * (1 - a[band])) + surviving * later
        variance[band] = ((1 - a[band]) * n[band] + later) ** 2 * q_variance[:, band]
        variance[band] += surviving**2 * variance[band + 1]
    return expectancy.T, variance.T


def monte_carlo_limits(schedule: Schedule, bands: Bands, replicates: int) -> Floats:
    """95% limits for life expectancy at birth, table × 2.

    Blocks stay in cache, and a band's replicates are consecutive, so that NumPy sets up its sampler once for them.
    """
    generator = np.random.default_rng(0)
    q = _probability_of_death(schedule, bands)
    deaths = (schedule.rate * schedule.exposure)[:, :-1]
    trials = np.maximum(np.rint(deaths / np.where(q > 0, q, 1)), 1).astype(np.int64)
    limits, size = np.empty((len(q), 2)), max(REPLICATE_TABLES_PER_BLOCK // replicates, 1)
    for block in (slice(start, start + size) for start in range(0, len(q), size)):
        expectancy = np.repeat(1 / schedule.rate[block, -1:], replicates, axis=1)
        for band in reversed(range(q.shape[1])):
            tried = trials[block, band, None]
            dying = generator.binomial(tried, q[block, band, None], expectancy.shape) / tried
            expectancy = bands.widths[band] * (1 - dying * (1 - bands.a[band])) + (1 - dying) * expectancy
        limits[block] = np.quantile(expectancy, [0.025, 0.975], axis=1, method="inverted_cdf").T
    return limits
