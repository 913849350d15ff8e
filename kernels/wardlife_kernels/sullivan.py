"""Healthy life expectancy, with the sampling error of both the health survey and the deaths.

The method is Sullivan's: the years lived at each age are multiplied by the share of people who are in good health.
"""

import numpy as np

from wardlife_kernels.arrays import Floats, Words
from wardlife_kernels.jit import kernel
from wardlife_kernels.lifetable import EstimatedLifeTables
from wardlife_kernels.montecarlo import (
    draw_closed_band,
    draw_open_band,
    draw_prevalence,
    workspace_for,
    years_lived,
)
from wardlife_kernels.sampler import Workspace
from wardlife_kernels.schedule import Bands, Health, Schedule, check_shapes
from wardlife_kernels.selection import LimitRanks, limit_ranks, select_limits
from wardlife_kernels.threads import in_parallel


def healthy_expectancy(tables: EstimatedLifeTables, health: Health) -> tuple[Floats, Floats, Floats]:
    """Return the years expected in good health, and their variances due to the health survey and to chance deaths.

    Each of the three arrays is life table × age band.
    """
    expectancy, from_mortality = tables.weighted_expectancy(1 - health.by_band)
    return expectancy, _survey_variance(tables, health), from_mortality


def weighted_variance(
    tables: EstimatedLifeTables, band: int, healthy: Floats | float, unhealthy: Floats | float
) -> Floats:
    """Return the variance of a weighted sum of the healthy and unhealthy years expected from age band `band` on.

    `healthy` and `unhealthy` are the weights of a year in good and in poor health, for all tables or for each.
    """
    assert tables.health is not None
    gap = np.subtract(unhealthy, healthy)
    weights = np.reshape(healthy, (-1, 1)) + np.reshape(gap, (-1, 1)) * tables.health.by_band
    return (
        tables.weighted_expectancy(weights)[1][:, band]
        + gap**2 * _survey_variance(tables, tables.health)[:, band]
    )


def _survey_variance(tables: EstimatedLifeTables, health: Health) -> Floats:
    """Return the variance of healthy life expectancy that comes from the health survey, as life table × age band.

    The survey's age bands may be wider than the life table's. Life table bands within one survey band have the same
    error, so their years are summed before squaring.
    """
    variance = np.zeros(tables.variance.shape)
    for band in np.unique(health.survey_band):
        years, _ = tables.weighted_expectancy((health.survey_band == band).astype(np.float64))
        share = health.prevalence[:, band, None]
        variance += years**2 * share * (1 - share) / health.respondents[:, band, None]
    return variance


def healthy_limits(
    schedule: Schedule, bands: Bands, health: Health, streams: Words, replicates: int, confidence: float
) -> Floats:
    """Return Monte Carlo confidence limits for healthy life expectancy, as table × age band × (lower, upper).

    The simulated deaths are the same as those drawn for life expectancy.
    """
    check_shapes(schedule, bands, streams, health.prevalence, health.respondents)
    limits = np.empty((*schedule.rate.shape, 2))
    ranks = limit_ranks(replicates, confidence)

    def piece(start: int, stop: int) -> None:
        part = slice(start, stop)
        survey = health.take(part)
        work = workspace_for(schedule.take(part), survey.respondents.max(initial=0))
        rows = np.empty((4, replicates))
        _fill_limits(schedule.take(part), bands, survey, streams[part], ranks, work, rows, limits[part])

    in_parallel(piece, len(streams))
    return limits


@kernel
def _fill_limits(
    schedule: Schedule,
    bands: Bands,
    health: Health,
    streams: Words,
    ranks: LimitRanks,
    work: Workspace,
    rows: Floats,
    limits: Floats,
) -> None:
    """Fill `limits` with Monte Carlo confidence limits for the years expected in good health, at every age.

    Each life table's deaths and health survey answers are simulated from the oldest age down.
    """
    expectancy, dying, lived, unhealthy = rows[0], rows[1], rows[2], rows[3]
    last = len(bands.ages) - 1
    for table in range(len(streams)):
        for band in range(last, -1, -1):
            if band == last or health.survey_band[table, band] != health.survey_band[table, band + 1]:
                draw_prevalence(health, table, band, streams[table], work, unhealthy)
            if band == last:
                draw_open_band(schedule, bands, table, streams[table], work, rows)
                for r in range(len(expectancy)):
                    expectancy[r] *= 1 - unhealthy[r]
            else:
                draw_closed_band(schedule, bands, table, band, streams[table], work, dying)
                years_lived(bands, schedule.rate[table, band], band, dying, lived)
                for r in range(len(expectancy)):
                    expectancy[r] = lived[r] * (1 - unhealthy[r]) + (1 - dying[r]) * expectancy[r]
            limits[table, band, 0], limits[table, band, 1] = select_limits(expectancy, ranks, lived)
