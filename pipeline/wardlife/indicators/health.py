"""Healthy life expectancy: match each life table to a survey, and apply Sullivan's method."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from wardlife.core.counts import Areas, Survey
from wardlife.core.flags import Flag, withheld
from wardlife.core.tables import FLAGS, KEY, LIMITS, MONTE_CARLO_LIMITS, NATION, Table, TableSpec, parts
from wardlife.estimation.fitting import Fit
from wardlife.estimation.simulation import Simulator
from wardlife.indicators.output_rows import Columns, OutputRows
from wardlife_kernels.arrays import Floats, Ints
from wardlife_kernels.groups import sum_by
from wardlife_kernels.sullivan import Health, healthy_expectancy

HEALTHY_LIFE_EXPECTANCY = TableSpec(
    "healthy_life_expectancy",
    "Healthy life expectancy at each band's first age, when there is a `health` input.",
    {
        **KEY,
        "age": "The first age of the band.",
        "healthy_life_expectancy": "Years of life left in good health. Null when withheld.",
        "standard_error": "From both the survey and the deaths.",
        **LIMITS,
        **MONTE_CARLO_LIMITS,
        **FLAGS,
    },
)


@dataclass(frozen=True)
class HealthyLives:
    """Arrays are table × band, and NaN where there is no survey."""

    fit: Fit
    value: Floats
    variance: Floats
    limits: Floats
    """With a last dimension of 2."""
    flags: Ints

    def columns(self, tables: Ints) -> tuple[Columns, Ints]:
        """For these tables, with their flags."""
        fit, flags = self.fit.take(tables), self.flags[tables]
        flags |= Flag.IMPLAUSIBLE.where(fit.implausible_from & ~withheld(flags))
        error = fit.standard_errors(self.variance[tables])
        columns = fit.with_limits("healthy_life_expectancy", self.value[tables], error)
        columns["lower"] = np.maximum(columns["lower"], 0)
        columns |= zip(MONTE_CARLO_LIMITS, np.moveaxis(self.limits[tables], -1, 0), strict=True)
        shown = {name: np.where(withheld(flags), np.nan, values) for name, values in columns.items()}
        return {"age": np.array([fit.mortality.ages]), **shown}, flags


def health_table(survey: Survey, areas: Areas, rows: OutputRows, simulator: Simulator) -> Table:
    answers, flags = _answers_by_group(survey, areas, rows.group)
    by_table = [level.reshape(flags.size, -1, 2) for level in answers]
    lives = healthy_lives(simulator, survey.ages, by_table, flags.ravel())
    return Table(HEALTHY_LIFE_EXPECTANCY, partial(rows.by_age, lives.columns))


def _answers_by_group(survey: Survey, areas: Areas, group: Ints) -> tuple[list[Floats], Ints]:
    """Each group's survey, then its parent's and the nation's, as group × sex × band × (respondents, unhealthy)."""
    answers = np.stack([survey.respondents, survey.unhealthy], axis=-1)
    answers = np.concatenate([answers, np.zeros_like(answers[:1])])  # Position -1: not surveyed.
    listed = pd.Index(survey.codes)
    of_area = answers[listed.get_indexer(areas.codes)]
    also_an_area = pd.Index(areas.parent_codes).isin(areas.codes)
    stated_parent = answers[np.where(also_an_area, -1, listed.get_indexer(areas.parent_codes))]
    stated_nation = answers[listed.get_indexer([NATION])]
    of_parent = _first_surveyed(stated_parent, areas.by_parent(of_area))
    of_nation = _first_surveyed(stated_nation, of_parent.sum(axis=0, keepdims=True))

    unit, units = group[: len(areas)], int(group[: len(areas)].max()) + 1
    of_unit, parent = sum_by(unit, of_area, units), np.zeros(units, dtype=np.int64)
    parent[unit] = areas.parent
    own = np.concatenate([of_unit, of_parent, of_nation])
    nation_serves = np.broadcast_to(stated_nation, (len(of_parent) + 1, *own.shape[1:]))
    served = np.concatenate([_first_surveyed(stated_parent, stated_nation)[parent], nation_serves])
    flags = Flag.SURVEY_OF_PARENT.where(~_surveyed(own) & _surveyed(served))
    unit_gaps = sum_by(unit, ~_surveyed(of_area), units) > 0
    parent_gaps = ~_surveyed(stated_parent) & (areas.by_parent(~_surveyed(of_area)) > 0)
    gaps = np.concatenate([unit_gaps, parent_gaps, ~_surveyed(stated_nation) & parent_gaps.any(axis=0)])
    flags |= Flag.SURVEY_PARTIAL.where(gaps & _surveyed(own))
    above = np.concatenate([of_parent[parent], of_parent, of_nation])
    return [_first_surveyed(own, served), above, np.broadcast_to(of_nation, own.shape)], flags


def _surveyed(answers: Floats) -> np.ndarray:
    return answers[..., 0].sum(axis=-1) > 0


def _first_surveyed(first: Floats, second: Floats) -> Floats:
    return np.where(_surveyed(first)[..., None, None], first, second)


def healthy_lives(
    simulator: Simulator, survey_ages: Sequence[int], answers: Sequence[Floats], flags: Ints
) -> HealthyLives:
    """Each of `answers` is table × survey band × (respondents, unhealthy): the table's own survey, then wider ones.

    A band with no respondents takes the first wider survey that has some. Failing that, it joins the nearest
    younger band that has; ages under the youngest such band join that one.
    """
    fit = simulator.fit
    ages = np.array(fit.mortality.ages)
    own, used = answers[0], answers[0]
    for wider in answers[1:]:
        used = np.where(used[..., :1] > 0, used, wider)
    flags = fit.flags | np.where(fit.shown, flags | Flag.NO_SURVEY.where(~_surveyed(own)), 0)

    holding = np.searchsorted(survey_ages, ages, side="right") - 1
    borrowed = (holding < 0) | (own[:, holding, 0] == 0)
    # The figure at an age rests on every later band.
    affected = np.logical_or.accumulate(borrowed[:, ::-1], axis=1)[:, ::-1] & ~withheld(flags)[:, None]

    value, variance = np.full((2, len(flags), len(ages)), np.nan)
    limits = np.full((*value.shape, 2), np.nan)
    shown = np.flatnonzero(~withheld(flags))
    patterns, pattern = np.unique(used[shown, :, 0] > 0, axis=0, return_inverse=True)
    for position, answered in enumerate(patterns):
        tables = shown[pattern == position]
        respondents, unhealthy = np.moveaxis(used[tables][:, answered], -1, 0)
        band = np.maximum(np.searchsorted(np.array(survey_ages)[answered], ages, side="right") - 1, 0)
        health = Health(unhealthy / respondents, respondents, band)
        limits[tables] = simulator.healthy_limits(tables, health)
        for part in parts(len(tables), len(ages)):
            expectancy, *variances = healthy_expectancy(fit.take(tables[part]).tables, health.take(part))
            value[tables[part]], variance[tables[part]] = expectancy, sum(variances)
    return HealthyLives(
        fit, value, variance, limits, flags[:, None] | Flag.SURVEY_BAND_SUBSTITUTED.where(affected)
    )
