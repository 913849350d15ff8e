"""Steps that both hierarchical models share: the design matrix, the grouping of sexes, and reporting a failed fit."""

import numpy as np

from wardlife.core.doubts import DataWarning, Doubt
from wardlife.core.errors import Problem
from wardlife.core.flags import Flag, withheld
from wardlife.estimation.models.covariates import standardised_covariates
from wardlife.estimation.models.interface import ModelInput
from wardlife_kernels.arrays import Floats, Ints

STANDARD_ERROR = "The standard error of the model's figure."
"""The published description of the diagnostic column `standard_error`."""


def design_matrix(given: ModelInput) -> Floats:
    """Return the regression design matrix, as area × term: a column of ones, and then the standardised covariates."""
    return np.column_stack([np.ones(len(given.geography.areas)), standardised_covariates(given)])


def parent_order(given: ModelInput) -> Ints:
    """Return the areas' positions sorted by parent, which is the order that a `Hierarchy` needs."""
    return np.argsort(given.geography.parents.place_of, kind="stable")


def unfittable_flags(given: ModelInput) -> Ints:
    """Return, for each sex, the flag bits that say why the model cannot be fitted to it, or 0 if it can be.

    A sex cannot be fitted if it has no deaths in any area, or if one of its age bands has no people in any area.
    """
    empty_band = (given.person_years.sum(axis=0) == 0).any(axis=1)
    no_deaths = given.deaths.sum(axis=(0, 2)) == 0
    return Flag.FIT_FAILED.where(no_deaths) | Flag.NO_REFERENCE_RATE.where(empty_band)


def sex_groups(sexes: tuple[str, ...], flags: Ints) -> list[list[int]]:
    """Return the groups of sexes to fit jointly, as positions in `sexes`, leaving out any that `flags` withhold.

    Males and females are fitted together. `persons` means both sexes combined, so it is fitted by itself to avoid
    counting each death twice.
    """
    usable = np.flatnonzero(~withheld(flags)).tolist()
    groups = ([sex for sex in usable if (sexes[sex] == "persons") == everyone] for everyone in (False, True))
    return [group for group in groups if group]


def failure_warnings(model: str, given: ModelInput, flags: Ints) -> tuple[DataWarning, ...]:
    """Return a warning that names the sexes for which the model has no figures, if `flags` withhold any."""
    failed = " and ".join(sex for sex, lost in zip(given.sexes, withheld(flags), strict=True) if lost)
    message = (
        f"no figures for {failed}. The fit did not converge, or the areas together have no deaths, "
        "or an age band with nobody in it"
    )
    return (DataWarning.of(Doubt.MODEL_TROUBLE, Problem(model, message)),) if failed else ()
