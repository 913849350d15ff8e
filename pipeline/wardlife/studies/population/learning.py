"""Fit the two sizes of the population's error to the shifts in life expectancy, and check them on other parents.

Every function takes the rows of `measure_shifts`.
"""

import numpy as np
import pandas as pd
from scipy.optimize import nnls
from scipy.special import ndtr

from wardlife.config.population_error import HIGHEST_BY_AGE, HIGHEST_COMMON, PopulationError
from wardlife.core.errors import InputError, Problem
from wardlife_kernels.selection import normal_quantile

MOST_FOLDS = 10
_ROUNDS = 30
_SIGNIFICANT_DIGITS = 3


def learn_sizes(shifts: pd.DataFrame) -> PopulationError:
    """Regress the squared shifts on their two terms of variance, with no negative coefficient.

    A square's standard deviation is proportional to its mean, so each round weights the rows by the last round's fit.
    Raises `InputError` if the result is too large to be an error of estimation.
    """
    terms, squares = shifts[["by_common", "by_own"]].to_numpy(), shifts["shift"].to_numpy() ** 2
    coefficients = squares.mean() / terms.mean(axis=0) / 2
    for _ in range(_ROUNDS if squares.any() else 0):
        fitted = terms @ coefficients
        # Half a step, since a whole one can swing between two fits for ever.
        coefficients = (coefficients + nnls(terms / fitted[:, None], squares / fitted)[0]) / 2
    common, by_age = (
        float(f"{round(value, 4):.{_SIGNIFICANT_DIGITS}g}")
        for value in (coefficients[0] ** 0.5, coefficients[1])
    )
    if common > HIGHEST_COMMON or by_age > HIGHEST_BY_AGE:
        fault = f"differ too much to be estimates of the same people: common would be {common:g}, and by_age {by_age:g}"
        raise InputError(Problem("the two populations", fault, remedy="Check their units, years and filters"))
    return PopulationError(common=common, by_age=by_age)


def predicted_variance(shifts: pd.DataFrame, sizes: PopulationError) -> pd.Series:
    """Return the variance that these sizes of error predict for each shift."""
    return sizes.common**2 * shifts["by_common"] + sizes.by_age * shifts["by_own"]


def cross_validated(shifts: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """Return the shifts with predictions for each from sizes that were learned without its parent.

    The parents are dealt into folds in order of code. `coverage_before` and `coverage_after` are the chances that an
    interval holds the truth, given the shift and normal error in the deaths, without and with the predicted error.
    """
    fold = pd.factorize(shifts["parent_code"], sort=True)[0] % MOST_FOLDS
    variance = pd.concat(
        predicted_variance(rows, learn_sizes(shifts[fold != held_out]))
        for held_out, rows in shifts.groupby(fold)
    ).sort_index()
    z, shift, sampling = normal_quantile(confidence), shifts["shift"], shifts["sampling"]

    def coverage(added: pd.Series | float) -> pd.Series:
        margin, error = z * np.sqrt(sampling + added), np.sqrt(sampling)
        return ndtr((margin - shift) / error) - ndtr((-margin - shift) / error)

    return shifts.assign(
        predicted_error=np.sqrt(variance),
        within_prediction=shift.abs() <= z * np.sqrt(variance),
        coverage_before=coverage(0.0),
        coverage_after=coverage(variance),
        widening=np.sqrt(1 + variance / sampling) - 1,
    )
