"""Check the covariates that a model is to use, and put them on one scale."""

import numpy as np

from wardlife.core.errors import Problem, refuse_if_any
from wardlife.estimation.models.interface import ModelInput
from wardlife_kernels.arrays import Floats

LEAST_UNEXPLAINED = 1e-6
"""A covariate that the others explain to within this share of its variance is a copy of them, up to rounding."""


def standardised_covariates(given: ModelInput) -> Floats:
    """Area × covariate, each with mean 0 and standard deviation 1. Raises `InputError` if one is unusable."""
    names = given.settings.covariates
    refuse_if_any(problem for name in names if (problem := _fault(name, given)))
    scores = np.empty((len(given.geography.areas), len(names)))
    for position, name in enumerate(names):
        values = given.geography.covariates[name]
        scores[:, position] = (values - values.mean()) / values.std()
    refuse_if_any(_collinear(scores, names, given.source))
    return scores


def _fault(name: str, given: ModelInput) -> Problem | None:
    values = given.geography.covariates.get(name)
    if values is None:
        return Problem(given.source, f"has no numeric column {name!r} to use as a covariate")
    blank = given.geography.areas.codes[~np.isfinite(values)]
    if len(blank):
        message = (
            f"the covariate {name!r} is blank or not a number. "
            "Fill it in, exclude the area, or drop the covariate"
        )
        return Problem(given.source, message, len(blank), tuple(blank), "area")
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        message = (
            f"the covariate {name!r} is constant ({values[0]:g} in every area modelled), so explains nothing"
        )
        return Problem(given.source, f"{message}. Drop it")
    return None


def _collinear(scores: Floats, names: tuple[str, ...], source: str) -> list[Problem]:
    problems = []
    for position in range(1, len(names)):
        earlier, this = scores[:, :position], scores[:, position]
        slopes = np.linalg.lstsq(earlier, this)[0]
        if np.var(this - earlier @ slopes) < LEAST_UNEXPLAINED:
            others = " and ".join(repr(names[each]) for each in np.flatnonzero(np.abs(slopes) > 1e-3))
            message = f"the covariate {names[position]!r} is collinear with {others}"
            problems.append(Problem(source, f"{message}, so their effects cannot be told apart. Drop one"))
    return problems
