"""The places whose risks are compared, each band's distribution of risk, and life tables from risks."""

from dataclasses import dataclass

import numpy as np

from wardlife.core.errors import InputError, Problem
from wardlife.core.geography import AREA, PARENT
from wardlife.estimation.models.interface import ModelInput
from wardlife.estimation.models.quantile.density import Distribution, smooth
from wardlife.estimation.models.quantile.shrinking import Shrinking, shrink, transform
from wardlife_kernels.arrays import Bools, Floats, Texts
from wardlife_kernels.lifetable import Estimates, life_tables
from wardlife_kernels.schedule import Bands, make_bands, make_schedule, wide_shares

FEWEST_PLACES = 20
SPARSE_DEATHS = 1
"""A cell that expects fewer deaths than this is sparse: the 3/8 of equation 3 is then much of its risk."""
SPARSE_SHARE = 0.1
"""A sex, or an area, is flagged when more than this share of its cells are sparse."""


@dataclass(frozen=True)
class PlaceCounts:
    """The areas, or the parents. Arrays are place × sex × band."""

    level: str
    codes: Texts
    sexes: tuple[str, ...]
    bands: Bands
    deaths: Floats
    entrants: Floats
    """K of equation 1. 0 where there are no people, and such a cell is left out."""

    @property
    def aggregate(self) -> Floats:
        """Sex × band: the risk of all the places together."""
        return np.minimum(self.deaths.sum(axis=0) / self.entrants.sum(axis=0), 1)

    @property
    def sparse(self) -> Bools:
        return (self.entrants > 0) & (self.entrants * self.aggregate < SPARSE_DEATHS)

    @property
    def sparse_share(self) -> Floats:
        """For each sex."""
        return self.sparse.sum(axis=(0, 2)) / (self.entrants > 0).sum(axis=(0, 2))


@dataclass(frozen=True)
class BandRisks:
    """One sex and band."""

    present: Bools
    """For each place, whether it has people. The other arrays cover those that have."""
    shrinking: Shrinking
    matched: Floats
    distribution: Distribution


def choose_places(given: ModelInput) -> PlaceCounts:
    """Parents where there are enough, since their counts suit the transform. The setting overrides that."""
    enough_parents = len(given.geography.parents) >= FEWEST_PLACES
    level = given.geography[given.settings.quantile_level or (PARENT if enough_parents else AREA)]
    deaths, people = level.sum(given.deaths), level.sum(given.person_years)
    _refuse_too_few(given, level.name, people)

    bands = make_bands(given.ages, wide_shares(given.ages) | given.method.a, given.method.upper_age)
    n, a = _risk_intervals(bands)
    deaths = np.where(people > 0, deaths, 0)
    return PlaceCounts(
        level.name, level.codes, given.sexes, bands, deaths, (people + n * (1 - a) * deaths) / n
    )


def band_risks(places: PlaceCounts, sex: int, band: int) -> BandRisks:
    present = places.entrants[:, sex, band] > 0
    entrants = places.entrants[present, sex, band]
    shrinking = shrink(transform(places.deaths[present, sex, band], entrants), entrants)
    matched = shrinking.matched()
    return BandRisks(present, shrinking, matched, smooth(matched, shrinking.centre, shrinking.variance))


def rates_from(risks: Floats, bands: Bands) -> Floats:
    """Equation 1, backwards. The last dimension is band."""
    n, a = _risk_intervals(bands)
    with np.errstate(divide="ignore"):
        return np.minimum(risks / (n * (1 - (1 - a) * risks)), 1e12)  # A risk of 1 with a = 0 has no rate.


def tables_from(risks: Floats, bands: Bands) -> Estimates:
    """`risks` is table × band."""
    return life_tables(make_schedule(rates_from(risks, bands), 0), bands)


def _risk_intervals(bands: Bands) -> tuple[Floats, Floats]:
    """n and a. The open band's risk is that of dying within one year, which is binomial like the others."""
    return np.append(bands.widths[:-1], 1), np.append(bands.a[:-1], 0.5)


def _refuse_too_few(given: ModelInput, level: str, people: Floats) -> None:
    count = int(people.any(axis=2).sum(axis=0).min())
    if count < FEWEST_PLACES:
        remedy = (
            'Set `quantile_level = "area"`'
            if level == "parent" and len(given.geography.areas) >= FEWEST_PLACES
            else "Choose another model"
        )
        message = (
            f"the quantile model needs {FEWEST_PLACES} or more {level}s that have people and are not withheld, "
            f"and there {'is' if count == 1 else 'are'} {count}. {remedy}"
        )
        raise InputError(Problem(given.source, message))
    if (empty := np.argwhere(~people.any(axis=0))).size:
        examples = tuple(f"{given.sexes[sex]}, from age {given.ages[band]}" for sex, band in empty)
        message = (
            "the quantile model needs people in every age band, and no area has any here. Lower `open_age`"
        )
        raise InputError(Problem(given.source, message, len(examples), examples, "band"))
