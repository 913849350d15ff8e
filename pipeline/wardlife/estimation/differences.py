"""Test whether a place's life expectancy differs from that of a larger one that contains it, such as its district.

Also simulate how often chance alone would give such a difference.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from wardlife.config import Method
from wardlife.core.counts import rates_of
from wardlife.core.pooled import Mortality
from wardlife.core.population_error import Sensitivity, common_variance, population_variance
from wardlife.core.tables import pieces_of
from wardlife.estimation.life_tables import fit_tables
from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.selection import normal_quantile

MOST_DRAWS, DRAWS_PER_TABLE = 16_000, 100
"""The size of a simulation of chance results: the most tables simulated in all, and the most for each real table."""


@dataclass(frozen=True)
class ComparableExpectancies:
    """The life expectancy at the youngest age in many life tables, with what is needed to test differences in it."""

    mortality: Mortality
    value: Floats
    """Each table's life expectancy, whether or not it is withheld."""
    band_errors: Floats
    """The part of the standard error from each age band, as table × band. The squares sum to the sampling variance."""
    shown: Bools
    """Whether each table's life expectancy passes the life table's own checks, and so is not withheld by them."""
    sensitivity: Sensitivity | None
    """How each figure responds to error in the population, or None if the population is exact."""

    @classmethod
    def of(cls, mortality: Mortality, method: Method) -> Self:
        """Compute each life table's life expectancy and its sampling error from counts of deaths and people.

        The error always includes that of the oldest age band (such as 85+), even if `method` leaves it out.
        """
        # Without the open band's variance, chance would give far more differences than the confidence level says.
        fits = (
            fit_tables(mortality.take(part), method.with_every_variance())
            for part in pieces_of(*mortality.deaths.shape)
        )
        parts, slopes = [], []
        for fit in fits:
            parts.append((fit.tables.life_expectancy[:, 0].copy(), fit.tables.band_errors, fit.shown))
            slopes += [fit.sensitivity().slopes] if mortality.errors else []
        value, band_errors, shown = map(np.concatenate, zip(*parts, strict=True))
        sensitivity = Sensitivity(np.concatenate(slopes), mortality.errors) if mortality.errors else None
        return cls(mortality, value, band_errors, shown, sensitivity)

    def take(self, tables: slice | Ints) -> Self:
        """Return only the life tables at these positions."""
        arrays = self.value[tables], self.band_errors[tables], self.shown[tables]
        return type(self)(
            self.mortality.take(tables), *arrays, self.sensitivity and self.sensitivity.take(tables)
        )

    @property
    def standard_error(self) -> Floats:
        """The standard error of each table's life expectancy."""
        added = population_variance(self.sensitivity) if self.sensitivity else 0
        return np.sqrt((self.band_errors**2).sum(axis=1) + added)

    def error_within(self, leagues: Ints) -> Floats:
        """Return the standard errors with which to rank the tables that have the same number in `leagues`.

        If all the places of a league lie in one parent, its common error cannot change their order, and is left out.
        """
        if self.sensitivity is None:
            return self.standard_error
        errors = self.sensitivity.errors
        order = np.argsort(
            errors.common_variance == 0, kind="stable"
        )  # A place with no people has no parent.
        _, first = np.unique(leagues[order], return_index=True)
        league = np.unique(leagues, return_inverse=True)[1]
        leader = errors.take(order[first][league])
        apart = errors.common_variance + leader.common_variance - 2 * errors.common_covariance(leader)
        differs = (apart > 1e-9 * errors.common_variance) & (errors.common_variance > 0)
        cancels = np.bincount(league, differs)[league] == 0
        return np.sqrt(np.maximum(self.standard_error**2 - cancels * common_variance(self.sensitivity), 0))


class SharedCounts(NamedTuple):
    """The deaths and people that each place has in common with the larger place that it is compared with.

    For example, a ward's deaths are also counted in its district.
    """

    deaths: Floats
    """The deaths that are in both tables, as table × age band."""
    person_years: Floats
    """The person-years that are in both tables, at all ages together."""


def verdicts(
    own: ComparableExpectancies, wider: ComparableExpectancies, shared: SharedCounts, method: Method
) -> Ints:
    """Test whether each place's life expectancy differs from that of a larger place that contains it.

    The result is 1 if `own` is significantly higher than `wider`, -1 if it is significantly lower, and otherwise 0.
    """
    gap, variance = own.value - wider.value, gap_variance(own, wider, shared, method)
    return np.where(gap > 0, 1, -1) * (gap**2 > normal_quantile(method.confidence) ** 2 * variance)


def gap_variance(
    own: ComparableExpectancies, wider: ComparableExpectancies, shared: SharedCounts, method: Method
) -> Floats:
    """Return the variance of the gap in life expectancy between each place and a larger place that contains it.

    The two figures are correlated, because the `shared` deaths count in both, and so does some of any error in the
    population. The result allows for this.
    """
    # Two counts that share D of their deaths are correlated by D / √(D₁ D₂). The calibrated variance is based on
    # expected deaths, which are proportional to person-years.
    if method.estimator == "calibrated":
        common = shared.person_years[:, None]
        first, second = (each.mortality.person_years.sum(axis=1, keepdims=True) for each in (own, wider))
    else:
        common, first, second = shared.deaths, own.mortality.deaths, wider.mortality.deaths
    correlation = common / np.sqrt(np.where(first * second > 0, first * second, np.inf))
    ours, theirs = own.band_errors, wider.band_errors
    variance = (ours**2 + theirs**2 - 2 * correlation * ours * theirs).sum(axis=1)
    if own.sensitivity and wider.sensitivity:
        variance += population_variance(own.sensitivity, -wider.sensitivity, nested=True)
    return variance


def differences_by_chance(
    figures: ComparableExpectancies,
    shared: SharedCounts,
    tables: Ints,
    wider: Ints,
    method: Method,
    random: np.random.Generator,
) -> tuple[float, float]:
    """Simulate how often chance alone makes a place's life expectancy differ significantly from a larger place's.

    The larger (wider) place is one that contains it, such as a ward's district. The result is the share of places
    that come out higher, and the share that come out lower. Deaths are simulated for the life tables at the positions
    `tables`, at the rates of their wider places. `wider` gives, for every table in `figures`, the position of its
    wider place's table. Any error in the population is simulated too.
    """
    draws = min(MOST_DRAWS, DRAWS_PER_TABLE * len(tables))
    tables = tables[np.arange(draws) * len(tables) // draws]
    own, whole = figures.mortality.take(tables), figures.take(wider[tables])
    inside = own.person_years * (shared.person_years[tables] / own.person_years.sum(axis=1))[:, None]
    share = np.nan_to_num(rates_of(inside, whole.mortality.person_years))
    # Years outside the wider place's window are drawn at national rates, scaled to that place's level. Its own
    # rates by age would bring their sampling error in a second time.
    national = np.nan_to_num(own.reference)
    expected = (whole.mortality.person_years * national).sum(axis=1)
    level = rates_of(whole.mortality.deaths.sum(axis=1), expected)
    rates = national * np.nan_to_num(level)[:, None]
    wider_deaths = np.rint(whole.mortality.deaths).astype(np.int64)
    common = random.binomial(wider_deaths, np.minimum(share, 1)).astype(float)
    deaths = common + random.poisson(np.maximum(own.person_years - inside, 0) * rates)
    people = own.person_years
    if own.errors:
        people = people * np.exp(own.errors.draw(random, beyond=whole.mortality.errors))
    drawn = ComparableExpectancies.of(replace(own, deaths=deaths, person_years=people), method)
    signs = verdicts(drawn, whole, SharedCounts(common, shared.person_years[tables]), method)[drawn.shown]
    return (signs > 0).sum() / max(len(signs), 1), (signs < 0).sum() / max(len(signs), 1)
