"""Check each area's share of people in care homes, and spread those residents over sexes and age bands."""

from itertools import pairwise

import numpy as np

from wardlife.config.models import CARE_HOME_MODEL, CARE_HOME_SHARE
from wardlife.core.errors import Code, InputError, Problem
from wardlife.estimation.models.interface import ModelInput
from wardlife_kernels.arrays import Bools, Floats

PROFILE_AGES = (65, 70, 75, 80, 85, 90)
PROFILE = {
    "male": (0.005, 0.008, 0.014, 0.028, 0.055, 0.11),
    "female": (0.004, 0.008, 0.018, 0.044, 0.10, 0.225),
    "persons": (0.0045, 0.008, 0.016, 0.037, 0.083, 0.188),
}
"""The share of people who live in care homes, from each of `PROFILE_AGES`.

It is interpolated from totals for England and Wales in 2021. Only its shape matters, since it is scaled to each area's
number of residents. An error in the shape is largely absorbed by the relative risk that is fitted for each band.
"""
_OLDEST_AGE = 110
_WIDEST_LOG_SCALE, _BISECTIONS = 25.0, 40


def profile_of(sexes: tuple[str, ...], ages: tuple[int, ...]) -> Floats:
    """Return the standard share of people in care homes as sex × age band, for bands that start at any `ages`."""
    years = np.arange(_OLDEST_AGE)
    by_year = np.array([(0, *PROFILE[sex]) for sex in sexes])[:, np.digitize(years, PROFILE_AGES)]
    alive = np.exp(-np.exp((years - 85) / 10))  # Rough survivors, to weight the ages within a wide band.
    bands = (slice(first, end) for first, end in pairwise((*ages, _OLDEST_AGE)))
    return np.column_stack([np.average(by_year[:, band], 1, alive[band]) for band in bands])


def residents_by_band(share: Floats, person_years: Floats, profile: Floats) -> Floats:
    """Return the share of each area, sex and age band who live in care homes.

    `share` is that of each area's whole population, and the sexes of `person_years` must not overlap. The profile's
    odds are scaled until the area has its number of residents, so that no band has more residents than people.
    """
    old = profile.any(axis=0)
    odds, people = (profile / (1 - profile))[:, old], person_years[..., old]
    residents = share * person_years.sum(axis=(1, 2))
    log_scale, step = np.zeros(len(share)), _WIDEST_LOG_SCALE
    for _ in range(_BISECTIONS):
        scaled = np.exp(log_scale)[:, None, None] * odds
        in_homes, step = scaled / (1 + scaled), step / 2
        log_scale += np.where((in_homes * people).sum(axis=(1, 2)) < residents, step, -step)
    by_band = np.zeros(person_years.shape)
    by_band[..., old] = in_homes * (residents > 0)[:, None, None]
    return by_band


def checked_shares(given: ModelInput) -> tuple[Floats, Bools]:
    """Return each area's share of people in care homes, and whether the area has enough old people for that share.

    Raises `InputError` if the shares are absent, blank, out of range or all the same, or if most are too high.
    """
    share, codes = given.geography.covariates.get(CARE_HOME_SHARE), given.geography.areas.codes
    leave_out = f"take {CARE_HOME_MODEL} out of the models to run"

    def refuse_areas(faulty: Bools, fault: str, remedy: str) -> None:
        if faulty.any():
            fault, found = f"{CARE_HOME_SHARE} {fault}", tuple(codes[faulty])
            raise InputError(Problem(given.source, fault, len(found), found, "area", remedy=remedy))

    if share is None:
        fault = f"has no column {CARE_HOME_SHARE}, which the model {CARE_HOME_MODEL} needs"
        remedy = f"Add each area's share of people who live in care homes, from 0 to 1, or {leave_out}"
        raise InputError(Problem(given.source, fault, code=Code.MISSING_COLUMN, remedy=remedy))
    refuse_areas(
        np.isnan(share),
        f"is blank or not a number, and the model {CARE_HOME_MODEL} needs it",
        "Fill it in, with 0 where there is no home, or exclude the area",
    )
    as_a_share = "Give residents as a share of the people of all ages, not as a percentage"
    refuse_areas((share < 0) | (share > 1), "is outside 0 to 1", as_a_share)
    people = given.person_years.sum(axis=1)
    old = profile_of(given.sexes, given.ages).any(axis=0)
    too_high = share * people.sum(axis=1) > people[:, old].sum(axis=1)
    if too_high.sum() > (share > 0).sum() / 2:
        refuse_areas(too_high, "gives more residents than there are old people", as_a_share)
    if np.ptp(usable := share[~too_high]) <= 1e-12 * usable.max():
        fault = (
            f"{CARE_HOME_SHARE} does not vary ({usable[0]:g} in every area modelled), "
            f"so the model {CARE_HOME_MODEL} cannot learn the effect of care homes"
        )
        raise InputError(Problem(given.source, fault, remedy=f"Give each area its own share, or {leave_out}"))
    return share, ~too_high
