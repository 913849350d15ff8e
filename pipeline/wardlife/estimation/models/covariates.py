"""Check a model's covariates (explanatory columns, such as deprivation), and scale each to mean 0 and variance 1."""

import numpy as np

from wardlife.core.errors import Code, Problem, refuse_if_any
from wardlife.estimation.models.interface import ModelInput
from wardlife_kernels.arrays import Floats

_SETTING = "models.covariates"
LEAST_UNEXPLAINED = 1e-6
"""The smallest share of a covariate's variance that the others may leave unexplained before it counts as collinear."""


def standardised_covariates(given: ModelInput) -> Floats:
    """Return the model's covariates as area × covariate, each scaled to mean 0 and standard deviation 1.

    Raises `InputError` if a covariate is absent, has blanks, is constant or is collinear with others.
    """
    names = given.settings.covariates
    refuse_if_any(problem for name in names if (problem := _covariate_problem(name, given)))
    scores = np.empty((len(given.geography.areas), len(names)))
    for position, name in enumerate(names):
        values = given.geography.covariates[name]
        scores[:, position] = (values - values.mean()) / values.std()
    refuse_if_any(_collinearity_problems(scores, names, given.source))
    return scores


def _covariate_problem(name: str, given: ModelInput) -> Problem | None:
    """Return the problem with a covariate that is absent, has blanks or is constant, or None if it is usable."""
    values = given.geography.covariates.get(name)
    if values is None:
        fault = f"has no numeric column {name!r} to use as a covariate"
        return Problem(given.source, fault, code=Code.MISSING_COLUMN)
    blank = given.geography.areas.codes[~np.isfinite(values)]
    if len(blank):
        fault = f"the covariate {name!r} is blank or not a number"
        remedy = "Fill it in, exclude the area, or drop the covariate"
        return Problem(given.source, fault, len(blank), tuple(blank), "area", remedy=remedy)
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        fault = f"the covariate {name!r} is constant ({values[0]:g} in every area modelled)"
        return Problem(given.source, f"{fault}, so explains nothing", remedy="Drop it", setting=_SETTING)
    return None


def _collinearity_problems(scores: Floats, names: tuple[str, ...], source: str) -> list[Problem]:
    """Return a problem for each covariate that is a linear combination of those before it."""
    problems = []
    for position in range(1, len(names)):
        earlier, this = scores[:, :position], scores[:, position]
        slopes = np.linalg.lstsq(earlier, this)[0]
        if np.var(this - earlier @ slopes) < LEAST_UNEXPLAINED:
            others = " and ".join(repr(names[each]) for each in np.flatnonzero(np.abs(slopes) > 1e-3))
            fault = f"the covariate {names[position]!r} is collinear with {others}"
            fault += ", so their effects cannot be told apart"
            problems.append(Problem(source, fault, remedy="Drop one", setting=_SETTING))
    return problems
