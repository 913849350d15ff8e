"""The hierarchical model over time: an area borrows from its own earlier years, and may drift from the others."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wardlife.config.models import OVER_TIME
from wardlife.core.flags import Flag
from wardlife.core.tables import TableSpec
from wardlife.estimation.models.hierarchical.parts import (
    STANDARD_ERROR,
    failure_warnings,
    fitted_together,
    terms_of,
    unfittable,
)
from wardlife.estimation.models.hierarchical.summary import FIT
from wardlife.estimation.models.hierarchical_time.expectancy import Estimate, Estimates
from wardlife.estimation.models.hierarchical_time.fitting import Paths, fit_paths
from wardlife.estimation.models.history import History
from wardlife.estimation.models.interface import (
    Change,
    Diagnostic,
    Figures,
    ModelInput,
    ModelOutput,
)
from wardlife.estimation.rates import bands_of
from wardlife_kernels.arrays import Floats
from wardlife_kernels.selection import normal_quantile

NOTE = (
    "The figures of the hierarchical model over time borrow from the area's other years, its parent, the nation and "
    "any covariates. They are nearer the truth on average than official figures, but they understate how far apart the "
    "extremes are, and how far the fastest-changing areas have moved."
)
TIME_FIT = TableSpec(
    "hierarchical_time_fit",
    "Whether the hierarchical model over time converged, and the drift that it found beyond any covariates.",
    {
        **{name: FIT.columns[name] for name in ("sex", "areas", "parents", "converged", "iterations")},
        "area_drift": "The standard deviation of the true trend among the areas of a parent, in years of life "
        "expectancy per decade.",
        "parent_drift": "The same among parents. Null where there is one parent.",
    },
)


@dataclass(frozen=True)
class _Outcome:
    """Filled in for the sexes that are fitted together. Each array ends area × sex, and is NaN where a fit failed."""

    trend: Floats
    """The figure and its standard error × year."""
    changes: Floats
    """The change and its standard error × compared year."""
    shared_error: Floats
    """Of the release's figure."""
    fit: pd.DataFrame


def fit_over_time(given: ModelInput) -> ModelOutput:
    history, terms, flags = given.years_of(OVER_TIME), terms_of(given), unfittable(given)
    shape, geography = given.deaths.shape[:2], given.geography
    fit = pd.DataFrame({"sex": given.sexes, "converged": False, "iterations": 0})
    outcome = _Outcome(
        np.full((2, len(history.windows), *shape), np.nan),
        np.full((2, len(history.compared_years), *shape), np.nan),
        np.full(shape, np.nan),
        fit.assign(areas=shape[0], parents=len(geography.parents), area_drift=np.nan, parent_drift=np.nan),
    )
    for sexes in fitted_together(given.sexes, flags):
        _fit_part(given, history, sexes, terms, outcome)
        flags[sexes] |= Flag.FIT_FAILED.where(~outcome.fit["converged"].to_numpy()[sexes])

    z, counts = normal_quantile(given.method.confidence), history.counts
    trend = {}
    for (year, window), value, error in zip(history.windows.items(), *outcome.trend, strict=True):
        exceeding = Flag.DEATHS_EXCEED_POPULATION.where(np.greater(*counts.over(window)).any(axis=2))
        diagnostics = (Diagnostic("standard_error", STANDARD_ERROR, error),)
        trend[year] = Figures(value, value - z * error, value + z * error, flags | exceeding, diagnostics)
    changes = {
        year: Change(value, value - z * error, value + z * error)
        for year, value, error in zip(history.compared_years, *outcome.changes, strict=True)
    }
    return ModelOutput(
        replace(trend[history.year], shared_error=outcome.shared_error),
        (TIME_FIT.of(outcome.fit),),
        (NOTE,),
        failure_warnings("the hierarchical model over time", given, flags),
        trend,
        changes,
    )


def _fit_part(
    given: ModelInput, history: History, sexes: list[int], terms: Floats, outcome: _Outcome
) -> None:
    paths = fit_paths(history, sexes, terms)
    outcome.fit.loc[sexes, "converged"] = converged = all(fit.converged for fit in paths.fits)
    outcome.fit.loc[sexes, "iterations"] = sum(fit.rounds for fit in paths.fits)
    if not converged:
        return
    estimates, span = Estimates(paths, bands_of(given.ages, given.method)), history.counts.span
    now = estimates.over(span(history.windows[history.year]))
    for place, (year, window) in enumerate(history.windows.items()):
        then = now if year == history.year else estimates.over(span(window))
        outcome.trend[:, place][..., sexes] = then.value, estimates.standard_error(then)
        if year in history.compared_years:
            change, changes = now - then, outcome.changes[:, history.compared_years.index(year)]
            changes[..., sexes] = change.value, estimates.standard_error(change)
    outcome.shared_error[:, sexes] = estimates.shared_error(now)
    outcome.fit.loc[sexes, ["area_drift", "parent_drift"]] = _drift_per_decade(paths, now)


def _drift_per_decade(paths: Paths, now: Estimate) -> Floats:
    """Sex × (among areas, among parents)."""
    linear = paths.drift.linear
    slope = now.by_lasting.mean(axis=0) @ paths.broad
    heights = slice(slope.size, 2 * slope.size)
    covariances = linear.variances.curves[:2, heights, heights].reshape(2, *slope.shape, *slope.shape)
    spreads = np.sqrt(np.einsum("sa,lsasb,sb->sl", slope, covariances, slope))
    return np.where([True, bool(linear.hierarchy.parent.any())], spreads, np.nan)
