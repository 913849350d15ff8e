"""Make a query's table of the differences in life expectancy between its places."""

import numpy as np
import pandas as pd

from wardlife.core.columns import LIMITS, SEX, Figure, Label
from wardlife.core.own_places import OwnPlaces
from wardlife.core.tables import TEXT, Basis, Table, TableSpec
from wardlife.disclosure.rounding import round_columns
from wardlife.disclosure.rules import RoundFigures
from wardlife.estimation.life_tables import Fit
from wardlife.indicators.step import RunEstimates
from wardlife_kernels.arrays import Floats, Ints
from wardlife_kernels.selection import normal_quantile

MOST_COMPARED = 2_000
"""The most places whose differences are given. They have two million pairs."""
_STEP = 0.05
"""Under `smallest_count`, the step to which standard errors are rounded up, and correlations down, before use."""

DIFFERENCES = TableSpec(
    "differences",
    "In the answer of `wardlife query`: the difference between each two places that share no area.",
    key={"first": Label("The place whose name sorts first."), "second": Label("The other place."), **SEX},
    columns={
        "difference": Figure(
            "The first's life expectancy at birth less the second's. Null where either is withheld or too incomplete."
        ),
        **LIMITS,
        "doubtful_input": Label(
            "Whether either figure has that flag. The column is there only if some difference has."
        ),
    },
    disclosure=RoundFigures(),
    basis=Basis.OTHER,
)


def differences_of(places: OwnPlaces, estimates: RunEstimates, headline: pd.DataFrame) -> Table:
    """Make the table of differences from the figures in `headline`. It is empty for over `MOST_COMPARED` places.

    Like every test in a release, the limits count the variance of the oldest age band. Under `smallest_count` they
    come from rounded figures and errors, since a place's many differences would otherwise undo its rounding.
    """
    pooled, fit, is_protected = estimates.pooled, estimates.fit, estimates.config.publish.smallest_count > 0
    apart = ~places.overlaps() if len(places) <= MOST_COMPARED else np.zeros((0, 0), bool)
    first, second = (pooled.tables_of(each) for each in np.nonzero(np.triu(apart)))

    value = np.where(pooled.complete_enough, headline["life_expectancy"], np.nan)
    error = np.sqrt(np.where(np.isnan(value), np.nan, fit.first_variance))
    correlation = _covariance(fit, first, second) / (error[first] * error[second])
    if is_protected:
        error, correlation = np.ceil(error / _STEP) * _STEP, np.floor(correlation / _STEP) * _STEP
    variance = error[first] ** 2 + error[second] ** 2 - 2 * correlation * error[first] * error[second]
    difference = value[first] - value[second]
    margin = normal_quantile(fit.method.confidence) * np.sqrt(variance)

    names, sexes = (pd.array(headline[name], dtype=TEXT) for name in ("area_code", "sex"))
    columns = {
        "first": names.take(first),
        "second": names.take(second),
        "sex": sexes.take(first),
        "difference": difference,
        "lower": difference - margin,
        "upper": difference + margin,
    }
    if (doubted := (pooled.doubted[first] | pooled.doubted[second]) & ~np.isnan(difference)).any():
        columns["doubtful_input"] = doubted
    frame = pd.DataFrame(columns, copy=False)
    return DIFFERENCES.of_columns_present(round_columns(DIFFERENCES, frame) if is_protected else frame)


def _covariance(fit: Fit, first: Ints, second: Ints) -> Floats:
    """Return the covariance of each pair of figures, from the error that a parent's populations have in common."""
    if (errors := fit.mortality.errors) is None or not first.size:
        return np.zeros(len(first))
    effects = errors.loadings[errors.rows].multiply(fit.sensitivity().slopes.sum(axis=1, keepdims=True))
    return (effects @ effects.T).tocsr()[first, second]
