"""Choose the places for the quantile model, fit each age band's distribution of risk, and turn risks into life tables.

A "risk" is the probability of dying in an age band. Equations are numbered as in Rowe (1988).
"""

from dataclasses import dataclass, replace

import numpy as np

from wardlife.core.errors import InputError, Problem
from wardlife.core.geography import AREA, PARENT
from wardlife.estimation.models.interface import ModelInput
from wardlife.estimation.models.quantile.density import Distribution, smooth
from wardlife.estimation.models.quantile.shrinkage import Shrinkage, shrink, to_arcsine
from wardlife_kernels.arrays import Bools, Floats, Texts
from wardlife_kernels.lifetable import EstimatedLifeTables, life_tables
from wardlife_kernels.schedule import Bands, make_bands, make_schedule, wide_band_shares

FEWEST_PLACES = 20
"""The fewest places from which the quantile model will estimate a distribution."""
SPARSE_DEATHS = 1
"""The expected deaths below which one place's sex and age band counts as sparse.

Below it, the 3/8 that equation 3 adds to the deaths makes up much of the estimated risk.
"""
SPARSE_SHARE = 0.1
"""The share of sparse age bands above which an area, or a sex in all places together, is flagged as sparse."""


@dataclass(frozen=True)
class PlaceCounts:
    """The deaths and people at risk in the places that the quantile model compares, as place × sex × age band.

    The places are either the small areas or their parents, such as districts.
    """

    level: str
    codes: Texts
    sexes: tuple[str, ...]
    bands: Bands
    deaths: Floats
    entrants: Floats
    """The number of people at risk at the start of each band, K in Rowe's equation 1.

    It is 0 where a place has no people in the band, and the place is then left out of that band.
    """

    @property
    def aggregate(self) -> Floats:
        """The probability of death in all the places together, as sex × age band."""
        return np.minimum(self.deaths.sum(axis=0) / self.entrants.sum(axis=0), 1)

    @property
    def sparse(self) -> Bools:
        """Whether each place, sex and age band has people, but expects fewer than `SPARSE_DEATHS` deaths."""
        return (self.entrants > 0) & (self.entrants * self.aggregate < SPARSE_DEATHS)

    @property
    def sparse_share(self) -> Floats:
        """For each sex, the share of the places' populated age bands that expect fewer than `SPARSE_DEATHS` deaths."""
        return self.sparse.sum(axis=(0, 2)) / (self.entrants > 0).sum(axis=(0, 2))


@dataclass(frozen=True)
class BandRisks:
    """The places' risks of death in one sex and age band, after each step of removing sampling noise (Rowe 1988)."""

    present: Bools
    """Whether each place has people in this band. The other fields cover only the places that do."""
    shrinkage: Shrinkage
    matched: Floats
    """The shrunken risks, on the arcsine scale, adjusted to have the estimated variance between places."""
    distribution: Distribution


def choose_places(given: ModelInput) -> PlaceCounts:
    """Choose whether the quantile model compares small areas or their parents (such as districts), and return counts.

    Unless the setting `quantile_level` says otherwise, the parents are used if there are enough of them, since the
    model suits larger counts. Raises `InputError` if there are too few places, or an age band is empty in all of
    them.
    """
    enough_parents = len(given.geography.parents) >= FEWEST_PLACES
    level = given.geography[given.settings.quantile_level or (PARENT if enough_parents else AREA)]
    deaths, people = level.sum(given.deaths), level.sum(given.person_years)
    _refuse_too_few(given, level.name, people)

    bands = make_bands(given.ages, wide_band_shares(given.ages) | given.method.a, given.method.upper_age)
    n, a = _risk_intervals(bands)
    deaths = np.where(people > 0, deaths, 0)
    entrants = (people + n * (1 - a) * deaths) / n
    return PlaceCounts(level.name, level.codes, given.sexes, bands, deaths, entrants)


def band_risks(places: PlaceCounts, sex: int, band: int) -> BandRisks:
    """Estimate how the true risk of death varies between places, in one sex and age band.

    Each place's observed risk is pulled towards the mean of all places to remove sampling noise. A smooth
    distribution is then fitted to the results.
    """
    present = places.entrants[:, sex, band] > 0
    entrants = places.entrants[present, sex, band]
    shrinkage = shrink(to_arcsine(places.deaths[present, sex, band], entrants), entrants)
    matched = shrinkage.matched()
    return BandRisks(present, shrinkage, matched, smooth(matched, shrinkage.centre, shrinkage.variance))


def rates_from(risks: Floats, bands: Bands) -> Floats:
    """Convert probabilities of death to death rates, by inverting Rowe's equation 1. The last axis is age band."""
    n, a = _risk_intervals(bands)
    with np.errstate(divide="ignore"):
        return np.minimum(risks / (n * (1 - (1 - a) * risks)), 1e12)  # A risk of 1 with a = 0 has no rate.


def tables_from(risks: Floats, bands: Bands) -> EstimatedLifeTables:
    """Build life tables from probabilities of death, given as life table × age band."""
    return life_tables(make_schedule(rates_from(risks, bands), 0), bands)


def _risk_intervals(bands: Bands) -> tuple[Floats, Floats]:
    """Return the two arrays that convert between each age band's death rate and its probability of death.

    They are the band's width in years (n), and the share of it lived by those who die in it (a). The oldest band has
    no upper age, so its probability is that of dying within one year.
    """
    return np.append(bands.widths[:-1], 1), np.append(bands.a[:-1], 0.5)


def _refuse_too_few(given: ModelInput, level: str, people: Floats) -> None:
    """Raise `InputError` if too few places have people, or if an age band has no people in any place."""
    count = int(people.any(axis=2).sum(axis=0).min())
    if count < FEWEST_PLACES:
        remedy, setting = "Choose another model", "models.run"
        if level == "parent" and len(given.geography.areas) >= FEWEST_PLACES:
            remedy, setting = 'Set `quantile_level = "area"`', "models.quantile_level"
        fault = (
            f"the quantile model needs {FEWEST_PLACES} or more {level}s that have people and are not withheld, "
            f"and there {'is' if count == 1 else 'are'} {count}"
        )
        raise InputError(Problem(given.source, fault, remedy=remedy, setting=setting))
    if (empty := np.argwhere(~people.any(axis=0))).size:
        examples = tuple(f"{given.sexes[sex]}, from age {given.ages[band]}" for sex, band in empty)
        fault = "the quantile model needs people in every age band, and no area has any here"
        problem = Problem(given.source, fault, len(examples), examples, "band")
        raise InputError(replace(problem, remedy="Lower `open_age`", setting="method.open_age"))
