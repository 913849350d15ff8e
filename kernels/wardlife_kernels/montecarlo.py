"""Simulate life tables by Monte Carlo, to give confidence limits (Andreev and Shkolnikov 2010).

Deaths in each age band but the last are drawn from Binomial(N, q), where q is the probability of death and N is the
band's deaths divided by q, rounded. Deaths in the last, open-ended band are Poisson, unless its rate is taken as
known. If the population has error, each replicate's death rates are then multiplied by random factors.

Each age band of each table has its own sequence of random numbers. So a simulated table (a replicate) is the same
whichever function asks for it, however many threads run, and whichever other tables are simulated with it.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from wardlife_kernels.arrays import Floats, Ints, Words
from wardlife_kernels.columns import LifeTables
from wardlife_kernels.jit import kernel
from wardlife_kernels.lifetable import probability_of_death, years_at_constant_hazard, years_by_chiang
from wardlife_kernels.sampler import (
    Workspace,
    draw_binomial,
    draw_poisson,
    random_normal,
    random_word,
    workspace,
)
from wardlife_kernels.schedule import Bands, Health, Schedule, check_shapes
from wardlife_kernels.selection import LimitRanks, limit_ranks, percentile_limits, select_limits
from wardlife_kernels.threads import in_parallel

_SURVEY_SUBSTREAMS, _POPULATION_SUBSTREAMS = 1 << 16, 1 << 24
LARGEST_LOG_ERROR = 5.0
"""The bound on the log of a simulated error in the population, which only a band with next to no people reaches."""
_TABLES_PER_BLOCK = 16_000
"""The number of replicate life tables simulated at once: few enough for their columns to stay in the CPU cache."""


def replicate_tables(
    schedule: Schedule, bands: Bands, streams: Words, replicates: int, health: Health | None = None
) -> LifeTables:
    """Simulate `replicates` random versions of each life table, by redrawing its deaths from the rates in `schedule`.

    Each column of the result is an array of life table × replicate × age band. `streams` holds each table's random
    seed. The result is large, so pass a few tables at a time.
    """
    check_shapes(schedule, bands, streams)
    columns = np.empty((3, len(bands.ages), len(streams), replicates))
    open_rate = np.empty((len(streams), replicates))
    work = workspace_for(schedule)
    _fill_replicates(schedule, bands, streams, work, columns[0], columns[1], columns[2], open_rate)
    dying, lived, expectancy = np.moveaxis(columns, 1, -1)
    prevalence = None
    if health is not None:
        check_shapes(schedule, bands, *health)
        drawn = np.empty(columns.shape[1:])
        _fill_prevalence(health, streams, workspace_for(schedule, health.respondents.max(initial=0)), drawn)
        prevalence = np.moveaxis(drawn, 0, -1)
    return LifeTables(bands, dying, lived, expectancy, open_rate, survey=prevalence)


def blocks(start: int, stop: int, replicates: int) -> Iterator[slice]:
    """Split the life tables from `start` up to `stop` into slices small enough to simulate in memory at once."""
    size = max(_TABLES_PER_BLOCK // replicates, 1)
    return (slice(first, min(first + size, stop)) for first in range(start, stop, size))


def function_limits(
    schedule: Schedule,
    bands: Bands,
    streams: Words,
    replicates: int,
    confidence: float,
    functions: Sequence[Callable[[LifeTables], Floats]],
    health: Health | None = None,
) -> Floats:
    """Return Monte Carlo confidence limits for any functions of a life table, as table × function × (lower, upper).

    Each function must return one value for each replicate life table.
    """
    limits = np.empty((len(streams), len(functions), 2))

    def piece(start: int, stop: int) -> None:
        for block in blocks(start, stop, replicates):
            tables = replicate_tables(
                schedule.take(block), bands, streams[block], replicates, health and health.take(block)
            )
            for position, function in enumerate(functions):
                limits[block, position] = percentile_limits(function(tables), [confidence])[:, 0]

    if functions:
        in_parallel(piece, len(streams))
    return limits


def expectancy_limits(
    schedule: Schedule,
    bands: Bands,
    streams: Words,
    replicates: int,
    confidence: float,
    wanted: Sequence[int],
) -> Floats:
    """Return Monte Carlo confidence limits for each life table's life expectancy at the `wanted` age bands.

    The result is table × wanted band × (lower, upper). The random draws are the same as in `replicate_tables`, but
    only one band of one table is held in memory at a time.
    """
    check_shapes(schedule, bands, streams)
    limits = np.full((len(streams), len(wanted), 2), np.nan)
    ranks, positions = limit_ranks(replicates, confidence), np.array(wanted, dtype=np.int64)

    def piece(start: int, stop: int) -> None:
        part = schedule.take(slice(start, stop))
        rows = np.empty((3, replicates))
        _fill_limits(
            part, bands, streams[start:stop], positions, ranks, workspace_for(part), rows, limits[start:stop]
        )

    in_parallel(piece, len(streams))
    return limits


def workspace_for(schedule: Schedule, largest_mean: float = 0) -> Workspace:
    """Allocate scratch arrays for drawing random death counts, large enough for any age band in `schedule`.

    They are also large enough to draw any other count whose mean is at most `largest_mean`.
    """
    deaths = schedule.rate * schedule.exposure
    return workspace(deaths.max(initial=largest_mean, where=np.isfinite(deaths)))


@kernel
def draw_closed_band(
    schedule: Schedule, bands: Bands, table: int, band: int, stream: np.uint64, work: Workspace, dying: Floats
) -> None:
    """Simulate one age band of one life table, filling `dying` with each replicate's probability of death.

    The band must not be the last, open-ended one. `stream` is the table's random seed.
    """
    _draw_deaths(schedule, bands, table, band, stream, work, dying)
    if schedule.spreads.size:
        common, own = schedule.spreads[table, band, 0], schedule.spreads[table, band, 1]
        unlived = 1 - bands.a[band]
        for r in range(len(dying)):
            q, factor = dying[r], _rate_factor(common, own, stream, band, r)
            if bands.constant_hazard:
                dying[r] = 1 - (1 - q) ** factor
            elif q < 1:
                dying[r] = min(q * factor / (1 + unlived * q * (factor - 1)), 1.0)


@kernel
def _rate_factor(common: float, own: float, stream: np.uint64, band: int, replicate: int) -> float:
    """Draw the factor by which error in the population multiplies one band's death rate in one replicate.

    `common` and `own` are the band's spreads, and `stream` is its table's random seed.
    """
    error = common * random_normal(random_word(stream, _POPULATION_SUBSTREAMS), replicate)
    error += own * random_normal(random_word(stream, _POPULATION_SUBSTREAMS + 1 + band), replicate)
    return math.exp(max(min(error, LARGEST_LOG_ERROR), -LARGEST_LOG_ERROR))


@kernel
def _draw_deaths(
    schedule: Schedule, bands: Bands, table: int, band: int, stream: np.uint64, work: Workspace, dying: Floats
) -> None:
    """Simulate the deaths in one closed age band of one table, filling `dying` with each replicate's share who die."""
    rate = schedule.rate[table, band]
    q = probability_of_death(rate, bands.widths[band], bands.a[band], bands.constant_hazard)
    deaths = rate * schedule.exposure[table, band]
    if deaths > 0 and q < 1:
        trials = max(np.rint(deaths / q), 1.0)
        draw_binomial(trials, q, random_word(stream, band), 1 / trials, work, dying)
    else:
        dying[:] = q


@kernel
def draw_prevalence(
    health: Health, table: int, band: int, stream: np.uint64, work: Workspace, unhealthy: Floats
) -> None:
    """Fill `unhealthy` with each replicate's simulated share of people in poor health, in one age band of one table.

    Age bands that lie in the same band of the survey get the same draws.
    """
    surveyed = health.survey_band[table, band]
    asked = max(np.rint(health.respondents[table, surveyed]), 1.0)
    key = random_word(stream, _SURVEY_SUBSTREAMS + int(surveyed))
    draw_binomial(asked, health.prevalence[table, surveyed], key, 1 / asked, work, unhealthy)


@kernel
def _fill_prevalence(health: Health, streams: Words, work: Workspace, prevalence: Floats) -> None:
    """Fill `prevalence` (age band × table × replicate) with simulated shares of people in poor health."""
    for table in range(len(streams)):
        for band in range(len(prevalence)):
            draw_prevalence(health, table, band, streams[table], work, prevalence[band, table])


@kernel
def years_lived(bands: Bands, table_rate: float, band: int, dying: Floats, lived: Floats) -> None:
    """Fill `lived` with the mean years that a person who enters an age band lives in it, for each simulation.

    `dying` holds each simulation's probability of death in the band, which must not be the last, open-ended one.
    """
    n, a = bands.widths[band], bands.a[band]
    if bands.constant_hazard:
        for r in range(len(dying)):
            # Where all die the replicate's own rate would be infinite, so the table's rate is used.
            rate = -math.log1p(-dying[r]) / n if dying[r] < 1 else table_rate
            lived[r] = n if rate == 0 else dying[r] / rate
    else:
        for r in range(len(dying)):
            lived[r] = years_by_chiang(dying[r], n, a)


@kernel
def draw_open_band(
    schedule: Schedule, bands: Bands, table: int, stream: np.uint64, work: Workspace, rows: Floats
) -> None:
    """Simulate the deaths in one life table's oldest age band (such as 85+), once for each Monte Carlo replicate.

    `rows[0]` is filled with each replicate's life expectancy at the start of the band, and `rows[1]` with its death
    rate. `rows[2]` is scratch space.
    """
    years, rates, lived = rows[0], rows[1], rows[2]
    last = len(bands.ages) - 1
    rate, people = schedule.rate[table, last], schedule.exposure[table, last]
    if people > 0:
        draw_poisson(rate * people, random_word(stream, last), 1 / people, work, rates)
        fallback = schedule.fallback_rate[table]
        for r in range(len(rates)):
            rates[r] = fallback if rates[r] == 0 else rates[r]
    else:
        rates[:] = rate
    for band in range(last):
        weight, observed = schedule.open_weights[table, band], schedule.rate[table, band]
        if weight != 0:  # The open rate is modelled from this band, whose draws are repeated here.
            _draw_deaths(schedule, bands, table, band, stream, work, years)
            years_lived(bands, observed, band, years, lived)
            for r in range(len(rates)):
                rates[r] *= math.exp(weight * (years[r] / lived[r] - observed))
    if schedule.spreads.size:
        common, own = schedule.spreads[table, last, 0], schedule.spreads[table, last, 1]
        for r in range(len(rates)):
            rates[r] *= _rate_factor(common, own, stream, last, r)
    width = bands.widths[last]
    if math.isinf(width):
        for r in range(len(rates)):
            years[r] = 1 / rates[r]
    else:
        for r in range(len(rates)):
            years[r] = years_at_constant_hazard(rates[r], width)


@kernel
def _step_back(
    bands: Bands, rate: float, band: int, dying: Floats, lived: Floats, expectancy: Floats
) -> None:
    """Update each simulated life `expectancy` in place, from its value at an age band's end to that at its start.

    `dying` holds each simulation's probability of death in the band, and `lived` is scratch space.
    """
    if bands.constant_hazard:
        years_lived(bands, rate, band, dying, lived)
        for r in range(len(expectancy)):
            expectancy[r] = lived[r] + (1 - dying[r]) * expectancy[r]
    else:  # One pass in place of two saves a tenth of the whole simulation.
        n, a = bands.widths[band], bands.a[band]
        for r in range(len(expectancy)):
            expectancy[r] = years_by_chiang(dying[r], n, a) + (1 - dying[r]) * expectancy[r]


@kernel
def _fill_limits(
    schedule: Schedule,
    bands: Bands,
    streams: Words,
    wanted: Ints,
    ranks: LimitRanks,
    work: Workspace,
    rows: Floats,
    limits: Floats,
) -> None:
    """Fill `limits` with Monte Carlo confidence limits for life expectancy at the `wanted` age bands.

    Each life table is simulated from the oldest age down.
    """
    expectancy, dying, lived = rows[0], rows[1], rows[2]
    last = len(bands.ages) - 1
    for table in range(len(streams)):
        for band in range(last, -1, -1):
            rate, width = schedule.rate[table, band], bands.widths[band]
            if band == last:
                draw_open_band(schedule, bands, table, streams[table], work, rows)
            elif rate == 0:
                for r in range(len(expectancy)):
                    expectancy[r] += width
            else:
                draw_closed_band(schedule, bands, table, band, streams[table], work, dying)
                _step_back(bands, rate, band, dying, lived, expectancy)
            for position in range(len(wanted)):
                if wanted[position] == band:
                    low, high = select_limits(expectancy, ranks, lived)
                    limits[table, position, 0], limits[table, position, 1] = low, high


@kernel
def _fill_replicates(
    schedule: Schedule,
    bands: Bands,
    streams: Words,
    work: Workspace,
    dying: Floats,
    lived: Floats,
    expectancy: Floats,
    open_rate: Floats,
) -> None:
    """Simulate many random versions (replicates) of each life table, and write them to the output arrays.

    `dying` (probability of death), `lived` (mean years lived) and `expectancy` are age band × table × replicate.
    `open_rate`, the death rate of the oldest band, is table × replicate.
    """
    last, replicates = len(bands.ages) - 1, open_rate.shape[1]
    rows = np.empty((3, replicates))
    for table in range(len(streams)):
        draw_open_band(schedule, bands, table, streams[table], work, rows)
        for r in range(replicates):
            dying[last, table, r] = 1
            lived[last, table, r] = expectancy[last, table, r] = rows[0, r]
            open_rate[table, r] = rows[1, r]
        for band in range(last - 1, -1, -1):
            q, years = dying[band, table], lived[band, table]
            draw_closed_band(schedule, bands, table, band, streams[table], work, q)
            years_lived(bands, schedule.rate[table, band], band, q, years)
            here, later = expectancy[band, table], expectancy[band + 1, table]
            for r in range(replicates):
                here[r] = years[r] + (1 - q[r]) * later[r]
