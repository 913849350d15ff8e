"""Widen a model's limits for error in the population, in the same way for every model.

A model takes the population as exact, so it estimates the life expectancy that the estimated population implies. The
error that a parent's areas share passes into the figure whole. An area's own error passes only as far as the model
relies on the area's own counts.
"""

from dataclasses import replace

import numpy as np

from wardlife.core.counts import rates_of
from wardlife.core.population_error import (
    ParentPeople,
    PopulationErrors,
    Sensitivity,
    common_variance,
    population_variance,
    widen_limits,
)
from wardlife.estimation.changes import change_variance
from wardlife.estimation.models.interface import Change, ModelFigures, ModelInput, ModelOutput
from wardlife.estimation.rates import bands_of
from wardlife_kernels.arrays import Floats
from wardlife_kernels.lifetable import life_tables
from wardlife_kernels.schedule import make_schedule

Variances = tuple[Floats, Floats]
"""The variances of life expectancy from the common error and from the bands' own errors, for each area and sex."""


def with_population_error(output: ModelOutput, given: ModelInput) -> ModelOutput:
    """Return a model's output with the error of the population in the limits of its figures, trend and changes.

    `output` has been through `OutputScreen`, so that the wider limits withhold nothing. `given` has all its areas.
    """
    if output.figures is None or not given.population_error.is_counted:
        return output
    weight, confidence = np.asarray(output.figures.own_weight), given.method.confidence

    def passed_on(variances: Variances) -> Variances:
        # The weight is not squared, since the oldest bands have most of the error and are shrunk least.
        return variances[0], variances[1] * np.nan_to_num(weight, nan=1).clip(0, 1)

    now = passed_on(area_variances(given, given.deaths, given.person_years, given.years))
    output = replace(output, figures=_widened(output.figures, now, confidence))
    if (history := given.history) is None or not output.trend:
        return output
    by_year = {
        year: passed_on(area_variances(given, *history.counts.over(window), len(window.years)))
        for year, window in history.windows.items()
    }
    changes = {}
    for year, (change, lower, upper, flags) in output.changes.items():
        shared = history.windows[year].overlap_with(history.windows[history.year])
        variance = change_variance(np.sqrt(np.add(*by_year[year])), np.sqrt(np.add(*now)), shared)
        changes[year] = Change(change, *widen_limits(change, lower, upper, variance, confidence), flags)
    trend = {year: _widened(each, by_year[year], confidence) for year, each in output.trend.items()}
    return replace(output, trend=trend, changes=changes)


def area_variances(given: ModelInput, deaths: Floats, person_years: Floats, years: int) -> Variances:
    """Return the variances that error in the population gives to each area's unmodelled life expectancy.

    The counts are area × sex × age band, over a number of `years`. The slopes are taken at the nation's rates, since
    an area's own may rest on very few deaths.
    """
    areas, sexes, bands = person_years.shape
    parents = ParentPeople.of_areas(
        np.arange(areas), given.geography.parents.place_of, np.ones((areas, sexes))
    )
    errors = PopulationErrors.of(
        given.population_error, person_years.reshape(-1, bands), years, lambda: parents
    )
    assert errors is not None
    national = rates_of(deaths.sum(axis=0), person_years.sum(axis=0))
    with np.errstate(invalid="ignore", divide="ignore"):  # A sex that cannot be fitted may have no rate.
        tables = life_tables(make_schedule(national, 0), bands_of(given.ages, given.method))
        slopes = np.nan_to_num(tables.expectancy_slopes, posinf=0, neginf=0)
    sensitivity = Sensitivity(np.tile(slopes, (areas, 1)), errors)
    common = common_variance(sensitivity)
    return common, population_variance(sensitivity) - common


def _widened(figures: ModelFigures, variances: Variances, confidence: float) -> ModelFigures:
    """Add the variances to the limits of one year's figures, and to their standard errors."""
    common, own = variances
    lower, upper = widen_limits(
        figures.life_expectancy, figures.lower, figures.upper, common + own, confidence
    )
    diagnostics = tuple(
        replace(each, values=np.sqrt(each.values**2 + common + own))
        if each.name == "standard_error"
        else each
        for each in figures.diagnostics
    )
    shared = np.sqrt(common + (0 if figures.shared_error is None else figures.shared_error**2))
    return replace(figures, lower=lower, upper=upper, diagnostics=diagnostics, shared_error=shared)
