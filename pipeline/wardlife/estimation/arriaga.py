"""Split a difference in life expectancy by age and by cause, after Arriaga (1984)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from wardlife.core.counts import rates_of
from wardlife.estimation.fitting import Fit
from wardlife.estimation.rates import schedules_of
from wardlife_kernels.arrays import Floats
from wardlife_kernels.columns import LifeTables
from wardlife_kernels.lifetable import life_tables

NEARLY_EQUAL = 1e-7
"""Two death rates that are closer than this are not divided by their difference."""


def arriaga(old_survivors: Floats, old_expectancy: Floats, new_expectancy: Floats) -> Floats:
    """Each is table × band. A band's direct, indirect and interaction effects together.

    Arriaga's sum for a band comes to l(x) Δe(x) − l(x+n) Δe(x+n), with the old table's survivors. In that form
    it divides by nothing, so it holds where nobody survives a band, and bands can be joined by leaving ages out.
    """
    gained_from_age = old_survivors / old_survivors[:, :1] * (new_expectancy - old_expectancy)
    return gained_from_age - np.pad(gained_from_age[:, 1:], ((0, 0), (0, 1)))


@dataclass(frozen=True)
class Parts:
    """What each cause and band adds to the gap between two life tables. Arrays are pair × cause × band."""

    years: Floats
    variance: Floats
    """With each side's own rates."""
    chance_variance: Floats
    """If both sides had the same rates."""

    @classmethod
    def of(cls, first: Fit, second: Fit, by_cause: Sequence[Floats], *, inside: bool = False) -> Self:
        """The first less the second. `by_cause` has each one's deaths. The first may be `inside` the second."""
        together = by_cause[1] if inside else by_cause[0] + by_cause[1]
        ours, theirs = (
            fit.schedule.rate[:, None] * _shares(own, together)
            for fit, own in zip((first, second), by_cause, strict=True)
        )
        sensitivity = _sensitivity(first, second)[:, None]
        people, others = (fit.mortality.person_years[:, None] for fit in (first, second))
        # One over the person-years is what one death does to a rate. A rate that rests on nobody does not vary.
        per_ours, per_theirs = (np.nan_to_num(rates_of(np.array(1.0), each)) for each in (people, others))
        deaths, other_deaths = ours * people, theirs * others
        if inside:
            per_ours = per_ours - per_theirs
            others, other_deaths = np.maximum(others - people, 0), np.maximum(other_deaths - deaths, 0)
        common = np.nan_to_num(rates_of(deaths + other_deaths, people + others))
        modelled = ours**2 * _of_modelled_rate(first) + theirs**2 * _of_modelled_rate(second)
        return cls(
            sensitivity * (ours - theirs) + 0.0,
            sensitivity**2 * (modelled + deaths * per_ours**2 + other_deaths * per_theirs**2),
            sensitivity**2 * (modelled + common * (people * per_ours**2 + others * per_theirs**2)),
        )

    @property
    def standard_error(self) -> Floats:
        """From the larger variance. By its own rates alone, a side that chanced to have few deaths is too sure."""
        return np.sqrt(np.maximum(self.variance, self.chance_variance))

    def joined(self, starts: Sequence[int]) -> Self:
        """In wider bands, which start at these positions."""
        return type(self)(*(np.add.reduceat(each, starts, axis=2) for each in vars(self).values()))

    def of_all_causes(self) -> Self:
        return type(self)(*(each.sum(axis=1, keepdims=True) for each in vars(self).values()))


def _shares(own: Floats, together: Floats) -> Floats:
    """Each cause's share of a band's rate. A rate that rests on no deaths is shared as both sides' deaths are."""
    chosen = np.ones(own.shape)
    for deaths in (together.sum(axis=2, keepdims=True), together, own):
        chosen = np.where(deaths.sum(axis=1, keepdims=True) > 0, deaths, chosen)
    return chosen / chosen.sum(axis=1, keepdims=True)


def _of_modelled_rate(fit: Fit) -> Floats:
    """The relative variance of an open rate that is scaled from the bands below it. It is doubled, since the parts
    of those bands move with it."""
    variance = np.zeros(fit.schedule.rate.shape)
    if fit.method.open_band_rate == "scaled":
        schedule = schedules_of(fit.mortality, fit.method.with_every_variance())[0].estimated
        variance[:, -1] = 2 * np.nansum(
            schedule.open_weights**2 * rates_of(schedule.rate, schedule.exposure), axis=1
        )
    return variance[:, None]


def _sensitivity(first: Fit, second: Fit) -> Floats:
    """Pair × band: a band's part of the gap for each unit by which its rates differ."""
    ours, theirs = first.schedule.rate, second.schedule.rate
    near = np.abs(ours - theirs) < NEARLY_EQUAL
    apart = np.where(near, theirs + NEARLY_EQUAL, ours)
    nudged = life_tables(first.schedule._replace(rate=apart), first.tables.bands)
    parts = np.where(near, _both_ways(nudged, second.tables), _both_ways(first.tables, second.tables))
    return parts / (apart - theirs)


def _both_ways(first: LifeTables, second: LifeTables) -> Floats:
    """The mean of the two directions, so that it does not matter which is the reference."""
    there = arriaga(second.survivors, second.life_expectancy, first.life_expectancy)
    back = arriaga(first.survivors, first.life_expectancy, second.life_expectancy)
    return (there - back) / 2
