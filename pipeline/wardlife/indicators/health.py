"""Estimate healthy and disability-free life expectancy: the years that a person can expect to live in each state.

Each life table is matched to a survey, and its years at each age are weighted by the share of people who are healthy
(Sullivan's method). In a survey of disability, healthy means without a disability.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from wardlife.core.columns import (
    BAND,
    FLAGS,
    KEY,
    LIMITS,
    MONTE_CARLO_LIMITS,
    Figure,
    Uncertainty,
)
from wardlife.core.counts import Counts, Survey, rates_of
from wardlife.core.flags import Flag, withheld
from wardlife.core.geography import AREA, LEVELS, NATION, PARENT, Geography, Level, Places
from wardlife.core.pooled import PooledCounts
from wardlife.core.tables import Output, Table, TableSpec, pieces_of
from wardlife.core.topics import TOPICS
from wardlife.core.windows import Window
from wardlife.disclosure.rules import KeepSafeAges
from wardlife.estimation.life_tables import CompactFit, Fit
from wardlife.estimation.simulation import Simulator
from wardlife.indicators.output_rows import Columns
from wardlife.indicators.step import OutputStep, RunEstimates
from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.schedule import Health
from wardlife_kernels.sullivan import healthy_expectancy

EXPECTANCIES = {
    name: TableSpec(
        topic.figure,
        f"{topic.title} at each band's first age, when there is a `{name}` input.",
        key=KEY | BAND,
        columns={
            topic.figure: Figure(f"Years of life left {topic.well}. Null when withheld."),
            "standard_error": Uncertainty("From the survey, the deaths and any `[population_error]`."),
            **LIMITS,
            **MONTE_CARLO_LIMITS,
            **FLAGS,
        },
        disclosure=KeepSafeAges(),
    )
    for name, topic in TOPICS.items()
}
"""The table of each topic of survey, by the topic's name."""


@dataclass(frozen=True)
class HealthyLives:
    """Healthy life expectancy at every age. Arrays are life table × age band, and NaN where there is no survey."""

    compact_fit: CompactFit
    value: Floats
    variance: Floats
    limits: Floats
    """The Monte Carlo limits, with a last axis of (lower, upper)."""
    flags: Ints

    def columns(self, figure: str, tables: Ints) -> tuple[Columns, Ints]:
        """Return the column `figure` by age, with its limits and flags, for the life tables indexed by `tables`."""
        fit, flags = self.compact_fit.fit(tables), self.flags[tables]
        flags |= Flag.IMPLAUSIBLE.where(fit.implausible_from & ~withheld(flags))
        too_long = np.array(fit.mortality.ages) + self.limits[tables, :, 1] > fit.method.plausible_range[1]
        flags |= Flag.LIMIT_IMPLAUSIBLE.where(too_long & ~withheld(flags))
        error = fit.standard_errors(self.variance[tables])
        columns = fit.with_limits(figure, self.value[tables], error)
        columns["lower"] = np.maximum(columns["lower"], 0)
        columns |= zip(MONTE_CARLO_LIMITS, np.moveaxis(self.limits[tables], -1, 0), strict=True)
        shown = {name: np.where(withheld(flags), np.nan, values) for name, values in columns.items()}
        return {"age": np.array([fit.mortality.ages]), **shown}, flags


def match_survey(
    survey: Survey, counts: Counts, window: Window, pooled: PooledCounts, fit: Fit
) -> tuple[Health, Ints]:
    """Return the rates of poor health, from a survey, to use with each life table for healthy life expectancy.

    Also returns flags, as life table × age band.
    """
    people = counts.over(window)[1].sum(axis=2)
    answers, flags = _answers_by_place(survey, counts.geography, people, pooled.places)
    flags |= Flag.DOUBTFUL_INPUT.where(np.bool_(survey.doubted))
    return health_of(fit, survey.ages, [each.reshape(flags.size, -1, 2) for each in answers], flags.ravel())


def expectancy_tables(run: RunEstimates) -> Output:
    """Make the table of healthy or disability-free life expectancy for each survey that was given."""
    inputs, tables = run.inputs, []
    for name, survey in inputs.surveys.items():
        matched = match_survey(survey, inputs.counts, inputs.windows.standard, run.pooled, run.fit)
        columns = partial(healthy_lives(run.simulator, *matched).columns, TOPICS[name].figure)
        tables.append(Table(EXPECTANCIES[name], partial(run.rows.by_age, columns)))
    return Output(tuple(tables))


def _answers_by_place(
    survey: Survey, geography: Geography, people: Floats, places: Places
) -> tuple[list[Floats], Ints]:
    """Return the health survey's counts to use for each of `places` (areas and wider areas), and each one's flags.

    The first array in the list holds the counts that each place uses. The others hold those of the wider areas that
    contain it, nearest first. Each is place × sex × age band × (respondents, unhealthy). `people` is area × sex, and
    the flags are place × sex.
    """
    # A place's own survey is the one stated under its code or, failing that, the sum of its parts'.
    stated = {
        level.name: _stated(survey, level, geography.areas) for level in (geography.areas, *places.levels)
    }
    own, has_gaps = {AREA: stated[AREA]}, {AREA: ~_surveyed(stated[AREA])}
    borrows = {level.name: np.zeros(stated[level.name].shape[:2], bool) for level in places.levels}
    for level in places.levels:
        below = geography.below(level)
        own[level.name] = _first_surveyed(stated[level.name], level.sum(own[below.name], of=below))
        has_gaps[level.name] = ~_surveyed(stated[level.name]) & level.any(has_gaps[below.name], of=below)
    for level in geography.added:
        answers, borrowed = _areas_share(level, geography.parents, people, stated[AREA], stated[PARENT])
        own[level.name], has_gaps[level.name] = level.sum(answers), level.any(~_surveyed(answers))
        borrows[level.name] = level.any(borrowed)
    all_stated, all_own, all_gaps, all_borrowing = (
        np.concatenate([by_level[level.name] for level in places.levels])
        for by_level in (stated, own, has_gaps, borrows)
    )

    # A place with none takes the nearest that is stated above it.
    used, wider, holder = all_own, [], places.above
    for _ in (PARENT, NATION):
        used = _first_surveyed(used, all_stated[holder])
        wider.append(all_own[holder])
        holder = places.above[holder]
    flags = Flag.SURVEY_OF_PARENT.where(all_borrowing | (~_surveyed(all_own) & _surveyed(used)))
    flags |= Flag.SURVEY_PARTIAL.where(all_gaps & _surveyed(all_own))
    return [used, *wider], flags


def _areas_share(
    level: Level, parents: Level, people: Floats, of_areas: Floats, of_parents: Floats
) -> tuple[Floats, Bools]:
    """Return the health survey counts that each area contributes to its region, and whether they are borrowed.

    `level` holds the regions, or another grouping that the user has added. `of_areas` and `of_parents` are the counts
    listed for areas and for parent areas. An area contributes its own counts, except that it takes a share of its
    parent's, by population, if the parent lies wholly in one region or the area has none. A parent with no counts is
    never used. The counts are borrowed if the area takes a share of a parent that is divided between regions.
    """
    share = np.nan_to_num(rates_of(people, parents.sum(people)[parents.place_of]))
    whole, stated = parents.nests_in(level)[parents.place_of, None], _surveyed(of_parents)[parents.place_of]
    borrowed = stated & ~whole & ~_surveyed(of_areas)
    shared = of_parents[parents.place_of] * share[..., None, None]
    return np.where((borrowed | (stated & whole))[..., None, None], shared, of_areas), borrowed


def _stated(survey: Survey, level: Level, areas: Level) -> Floats:
    """Return the health survey's counts for each area or wider area ("place") in `level`, or zeros if it lists none.

    Only rows under the place's own code are used. The result is place × sex × age band × (respondents, unhealthy). If
    a wider place has the same code as an area, the counts go to the area. Places in levels that the user has added,
    such as regions, always get zeros.
    """
    position = pd.Index(survey.codes).get_indexer(level.codes)
    listed = position >= 0
    if level.name != AREA:
        listed &= (pd.Index(areas.codes).get_indexer(level.codes) < 0) & (level.name in LEVELS)
    answers = np.zeros((len(level), *survey.respondents.shape[1:], 2))
    answers[listed] = np.stack([survey.respondents, survey.unhealthy], axis=-1)[position[listed]]
    return answers


def _surveyed(answers: Floats) -> np.ndarray:
    return answers[..., 0].sum(axis=-1) > 0


def _first_surveyed(first: Floats, second: Floats) -> Floats:
    return np.where(_surveyed(first)[..., None, None], first, second)


def health_of(
    fit: Fit, survey_ages: Sequence[int], answers: Sequence[Floats], flags: Ints
) -> tuple[Health, Ints]:
    """Work out the share of people in poor health at each age for each life table, from a health survey.

    Also returns flags, as life table × age band. Each of `answers` is life table × survey age band × (respondents,
    unhealthy): first for the life table's own area, then for the wider areas that contain it. A band with no
    respondents uses the first wider area that has some. Failing that, it joins the nearest younger band that has
    respondents. Ages under the youngest such band join that band.
    """
    ages = np.array(fit.mortality.ages)
    own, used = answers[0], answers[0]
    for wider in answers[1:]:
        used = np.where(used[..., :1] > 0, used, wider)
    flags = fit.flags | np.where(fit.shown, flags | Flag.NO_SURVEY.where(~_surveyed(own)), 0)

    holding = np.searchsorted(survey_ages, ages, side="right") - 1
    borrowed = (holding < 0) | (own[:, holding, 0] == 0)
    # The figure at an age rests on every later band.
    affected = np.logical_or.accumulate(borrowed[:, ::-1], axis=1)[:, ::-1] & ~withheld(flags)[:, None]

    answered = used[..., 0] > 0
    answered_first = np.argsort(~answered, axis=1, kind="stable")[..., None]
    respondents, unhealthy = np.moveaxis(np.take_along_axis(used, answered_first, axis=1), -1, 0)
    band = np.maximum(answered.cumsum(axis=1, dtype=np.int8)[:, np.maximum(holding, 0)] - 1, 0)
    respondents = np.where(respondents > 0, respondents, 1)
    prevalence = np.where(answered.any(axis=1, keepdims=True), unhealthy / respondents, np.nan)
    flags_by_age = flags[:, None] | Flag.SURVEY_BAND_SUBSTITUTED.where(affected)
    return Health(prevalence, respondents, band), flags_by_age


def healthy_lives(simulator: Simulator, health: Health, flags: Ints) -> HealthyLives:
    """Compute healthy life expectancy, its variance and its Monte Carlo limits for every life table with a survey."""
    fit, shown = simulator.fit, np.flatnonzero(~withheld(flags[:, 0]))
    simulated = simulator.healthy_limits(shown, health.take(shown))  # First, as it needs the most memory.
    limits = np.full((*flags.shape, 2), np.nan)
    limits[shown] = simulated
    del simulated
    value, variance = np.full((2, *flags.shape), np.nan)
    for tables in (shown[part] for part in pieces_of(len(shown), flags.shape[1])):
        expectancy, *variances = healthy_expectancy(fit.compact_fit.fit(tables).tables, health.take(tables))
        value[tables], variance[tables] = expectancy, sum(variances)
    return HealthyLives(fit.compact_fit, value, variance, limits, flags)


STEP = OutputStep(
    "estimate healthy life expectancy", expectancy_tables, wanted=lambda run: run.inputs.surveys
)
