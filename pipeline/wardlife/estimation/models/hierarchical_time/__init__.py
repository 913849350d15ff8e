"""The hierarchical model over time, which estimates each area's life expectancy and its trend from many years.

An area's figure also draws on its own deaths in other years, and its trend may differ from other areas'.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wardlife.config.models import TIME_SERIES_MODEL
from wardlife.core.columns import SEX, Uncertainty, statistic
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.flags import Flag
from wardlife.core.language import message
from wardlife.core.tables import Basis, TableSpec
from wardlife.disclosure.rules import RoundFigures
from wardlife.estimation.models.hierarchical.preparation import (
    STANDARD_ERROR,
    design_matrix,
    failure_warnings,
    parent_order,
    sex_groups,
    unfittable_flags,
)
from wardlife.estimation.models.hierarchical.summary import FIT
from wardlife.estimation.models.hierarchical_time.expectancy import window_figures
from wardlife.estimation.models.hierarchical_time.rate_factors import RateFactors, fit_rate_factors
from wardlife.estimation.models.history import History
from wardlife.estimation.models.interface import Change, Diagnostic, ModelFigures, ModelInput, ModelOutput
from wardlife.estimation.rates import bands_of
from wardlife_kernels.arrays import Floats
from wardlife_kernels.selection import normal_quantile

NOTE = message(
    "The figures of the hierarchical model over time borrow from each {area}'s other years, the wider places that hold "
    "it and any covariates. They are nearer the truth on average than official figures, but they understate how far "
    "apart the extremes are, and how far the fastest-changing {area:plural} have moved."
)
TIME_FIT = TableSpec(
    "hierarchical_time_fit",
    "Whether the hierarchical model over time converged, and the drift that it found beyond any covariates.",
    key=SEX,
    columns={
        **{name: FIT.columns[name] for name in ("areas", "parents", "converged", "iterations")},
        "area_drift": statistic(
            "The standard deviation of the true trend among the areas of a parent, in years of life "
            "expectancy per decade."
        ),
        "parent_drift": statistic("The same among parents. Null where there is one parent."),
    },
    disclosure=RoundFigures(),
    basis=Basis.OTHER,
)
"""The table that says, for each sex, whether the model over time converged and how much places' trends differ."""


@dataclass(frozen=True)
class _Outcome:
    """The results of the model over time, filled in as each group of sexes is fitted.

    The last two axes of each array are area × sex. Values stay NaN where a fit failed.
    """

    trend: Floats
    """Life expectancy in each window of years, as (value, standard error) × middle year × area × sex."""
    changes: Floats
    """The change in life expectancy since each compared year, as (value, standard error) × year × area × sex."""
    shared_error: Floats
    """The part of the latest figure's standard error that an area shares with the others of its parent."""
    own_weight: Floats
    """How far the area's level over all the years relies on its own counts, from 0 to 1."""
    fit: pd.DataFrame
    """The rows of the table `hierarchical_time_fit`, one for each sex."""


def fit_over_time(given: ModelInput) -> ModelOutput:
    """Fit the hierarchical model over time, and return every area's life expectancy, trend and changes.

    Raises `InputError` if the input has no earlier years.
    """
    history = given.history
    if history is None:
        fault = f"{TIME_SERIES_MODEL} needs earlier years: set first_year under [trend]"
        raise InputError(Problem("model", fault, code=Code.INVALID_SETTING, setting="trend.first_year"))
    terms, flags = design_matrix(given), unfittable_flags(given)
    shape, geography = given.deaths.shape[:2], given.geography
    fit = pd.DataFrame({"sex": given.sexes, "converged": False, "iterations": 0})
    outcome = _Outcome(
        np.full((2, len(history.windows), *shape), np.nan),
        np.full((2, len(history.compared_years), *shape), np.nan),
        np.full(shape, np.nan),
        np.full(shape, np.nan),
        fit.assign(areas=shape[0], parents=len(geography.parents), area_drift=np.nan, parent_drift=np.nan),
    )
    for sexes in sex_groups(given.sexes, flags):
        _fit_sexes(given, history, sexes, terms, outcome)
        flags[sexes] |= Flag.FIT_FAILED.where(~outcome.fit["converged"].to_numpy()[sexes])

    z, counts = normal_quantile(given.method.confidence), history.counts
    trend = {}
    for (year, window), value, error in zip(history.windows.items(), *outcome.trend, strict=True):
        excess = np.greater(*counts.over(window))[given.history_rows]
        exceeding = Flag.DEATHS_EXCEED_POPULATION.where(excess.any(axis=2))
        diagnostics = (Diagnostic("standard_error", Uncertainty(STANDARD_ERROR), error),)
        trend[year] = ModelFigures(
            value, value - z * error, value + z * error, flags | exceeding, diagnostics
        )
    changes = {
        year: Change(value, value - z * error, value + z * error)
        for year, value, error in zip(history.compared_years, *outcome.changes, strict=True)
    }
    return ModelOutput(
        replace(trend[history.year], shared_error=outcome.shared_error, own_weight=outcome.own_weight),
        (TIME_FIT.of(outcome.fit),),
        (NOTE,),
        failure_warnings("the hierarchical model over time", given, flags),
        trend,
        changes,
    )


def _fit_sexes(
    given: ModelInput, history: History, sexes: list[int], terms: Floats, outcome: _Outcome
) -> None:
    """Fit the model over time jointly to the sexes at these positions, and write their results into `outcome`."""
    order = parent_order(given)
    parent = given.geography.parents.place_of[order]
    factors = fit_rate_factors(history, given.history_rows[order], sexes, parent, terms[order])
    outcome.fit.loc[sexes, "converged"] = converged = all(fit.converged for fit in factors.fits)
    outcome.fit.loc[sexes, "iterations"] = sum(fit.rounds for fit in factors.fits)
    if not converged:
        return
    figures = window_figures(factors, history, bands_of(given.ages, given.method))
    areas = order[:, None]
    outcome.trend[..., areas, sexes], outcome.changes[..., areas, sexes] = figures.trend, figures.changes
    outcome.shared_error[areas, sexes] = figures.shared_error
    if given.population_error.is_counted:
        outcome.own_weight[areas, sexes] = figures.own_weight
    outcome.fit.loc[sexes, ["area_drift", "parent_drift"]] = _drift_per_decade(factors, figures.mean_slope)


def _drift_per_decade(factors: RateFactors, mean_slope: Floats) -> Floats:
    """Return how much places differ in their true gain in life expectancy, as a standard deviation in years a decade.

    The result has a row for each sex and two columns: among the areas within a parent (a larger area, such as a
    district), and among parents. The second is NaN if there is only one parent.
    """
    linear = factors.drift.linear
    slope = mean_slope @ factors.broad
    slopes = slice(slope.size, 2 * slope.size)
    covariances = linear.variances.curves[:2, slopes, slopes].reshape(2, *slope.shape, *slope.shape)
    spreads = np.sqrt(np.einsum("sa,lsasb,sb->sl", slope, covariances, slope))
    return np.where([True, bool(linear.hierarchy.parent.any())], spreads, np.nan)
