"""Healthy life expectancy by Sullivan's method, with the error of both the survey and the deaths."""

from typing import NamedTuple

import numpy as np

from wardlife_kernels.arrays import Floats, Ints, Words
from wardlife_kernels.jit import kernel
from wardlife_kernels.lifetable import Estimates
from wardlife_kernels.montecarlo import draw_closed_band, draw_open_band, workspace_for, years_lived
from wardlife_kernels.sampler import Workspace, draw_binomial, random_word
from wardlife_kernels.schedule import Bands, Schedule, check_shapes
from wardlife_kernels.selection import Ranks, limit_ranks, select_limits
from wardlife_kernels.threads import in_parallel

_SURVEY_SUBSTREAMS = 1 << 16


class Health(NamedTuple):
    prevalence: Floats
    """Table × survey band: the share in poor health."""
    respondents: Floats
    """Table × survey band, above 0."""
    survey_band: Ints
    """For each band of the life table, the survey band that holds it."""

    def take(self, tables: slice | Ints) -> "Health":
        prevalence, respondents = (np.array(array[tables], np.float64, order="C") for array in self[:2])
        return Health(prevalence, respondents, self.survey_band)


def healthy_expectancy(tables: Estimates, health: Health) -> tuple[Floats, Floats, Floats]:
    """Healthy life expectancy, and its variance from the survey and from mortality. Each is table × band."""
    expectancy, from_mortality = tables.weighted_expectancy(1 - health.prevalence[:, health.survey_band])
    from_survey = np.zeros(expectancy.shape)
    # The bands that share a survey band share its error, so their years are summed before squaring.
    for band in np.unique(health.survey_band):
        years, _ = tables.weighted_expectancy((health.survey_band == band).astype(np.float64))
        share = health.prevalence[:, band, None]
        from_survey += years**2 * share * (1 - share) / health.respondents[:, band, None]
    return expectancy, from_survey, from_mortality


def healthy_limits(
    schedule: Schedule, bands: Bands, health: Health, streams: Words, replicates: int, confidence: float
) -> Floats:
    """Monte Carlo limits, table × band × 2. The deaths are those drawn for life expectancy."""
    check_shapes(schedule, bands, streams, health.prevalence, health.respondents)
    limits = np.empty((*schedule.rate.shape, 2))
    ranks = limit_ranks(replicates, confidence)

    def piece(start: int, stop: int) -> None:
        part = slice(start, stop)
        survey = health.take(part)
        work = workspace_for(schedule.take(part), survey.respondents.max(initial=0))
        rows = np.empty((4, replicates))
        _reduce(schedule.take(part), bands, survey, streams[part], ranks, work, rows, limits[part])

    in_parallel(piece, len(streams))
    return limits


@kernel
def _reduce(
    schedule: Schedule,
    bands: Bands,
    health: Health,
    streams: Words,
    ranks: Ranks,
    work: Workspace,
    rows: Floats,
    limits: Floats,
) -> None:
    expectancy, dying, lived, unhealthy = rows[0], rows[1], rows[2], rows[3]
    last = len(bands.ages) - 1
    for table in range(len(streams)):
        for band in range(last, -1, -1):
            surveyed = health.survey_band[band]
            if band == last or surveyed != health.survey_band[band + 1]:
                asked = max(np.rint(health.respondents[table, surveyed]), 1.0)
                key = random_word(streams[table], _SURVEY_SUBSTREAMS + surveyed)
                draw_binomial(asked, health.prevalence[table, surveyed], key, 1 / asked, work, unhealthy)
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
