"""What the hierarchical models settle before and after a fit: its terms, its sexes, and what to say if it fails."""

import numpy as np

from wardlife.core.doubts import DataWarning, Doubt
from wardlife.core.flags import Flag, withheld
from wardlife.estimation.models.covariates import standardised_covariates
from wardlife.estimation.models.interface import ModelInput
from wardlife_kernels.arrays import Floats, Ints

STANDARD_ERROR = "The standard error of the model's figure."


def terms_of(given: ModelInput) -> Floats:
    """Area × term: 1, and then the standardised covariates."""
    return np.column_stack([np.ones(len(given.geography.areas)), standardised_covariates(given)])


def unfittable(given: ModelInput) -> Ints:
    """Each sex's flags. With no deaths there is no level to borrow, and with nobody in a band no rate."""
    empty_band = (given.person_years.sum(axis=0) == 0).any(axis=1)
    return Flag.FIT_FAILED.where(given.deaths.sum(axis=(0, 2)) == 0) | Flag.NO_REFERENCE_RATE.where(
        empty_band
    )


def fitted_together(sexes: tuple[str, ...], flags: Ints) -> list[list[int]]:
    """Males and females inform each other. Persons repeat their deaths, so are fitted apart."""
    usable = np.flatnonzero(~withheld(flags)).tolist()
    groups = ([sex for sex in usable if (sexes[sex] == "persons") == everyone] for everyone in (False, True))
    return [group for group in groups if group]


def failure_warnings(model: str, given: ModelInput, flags: Ints) -> tuple[DataWarning, ...]:
    failed = " and ".join(sex for sex, lost in zip(given.sexes, withheld(flags), strict=True) if lost)
    message = (
        f"no figures for {failed}. The fit did not converge, or the areas together have no deaths, "
        "or an age band with nobody in it"
    )
    return (DataWarning(model, message, doubt=Doubt.MODEL_TROUBLE),) if failed else ()
