"""Whether a life expectancy differs from that of a place that holds it, and how often chance alone says so."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from wardlife.config import Method
from wardlife.core.counts import rates_of
from wardlife.core.tables import pieces_of
from wardlife.estimation.fitting import fit_tables
from wardlife.estimation.rates import Mortality
from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.selection import normal_quantile

MOST_DRAWS, DRAWS_PER_TABLE = 16_000, 100


@dataclass(frozen=True)
class Figures:
    """Each life table's first life expectancy."""

    mortality: Mortality
    value: Floats
    band_errors: Floats
    """Table × band: the standard error that comes from each band."""
    shown: Bools

    @classmethod
    def of(cls, mortality: Mortality, method: Method) -> Self:
        # Without the open band's variance, chance would give far more differences than the confidence level says.
        fits = (
            fit_tables(mortality.take(part), method.with_every_variance())
            for part in pieces_of(*mortality.deaths.shape)
        )
        parts = [(fit.tables.life_expectancy[:, 0].copy(), fit.tables.band_errors, fit.shown) for fit in fits]
        return cls(mortality, *map(np.concatenate, zip(*parts, strict=True)))

    def take(self, tables: Ints) -> Self:
        return type(self)(
            self.mortality.take(tables), self.value[tables], self.band_errors[tables], self.shown[tables]
        )

    @property
    def standard_error(self) -> Floats:
        return np.sqrt((self.band_errors**2).sum(axis=1))


class Shared(NamedTuple):
    """The part of each table that is in the wider place's too."""

    deaths: Floats
    """Table × band."""
    person_years: Floats


def verdicts(own: Figures, wider: Figures, shared: Shared, method: Method) -> Ints:
    """1 for higher, -1 for lower and 0 for similar."""
    gap, variance = own.value - wider.value, gap_variance(own, wider, shared, method)
    return np.where(gap > 0, 1, -1) * (gap**2 > normal_quantile(method.confidence) ** 2 * variance)


def gap_variance(own: Figures, wider: Figures, shared: Shared, method: Method) -> Floats:
    # Two counts that share D of their deaths are correlated by D / √(D₁ D₂). The calibrated variance rests on the
    # deaths to be expected, which go by the people.
    if method.estimator == "calibrated":
        common = shared.person_years[:, None]
        first, second = (each.mortality.person_years.sum(axis=1, keepdims=True) for each in (own, wider))
    else:
        common, first, second = shared.deaths, own.mortality.deaths, wider.mortality.deaths
    correlation = common / np.sqrt(np.where(first * second > 0, first * second, np.inf))
    ours, theirs = own.band_errors, wider.band_errors
    return (ours**2 + theirs**2 - 2 * correlation * ours * theirs).sum(axis=1)


def by_chance(
    figures: Figures, shared: Shared, tables: Ints, wider: Ints, method: Method, random: np.random.Generator
) -> tuple[float, float]:
    """The shares of these tables that come out higher and lower, when each dies at the rates of its wider place."""
    draws = min(MOST_DRAWS, DRAWS_PER_TABLE * len(tables))
    tables = tables[np.arange(draws) * len(tables) // draws]
    own, whole = figures.mortality.take(tables), figures.take(wider[tables])
    inside = own.person_years * (shared.person_years[tables] / own.person_years.sum(axis=1))[:, None]
    share = np.nan_to_num(rates_of(inside, whole.mortality.person_years))
    # For years beyond the wider place's, its own rates would repeat their chance.
    national = np.nan_to_num(own.reference)
    level = rates_of(
        whole.mortality.deaths.sum(axis=1), (whole.mortality.person_years * national).sum(axis=1)
    )
    rates = national * np.nan_to_num(level)[:, None]
    common = random.binomial(np.rint(whole.mortality.deaths).astype(np.int64), np.minimum(share, 1)).astype(
        float
    )
    deaths = common + random.poisson(np.maximum(own.person_years - inside, 0) * rates)
    drawn = Figures.of(Mortality(own.ages, deaths, own.person_years, own.reference), method)
    signs = verdicts(drawn, whole, Shared(common, shared.person_years[tables]), method)[drawn.shown]
    return (signs > 0).sum() / max(len(signs), 1), (signs < 0).sum() / max(len(signs), 1)
