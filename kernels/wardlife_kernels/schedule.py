"""The inputs of a life table: its age bands, its death rates with their person-years, and any health survey."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wardlife_kernels.arrays import Bools, Floats, Ints

INFANT_SHARE = 0.1
"""The share of the first age band that is lived by those who die in it (Chiang's a).

It suits ages 0-4 as well as age 0, since most deaths under five are those of infants.
"""


class Bands(NamedTuple):
    """The age bands of a life table, and the assumption about when deaths fall within each band."""

    ages: Floats
    """The first age of each band."""
    widths: Floats
    """The width of each band in years. The last is infinite, unless the table has a fixed upper age."""
    a: Floats
    """The share of each closed band that is lived by those who die in it (Chiang's a)."""
    constant_hazard: bool
    """Whether the death rate is constant within each band (Silcocks's method), in which case `a` is not used."""


def make_bands(
    ages: Sequence[int],
    a: Mapping[int, float] | None = None,
    upper_age: float | None = None,
    constant_hazard: bool = False,
) -> Bands:
    """Build the age bands of a life table from the first age of each band.

    `a` maps a band's first age to the share of the band lived by those who die in it. The default is `INFANT_SHARE`
    from age 0 and 0.5 elsewhere. `upper_age` is the age at which the last band ends. Without it, that band has no
    end.
    """
    shares = {0: INFANT_SHARE, **(a or {})}
    starts = np.array(ages, dtype=np.float64)
    widths = np.diff(starts, append=upper_age or np.inf)
    return Bands(starts, widths, np.array([float(shares.get(age, 0.5)) for age in ages]), constant_hazard)


def wide_band_shares(ages: Sequence[int]) -> dict[int, float]:
    """Return, for each age band wider than five years, how far through it people die on average, as a fraction.

    `ages` and the keys of the result are the bands' first ages. Narrower bands can assume 0.5, the middle, but the
    risk of death rises too steeply across a wide band for that.
    """
    return {first: _standard_share(first, end) for first, end in pairwise(ages) if end - first > 5}


def _standard_share(first: int, end: int) -> float:
    """Return the mean share of an age band that is lived by those who die in it (Chiang's a).

    The band runs from age `first` up to `end`. Deaths are assumed to follow a fixed curve of death rates by age,
    typical of a country with low mortality.
    """
    ages = np.arange(first, end) + 0.5
    hazard = np.where(ages < 1, 0.003, 0.0001 + 0.00003 * np.exp(0.095 * ages))
    deaths = -np.diff(np.exp(-np.cumsum(hazard)), prepend=1)
    return float((np.average(np.where(ages < 1, INFANT_SHARE, ages), weights=deaths) - first) / (end - first))


class Schedule(NamedTuple):
    """The age-specific death rates of many life tables, with what is needed to find their sampling error.

    Arrays are table × age band, unless they say otherwise.
    """

    rate: Floats
    exposure: Floats
    """The person-years behind each rate. 0 marks a rate taken as known, which has no variance and is not simulated."""
    open_weights: Floats
    """The derivative of the open age band's log death rate with respect to each closed band's rate.

    It is 0 unless the open band's rate is modelled from closed bands.
    """
    fallback_rate: Floats
    """Each table's death rate in the open age band, for any Monte Carlo replicate that draws no deaths there."""
    spreads: Floats
    """The standard deviations of the log rates that are due to error in the population: table × band × (common, own).

    The common error is the same draw in all of a table's bands. If the population is exact, the array has no bands.
    """

    def take(self, tables: slice | Ints | Bools) -> "Schedule":
        """Return the death rates and person-years of only the life tables that `tables` selects."""
        return Schedule(*(array[tables] for array in self))


class Schedules(NamedTuple):
    """Three versions of the same life tables' death rates: for estimates, for variances and for simulation.

    They differ only under the `calibrated` estimation method, which corrects for small populations. Otherwise all
    three are the same object.
    """

    estimated: Schedule
    """The death rates from which the estimates are calculated."""
    smoothed: Schedule
    """The death rates from which the variances are calculated."""
    drawn: Schedule
    """The death rates around which Monte Carlo replicates are drawn."""

    def with_spreads(self, spreads: Floats) -> "Schedules":
        """Return these rates with error in the population, as `Schedule.spreads` describes it."""
        spreads = np.array(np.broadcast_to(spreads, (*self.smoothed.rate.shape, 2)), np.float64, order="C")
        smoothed = self.smoothed._replace(spreads=spreads)
        estimated = smoothed if self.estimated is self.smoothed else self.estimated
        return Schedules(estimated, smoothed, self.drawn._replace(spreads=spreads))


class Health(NamedTuple):
    """The results of a health survey for many life tables, from which healthy life expectancy is calculated."""

    prevalence: Floats
    """The share of people in poor health, as table × survey age band. NaN where there is no survey."""
    respondents: Floats
    """The number of survey respondents, as table × survey age band. It is always above 0."""
    survey_band: NDArray[np.int8]
    """The position of the survey age band that contains each band of the life table, as table × band."""

    def take(self, tables: slice | Ints) -> "Health":
        """Return the health survey results of only the selected life tables, as contiguous arrays for compiled code."""
        prevalence, respondents = (np.array(array[tables], np.float64, order="C") for array in self[:2])
        return Health(prevalence, respondents, np.array(self.survey_band[tables], np.int8, order="C"))

    @property
    def by_band(self) -> Floats:
        """The share of people in poor health in each age band of the life table, as table × band."""
        return np.take_along_axis(self.prevalence, self.survey_band, axis=1)


def no_spreads(tables: int) -> Floats:
    """Return the `Schedule.spreads` of this many life tables whose population is exact."""
    return np.empty((tables, 0, 2))


def make_schedule(
    rate: ArrayLike,
    exposure: ArrayLike,
    open_weights: ArrayLike | None = None,
    fallback_rate: ArrayLike | None = None,
) -> Schedule:
    """Bundle death rates and their person-years (`exposure`), as life table × age band, into a `Schedule`.

    The arrays are converted to the shapes, type and memory layout that compiled code needs. That code does not check
    bounds, so the shapes are checked here. `fallback_rate` is the oldest band's rate in any simulation that draws no
    deaths there, and defaults to that band's own rate.
    """
    rates = np.require(rate, np.float64, ["C", "W"])
    if rates.ndim != 2 or rates.shape[1] == 0:
        raise ValueError(f"rate must be table × band, not of shape {rates.shape}")

    def shaped(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
        return np.array(np.broadcast_to(values, shape), np.float64, order="C")

    return Schedule(
        rates,
        shaped(exposure, rates.shape),
        np.zeros(rates.shape) if open_weights is None else shaped(open_weights, rates.shape),
        shaped(rates[:, -1] if fallback_rate is None else fallback_rate, rates.shape[:1]),
        no_spreads(len(rates)),
    )


def check_shapes(schedule: Schedule, bands: Bands, *per_table: np.ndarray) -> None:
    """Raise `ValueError` unless the arguments agree on the number of life tables and of age bands.

    The death rates in `schedule` need a column for each of `bands`, and as many rows as each array in `per_table`.
    """
    tables, count = schedule.rate.shape
    if count != len(bands.ages) or any(len(array) != tables for array in per_table):
        raise ValueError(f"the arguments do not all describe {tables} tables of {count} bands")
