"""Build life tables, with the variance of life expectancy at every age.

There are two methods, both described by Toson and Baker (2003). Chiang II assumes that those who die in an age band
live a fixed share of it. Silcocks's method assumes a constant death rate within each band.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from wardlife_kernels import population
from wardlife_kernels.arrays import Floats
from wardlife_kernels.columns import LifeTables
from wardlife_kernels.jit import kernel
from wardlife_kernels.schedule import Bands, Health, Schedule, Schedules, check_shapes
from wardlife_kernels.threads import in_parallel

_TABLES_PER_THREAD = 8000
"""The fewest life tables worth handing to a thread. This many take about a millisecond."""


@dataclass(frozen=True)
class EstimatedLifeTables(LifeTables):
    """Life tables estimated from death counts, with the uncertainty that comes from chance variation in the counts.

    Every column is an array of life table × age band. Each `*_error` column is the effect of a rise of one standard
    error in that band's death rate.
    """

    variance: Floats
    """The variance of life expectancy at the start of each age band, with that from any error in the population."""
    sampling_variance: Floats
    """The part of `variance` that comes from chance in the deaths."""
    dying_error: Floats
    """The standard error of each age band's probability of death."""
    lived_error: Floats
    """The fall in an age band's `years_per_entrant` when its death rate rises by one standard error."""
    open_error: Floats
    """The fall in the years lived in the open age band when this band's death rate rises by one standard error.

    It is 0 unless the open band's rate is modelled from this band's.
    """
    smoothed: "EstimatedLifeTables | None" = None
    """The life tables of smoothed rates from which the errors were calculated, or None if there was no smoothing."""
    health: Health | None = None
    spreads: Floats | None = None
    """The error in the population, as in `Schedule.spreads`, or None if the population is exact."""

    @property
    def expectancy_slopes(self) -> Floats:
        """The derivative of life expectancy at the youngest age by the log of each rate, at any smoothed rates."""
        tables = self.smoothed or self
        return tables.surviving_from(0) * population.entrant_slopes(tables, 1.0, tables.life_expectancy)

    def population_variance(self, first: int, end: int, by_dying: Floats | float) -> Floats | float:
        """Return the variance that error in the population gives to a function of the probabilities of death.

        `by_dying` is its derivative with respect to each of them, in the bands from `first` up to `end`.
        """
        if self.spreads is None:
            return 0.0
        slopes = by_dying * population.band_slopes(self.smoothed or self)[0][:, first:end]
        return population.variance_of(slopes, self.spreads[:, first:end])

    @property
    def band_errors(self) -> Floats:
        """How much chance deaths in each age band add to the uncertainty of life expectancy at the youngest age.

        The array is life table × age band. Each value is the fall in life expectancy if that band's death rate rises
        by one standard error.
        """
        if self.smoothed:
            return self.smoothed.band_errors
        later = np.pad(self.life_expectancy[:, 1:], ((0, 0), (0, 1)))
        reaching = self.surviving_from(0)
        return reaching * (self.lived_error + self.dying_error * later) + reaching[:, -1:] * self.open_error

    def with_health(self, health: Health) -> "EstimatedLifeTables":
        """Return a copy of these life tables with a health survey attached, for healthy life expectancy."""
        return replace(self, survey=health.by_band, health=health)

    def weighted_expectancy(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return a weighted life expectancy at each age, and its variance, both as table × age band.

        The years lived in each age band are multiplied by that band's weight. For example, if the weights are the
        shares of people in good health, the result is healthy life expectancy.
        """
        weights = np.array(np.broadcast_to(weights, self.variance.shape), np.float64, order="C")
        errors = self.dying_error, self.lived_error, self.open_error
        columns = self.probability_of_death, self.years_per_entrant, *errors
        years, variance = _expectancy_and_variance(*columns, weights)
        if self.smoothed:
            return years, self.smoothed.weighted_expectancy(weights)[1]
        if self.spreads is not None:
            variance += population.expectancy_variance(self, weights, years, self.spreads)
        return years, variance


def estimates(schedules: Schedules, bands: Bands) -> EstimatedLifeTables:
    """Build life tables with their sampling errors, taking the two from separate versions of the death rates.

    The life tables come from `schedules.estimated`. The errors come from `schedules.smoothed`, which is either the
    same rates or a version with less random noise.
    """
    tables = life_tables(schedules.estimated, bands)
    if schedules.smoothed is schedules.estimated:
        return tables
    smoothed = life_tables(schedules.smoothed, bands)
    names = "variance", "sampling_variance", "dying_error", "lived_error", "open_error", "spreads"
    errors = {name: getattr(smoothed, name) for name in names}
    return replace(tables, **errors, smoothed=smoothed)


def life_tables(schedule: Schedule, bands: Bands) -> EstimatedLifeTables:
    """Build a life table, with its sampling errors, from each row of death rates by age in `schedule`."""
    check_shapes(schedule, bands)
    dying, lived, *errors = (np.empty(schedule.rate.shape) for _ in range(5))
    in_parallel(_fill_bands, len(dying), schedule, bands, dying, lived, *errors, fewest=_TABLES_PER_THREAD)
    expectancy, variance = _expectancy_and_variance(dying, lived, *errors, np.ones(dying.shape))
    columns = dying, lived, expectancy, schedule.rate[:, -1]
    tables = EstimatedLifeTables(bands, *columns, variance, variance, errors[0], errors[1], errors[2])
    if not schedule.spreads.size:
        return tables
    with np.errstate(invalid="ignore", divide="ignore"):  # A table may have no rate in some band.
        added = population.expectancy_variance(tables, 1.0, expectancy, schedule.spreads)
    return replace(tables, variance=variance + added, spreads=schedule.spreads)


def open_band_variance(tables: EstimatedLifeTables, person_years: Floats) -> Floats:
    """Return the variance that chance deaths in the oldest age band (such as 85+) add to life expectancy at each age.

    The band's death rate is taken to come from its own deaths, not from a model. `person_years` is each life table's
    person-years in that band. The result is life table × age band.
    """
    rate, width = tables.open_rate, tables.bands.widths[-1]
    dying_slope = 0.0 if math.isinf(width) else width * np.exp(-width * rate)
    error = (tables.years_per_entrant[:, -1] - dying_slope) / np.sqrt(
        rate * np.where(person_years > 0, person_years, np.inf)
    )
    return _propagate_open_error(error, tables.probability_of_death)


@kernel
def _propagate_open_error(error: Floats, dying: Floats) -> Floats:
    """Return the variance that uncertainty in the last, open-ended age band adds to life expectancy at each age.

    `error` is each table's standard error of life expectancy in that band. `dying` is the probability of death, as
    table × age band, and the result has the same shape.
    """
    variance = np.empty(dying.shape)
    for table in range(len(dying)):
        reaching = error[table]
        variance[table, -1] = reaching**2
        for band in range(dying.shape[1] - 2, -1, -1):
            reaching *= 1 - dying[table, band]
            variance[table, band] = reaching**2
    return variance


@kernel
def probability_of_death(rate: float, width: float, a: float, constant_hazard: bool) -> float:
    """Convert an age band's yearly death rate to the probability of dying in the band, which is `width` years wide.

    With `constant_hazard`, the rate is taken as constant through the band. Otherwise Chiang's formula is used, with
    `a` as the share of the band lived by those who die in it.
    """
    if constant_hazard:
        return -math.expm1(-width * rate)
    dying = width * rate / (1 + width * (1 - a) * rate)
    return 1.0 if dying > 1 else dying


@kernel
def years_by_chiang(dying: float, width: float, a: float) -> float:
    """Return the mean years lived in an age band by each person who enters it, by Chiang's formula.

    `dying` is the probability of dying in the band. Those who survive live all its `width` years, and those who die
    live the share `a` of them.
    """
    return width * (1 - dying * (1 - a))


@kernel
def years_at_constant_hazard(rate: float, width: float) -> float:
    """Return the mean years lived in an age band by each person who enters it, at a constant death rate.

    An infinite width gives 1 / rate.
    """
    if math.isinf(width):
        return 1 / rate
    return width if rate == 0 else -math.expm1(-width * rate) / rate


@kernel
def _fill_bands(
    start: int,
    stop: int,
    schedule: Schedule,
    bands: Bands,
    dying: Floats,
    lived: Floats,
    dying_error: Floats,
    lived_error: Floats,
    open_error: Floats,
) -> None:
    """Calculate each age band's probability of death and mean years lived, with their sampling errors.

    The results are written to `dying`, `lived` and the three `*_error` arrays, for the life tables from `start` up to
    `stop`.
    """
    last = len(bands.ages) - 1
    for table in range(start, stop):
        open_elasticity = 0.0
        for band in range(last, -1, -1):
            m, people = schedule.rate[table, band], schedule.exposure[table, band]
            n, a = bands.widths[band], bands.a[band]
            q = 1.0 if band == last else probability_of_death(m, n, a, bands.constant_hazard)
            rate_variance = m / people if people > 0 else 0.0
            if band == last or bands.constant_hazard:
                years = years_at_constant_hazard(m, n)
                dying_slope = 0.0 if math.isinf(n) else n * math.exp(-n * m)
                lived_slope = n * n / 2 if m == 0 else (years - dying_slope) / m
            else:
                years = years_by_chiang(q, n, a)
                dying_slope = n / (1 + (1 - a) * n * m) ** 2
                lived_slope = (1 - a) * n * dying_slope
                # Binomial, not Poisson: times the square of dying_slope, this is Chiang II's var q.
                rate_variance *= max(0.0, 1 - a * n * m) * (1 + (1 - a) * n * m)
            if band == last:
                dying_slope, open_elasticity = 0.0, lived_slope * m
            rate_error = math.sqrt(rate_variance)
            dying[table, band] = q
            lived[table, band] = years
            dying_error[table, band] = dying_slope * rate_error
            lived_error[table, band] = lived_slope * rate_error
            open_error[table, band] = open_elasticity * schedule.open_weights[table, band] * rate_error


def _expectancy_and_variance(dying: Floats, *columns: Floats) -> tuple[Floats, Floats]:
    """Return life expectancy and its variance, as table × age band, from each band's probability of `dying`.

    `columns` are five more arrays of that shape, in the order that `_fill_expectancy` takes them: the years lived by
    each person who enters a band, three kinds of sampling error, and the weight given to each band's years.
    """
    expectancy, variance = np.empty(dying.shape), np.empty(dying.shape)
    in_parallel(
        _fill_expectancy, len(dying), dying, *columns, expectancy, variance, fewest=_TABLES_PER_THREAD
    )
    return expectancy, variance


@kernel
def _fill_expectancy(
    start: int,
    stop: int,
    dying: Floats,
    lived: Floats,
    dying_error: Floats,
    lived_error: Floats,
    open_error: Floats,
    weights: Floats,
    expectancy: Floats,
    variance: Floats,
) -> None:
    """Fill `expectancy` and `variance` with life expectancy at each age and its variance, from the oldest age down.

    The years lived in each age band are multiplied by its entry in `weights`, such as the share of people in good
    health. Only the life tables from `start` up to `stop` are filled.
    """
    last = dying.shape[1] - 1
    for table in range(start, stop):
        # A modelled open rate moves with the closed bands that it is fitted to, which adds a variance
        # and a covariance to Chiang's recursion. Both are 0 for an observed open rate.
        modelled_variance = 0.0
        for band in range(last):
            modelled_variance += (weights[table, last] * open_error[table, band]) ** 2
        years, own_variance, covariance, reaching_open = 0.0, 0.0, 0.0, 1.0
        for band in range(last, -1, -1):
            surviving = 1 - dying[table, band]
            fall = weights[table, band] * lived_error[table, band] + dying_error[table, band] * years
            years = weights[table, band] * lived[table, band] + surviving * years
            own_variance = fall**2 + surviving**2 * own_variance
            covariance = fall * weights[table, last] * open_error[table, band] + surviving * covariance
            if band < last:
                reaching_open *= surviving
            expectancy[table, band] = years
            variance[table, band] = (
                own_variance + reaching_open**2 * modelled_variance + 2 * reaching_open * covariance
            )
