"""What a life table is built from: age bands, and death rates with the person-years behind them."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wardlife_kernels.arrays import Bools, Floats, Ints

INFANT_SHARE = 0.1
"""`a` in the first band. It suits 0-4 as well as 0, since most deaths under five are those of infants."""


class Bands(NamedTuple):
    ages: Floats
    """The first age of each band."""
    widths: Floats
    """The last is infinite, unless the table has a fixed upper age."""
    a: Floats
    """The share of a closed band lived by those who die in it."""
    constant_hazard: bool
    """Silcocks's table in place of Chiang's. It does not use `a`."""


def make_bands(
    ages: Sequence[int],
    a: Mapping[int, float] | None = None,
    upper_age: float | None = None,
    constant_hazard: bool = False,
) -> Bands:
    shares = {0: INFANT_SHARE, **(a or {})}
    starts = np.array(ages, dtype=np.float64)
    widths = np.diff(starts, append=upper_age or np.inf)
    return Bands(starts, widths, np.array([float(shares.get(age, 0.5)) for age in ages]), constant_hazard)


def wide_shares(ages: Sequence[int]) -> dict[int, float]:
    """`a` for each band of over five years, in which deaths rise too steeply for 0.5."""
    return {first: _standard_share(first, end) for first, end in pairwise(ages) if end - first > 5}


def _standard_share(first: int, end: int) -> float:
    """From a standard life table of low mortality."""
    ages = np.arange(first, end) + 0.5
    hazard = np.where(ages < 1, 0.003, 0.0001 + 0.00003 * np.exp(0.095 * ages))
    deaths = -np.diff(np.exp(-np.cumsum(hazard)), prepend=1)
    return float((np.average(np.where(ages < 1, INFANT_SHARE, ages), weights=deaths) - first) / (end - first))


class Schedule(NamedTuple):
    """Arrays are table × band, except for `fallback_rate`, which has one value a table."""

    rate: Floats
    exposure: Floats
    """The person-years behind each rate. 0 marks a rate taken as known: it adds no variance, and is not drawn."""
    open_weights: Floats
    """d log(open rate) / d rate, where the open band's rate is modelled from closed bands. Otherwise 0."""
    fallback_rate: Floats
    """The open rate of a replicate that draws no deaths there."""

    def take(self, tables: slice | Ints | Bools) -> "Schedule":
        return Schedule(*(array[tables] for array in self))


class Schedules(NamedTuple):
    """What each use of some life tables is built from. For the plain estimator they are one and the same."""

    estimated: Schedule
    smoothed: Schedule
    """For variances."""
    drawn: Schedule
    """For replicates."""


class Health(NamedTuple):
    prevalence: Floats
    """Table × survey band: the share in poor health. NaN where there is no survey."""
    respondents: Floats
    """Table × survey band, above 0."""
    survey_band: NDArray[np.int8]
    """Table × band: the survey band that holds each band of the life table."""

    def take(self, tables: slice | Ints) -> "Health":
        prevalence, respondents = (np.array(array[tables], np.float64, order="C") for array in self[:2])
        return Health(prevalence, respondents, np.array(self.survey_band[tables], np.int8, order="C"))

    @property
    def by_band(self) -> Floats:
        """The prevalence, table × band."""
        return np.take_along_axis(self.prevalence, self.survey_band, axis=1)


def make_schedule(
    rate: ArrayLike,
    exposure: ArrayLike,
    open_weights: ArrayLike | None = None,
    fallback_rate: ArrayLike | None = None,
) -> Schedule:
    """Bring arrays to the one layout that the kernels are compiled for. Kernels do not check bounds."""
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
    )


def check_shapes(schedule: Schedule, bands: Bands, *per_table: np.ndarray) -> None:
    tables, count = schedule.rate.shape
    if count != len(bands.ages) or any(len(array) != tables for array in per_table):
        raise ValueError(f"the arguments do not all describe {tables} tables of {count} bands")
