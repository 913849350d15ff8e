"""Work out how much of the gap between two life expectancies is due to each age band and cause of death.

The method is that of Arriaga (1984).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from wardlife.core.counts import rates_of
from wardlife.estimation.life_tables import Fit
from wardlife.estimation.rates import schedules_of
from wardlife_kernels.arrays import Floats
from wardlife_kernels.columns import LifeTables
from wardlife_kernels.lifetable import life_tables

NEARLY_EQUAL = 1e-7
"""The smallest difference between two death rates that is safe to divide by. Closer rates are moved this far apart."""


def arriaga(old_survivors: Floats, old_expectancy: Floats, new_expectancy: Floats) -> Floats:
    """Split the change from an old life expectancy to a new one into the years that are due to each age band.

    Every array is life table × age band. A band's share includes both the years gained within it and those that its
    extra survivors live later (Arriaga's direct, indirect and interaction effects).

    For the band from age x to x+n, Arriaga's sum comes to l(x) Δe(x) − l(x+n) Δe(x+n), where l is the share who
    survive to an age in the old table and Δe is the change in life expectancy at that age. In that form it divides by
    nothing, so it holds where nobody survives a band, and bands can be joined by leaving ages out.
    """
    gained_from_age = old_survivors / old_survivors[:, :1] * (new_expectancy - old_expectancy)
    return gained_from_age - np.pad(gained_from_age[:, 1:], ((0, 0), (0, 1)))


@dataclass(frozen=True)
class GapContributions:
    """The contribution of each cause and age band to the gap in life expectancy between pairs of life tables.

    Every array is pair of tables × cause × age band.
    """

    years: Floats
    """Each contribution to the gap, in years of life expectancy."""
    first_years: Floats
    """The term of `years` that is proportional to the first table's deaths. The rest is to the second's."""
    variance: Floats
    """The sampling variance of each contribution, given the death rates observed in each of the two tables."""
    chance_variance: Floats
    """The sampling variance of each contribution under the null hypothesis that both tables have the same rates."""

    @classmethod
    def of(cls, first: Fit, second: Fit, by_cause: Sequence[Floats], *, inside: bool = False) -> Self:
        """Work out how much of the gap between two life expectancies is due to each age band and cause of death.

        Each gap is that of a life table of `first` minus the matching table of `second`. `by_cause` holds the deaths
        of `first` and then of `second`, each pair × cause × age band. Set `inside` if the first population is part of
        the second, as a ward is of its district.
        """
        together = by_cause[1] if inside else by_cause[0] + by_cause[1]
        ours, theirs = (
            fit.schedule.rate[:, None] * _cause_shares(own, together)
            for fit, own in zip((first, second), by_cause, strict=True)
        )
        sensitivity = _sensitivity(first, second)[:, None]
        people, others = (fit.mortality.person_years[:, None] for fit in (first, second))
        # One more death raises a rate by one over the person-years. A band with no people adds no variance.
        per_ours, per_theirs = (np.nan_to_num(rates_of(np.array(1.0), each)) for each in (people, others))
        deaths, other_deaths = ours * people, theirs * others
        if inside:
            per_ours = per_ours - per_theirs
            others, other_deaths = np.maximum(others - people, 0), np.maximum(other_deaths - deaths, 0)
        common = np.nan_to_num(rates_of(deaths + other_deaths, people + others))
        modelled = ours**2 * _modelled_rate_variance(first) + theirs**2 * _modelled_rate_variance(second)
        return cls(
            sensitivity * (ours - theirs) + 0.0,
            sensitivity * ours,
            sensitivity**2 * (modelled + deaths * per_ours**2 + other_deaths * per_theirs**2),
            sensitivity**2 * (modelled + common * (people * per_ours**2 + others * per_theirs**2)),
        )

    @property
    def standard_error(self) -> Floats:
        """The standard error of the years that each age band and cause contributes to a gap in life expectancy.

        It comes from the larger of two variances: `variance`, at the observed death rates, and `chance_variance`, if
        both populations had the same rates. The first alone is too small for an area that happened to have few
        deaths.
        """
        return np.sqrt(np.maximum(self.variance, self.chance_variance))

    def joined(self, starts: Sequence[int]) -> Self:
        """Return this breakdown of gaps in life expectancy with its age bands added up into wider ones.

        `starts` has the index of the first band in each wider one.
        """
        return type(self)(*(np.add.reduceat(each, starts, axis=2) for each in vars(self).values()))


def _cause_shares(own: Floats, together: Floats) -> Floats:
    """Return the share of each age band's deaths that is due to each cause, in one of two compared populations.

    The shares come from that population's `own` deaths. A band with none takes the shares of both populations
    `together` in that band, failing that at all ages, and failing that equal shares. Each array is pair of
    populations × cause × age band.
    """
    chosen = np.ones(own.shape)
    for deaths in (together.sum(axis=2, keepdims=True), together, own):
        chosen = np.where(deaths.sum(axis=1, keepdims=True) > 0, deaths, chosen)
    return chosen / chosen.sum(axis=1, keepdims=True)


def _modelled_rate_variance(fit: Fit) -> Floats:
    """Return the uncertainty that comes from estimating the oldest age band's death rate from younger bands.

    It is the variance divided by the square of the rate, as life table × 1 × age band. It is 0 for every other band,
    and for every band unless the setting `open_band_rate` is "scaled". The variance is doubled, since the younger
    bands' contributions to a gap in life expectancy are correlated with the oldest band's.
    """
    variance = np.zeros(fit.schedule.rate.shape)
    if fit.method.open_band_rate == "scaled":
        schedule = schedules_of(fit.mortality, fit.method.with_every_variance())[0].estimated
        by_band = schedule.open_weights**2 * rates_of(schedule.rate, schedule.exposure)
        variance[:, -1] = 2 * np.nansum(by_band, axis=1)
    return variance[:, None]


def _sensitivity(first: Fit, second: Fit) -> Floats:
    """Return the years by which life expectancy changes for each unit of change in an age band's death rate.

    That is the band's contribution to the gap between two life expectancies, divided by the gap between its two death
    rates. The gaps are `first` minus `second`, and the result is pair of life tables × age band.
    """
    ours, theirs = first.schedule.rate, second.schedule.rate
    near = np.abs(ours - theirs) < NEARLY_EQUAL
    apart = np.where(near, theirs + NEARLY_EQUAL, ours)
    nudged = life_tables(first.schedule._replace(rate=apart), first.tables.bands)
    where_near = _symmetric_arriaga(nudged, second.tables)
    parts = np.where(near, where_near, _symmetric_arriaga(first.tables, second.tables))
    return parts / (apart - theirs)


def _symmetric_arriaga(first: LifeTables, second: LifeTables) -> Floats:
    """Return the years that each age band contributes to the life expectancy of `first` minus that of `second`.

    Arriaga's method gives different answers according to which table it starts from, so the two are averaged.
    """
    there = arriaga(second.survivors, second.life_expectancy, first.life_expectancy)
    back = arriaga(first.survivors, first.life_expectancy, second.life_expectancy)
    return (there - back) / 2
