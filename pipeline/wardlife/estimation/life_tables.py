"""Build many life tables in one call, each with the flags that say whether its life expectancy may be published."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wardlife.config.method import Method
from wardlife.core.flags import Flag, withheld
from wardlife.core.pooled import Mortality
from wardlife.core.population_error import Sensitivity
from wardlife.core.tables import pieces_of
from wardlife.estimation.rates import bands_of, schedules_of, uses_own_people
from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.calibration import PRIOR_DEATHS
from wardlife_kernels.lifetable import EstimatedLifeTables, estimates, open_band_variance
from wardlife_kernels.measures import survival
from wardlife_kernels.schedule import Health, Schedule, Schedules
from wardlife_kernels.selection import normal_quantile

LEAST_SHARE_LEFT = 1 / 8
"""A floor on plausible life expectancy for a table that starts after birth.

It is a share of the years from the table's first age to the top of the plausible range: 5 years at 65, by default.
"""
FEW_DEATHS, YEARS_PER_EXTRA_DEATH = 10, 0.5
"""The two thresholds of the flag `few_old_deaths`.

A table is flagged if its open age band has fewer than `FEW_DEATHS` deaths, and one more would lower life expectancy by
over `YEARS_PER_EXTRA_DEATH`.
"""


@dataclass(frozen=True)
class Fit:
    """A set of computed life tables, with the counts, death rates and method behind them and each table's flags."""

    method: Method
    mortality: Mortality
    schedules: Schedules
    """The death rates that the tables were built from, after any substitutions."""
    tables: EstimatedLifeTables
    """The columns of every life table, withheld or not. Pass them through `shown_only` before they are output."""
    flags: Ints
    """The `Flag` bits of each life table."""
    first_variance: Floats
    """The variance of each table's life expectancy at its youngest age.

    It includes the open age band's variance, even if the published limits leave that out. Like every variance here
    that is not named for sampling, it includes any error in the population.
    """
    health_flags: Ints | None = None
    """The flags of figures that use the health survey, as table × age band. None if `tables` have no survey."""

    @property
    def schedule(self) -> Schedule:
        """The death rates and person-years, by age band, from which the life tables were computed."""
        return self.schedules.estimated

    @property
    def shown(self) -> Bools:
        """Whether each life table may be published, meaning that none of its flags withholds it."""
        return ~withheld(self.flags)

    @cached_property
    def implausible_from(self) -> Bools:
        """Whether life expectancy at each age is too high or too uncertain to publish, as table × age band.

        Very few people in the oldest age band can leave life expectancy at birth plausible, but not that at old ages.
        Always False for a table that is already withheld.
        """
        width = self.interval_width(self.from_deaths(self.full_variance()))
        too_long = self.tables.ages + self.tables.life_expectancy > self.method.plausible_range[1]
        return (too_long | (width > self.method.widest_interval)) & self.shown[:, None]

    def interval_width(self, variance: Floats) -> Floats:
        """Return the full width of the normal confidence interval of a figure that has this variance."""
        return 2 * normal_quantile(self.method.confidence) * np.sqrt(np.maximum(variance, 0))

    def full_variance(self) -> Floats:
        """Return the variance of life expectancy at every age, with all age bands' errors, as table × age band.

        The published limits may leave out the error of the oldest band (such as 85+). This variance never does, and
        every significance test and plausibility check uses it.
        """
        return _full_variance(self.mortality, self.method, self.tables)

    def from_deaths(self, variance: Floats) -> Floats:
        """Take the error of the population out of a variance of life expectancy at the first few age bands, or at all.

        Plausibility is judged by what is left, so that error in the population changes limits and withholds nothing.
        """
        if self.mortality.errors is None:
            return variance
        return variance - (self.tables.variance - self.tables.sampling_variance)[:, : variance.shape[1]]

    def sensitivity(self, slopes: Floats | None = None) -> Sensitivity:
        """Return how a figure of each life table responds to error in its population, which must have some.

        `slopes` are the figure's, as table × … × age band. By default it is life expectancy at the youngest age.
        """
        assert self.mortality.errors is not None
        with np.errstate(invalid="ignore", divide="ignore"):  # Withheld tables may have no rate.
            slopes = self.tables.expectancy_slopes if slopes is None else slopes
        uses = np.expand_dims(uses_own_people(self.mortality, self.method), tuple(range(1, slopes.ndim - 1)))
        return Sensitivity(np.where(uses & np.isfinite(slopes), slopes, 0), self.mortality.errors)

    def with_health(self, health: Health, flags: Ints) -> "Fit":
        """Return a copy with a health survey attached. `flags` are those of the survey's figures, table × age band."""
        return replace(self, tables=self.tables.with_health(health), health_flags=flags)

    @property
    def compact_fit(self) -> "CompactFit":
        """A compact form of this fit, from which its life tables can be built again."""
        return CompactFit(self.method, self.mortality, self.flags, self.first_variance)

    def shown_only(self, values: Floats) -> Floats:
        """Return `values` with NaN for every withheld life table. The first axis of `values` is the table."""
        return np.where(self.shown.reshape(-1, *[1] * (values.ndim - 1)), values, np.nan)

    def standard_error(self, variance: Floats, first: int, end: int | None = None) -> Floats:
        """Convert the variance of one figure for each life table to a standard error.

        The figure depends on the age bands from position `first` up to, but not including, `end`. If the method is
        Chiang I, whose formula divides by deaths, the result is NaN where any of those bands has no deaths.
        """
        error = np.sqrt(np.maximum(variance, 0))
        return np.where(_variance_undefined(self.schedule, self.method, first, end), np.nan, error)

    def standard_errors(self, variance: Floats) -> Floats:
        """Convert the variances of a figure at every age, as table × age band, to standard errors."""
        return np.column_stack([self.standard_error(column, band) for band, column in enumerate(variance.T)])

    def with_limits(self, name: str, value: Floats, error: Floats) -> dict[str, Floats]:
        """Return the output columns of a figure with a normal interval: `name`, `standard_error`, `lower` and `upper`.

        All four are NaN for a withheld table.
        """
        value, error = self.shown_only(value), self.shown_only(error)
        margin = normal_quantile(self.method.confidence) * error
        return {name: value, "standard_error": error, "lower": value - margin, "upper": value + margin}

    def expectancy_columns(self) -> dict[str, Floats]:
        """Return the output columns of life expectancy at each table's youngest age, as `with_limits` names them."""
        error = self.standard_error(self.tables.variance[:, 0], 0)
        return self.with_limits("life_expectancy", self.tables.life_expectancy[:, 0], error)

    def sampling_limits(self) -> dict[str, Floats]:
        """Return the limits that `expectancy_columns` would have from the deaths alone, as two output columns.

        There are none if the population is taken as exact.
        """
        if self.mortality.errors is None:
            return {}
        error = self.standard_error(self.tables.sampling_variance[:, 0], 0)
        columns = self.with_limits("value", self.tables.life_expectancy[:, 0], error)
        return {"sampling_lower": columns["lower"], "sampling_upper": columns["upper"]}


@dataclass(frozen=True)
class CompactFit:
    """The counts, method and flags from which a `Fit` can be built again, in a fifth of the memory.

    An output table with a row for each age keeps this, in place of the life tables, until it is written.
    """

    method: Method
    mortality: Mortality
    flags: Ints
    first_variance: Floats

    def fit(self, tables: Ints) -> Fit:
        """Build again the life tables at these positions, with the flags that they had."""
        mortality = self.mortality.take(tables)
        schedules, _ = schedules_of(mortality, self.method)
        estimated = estimates(schedules, bands_of(mortality.ages, self.method))
        return Fit(
            self.method, mortality, schedules, estimated, self.flags[tables], self.first_variance[tables]
        )


def fit_tables(mortality: Mortality, method: Method, flags: Ints | None = None) -> Fit:
    """Build a life table from each row of counts, and flag problems such as an implausible life expectancy.

    A table is also flagged if a death rate had to be replaced, as for an age band with no people. `flags` are the
    flags that each table already has. A table that they withhold from publication gets no further flags.
    """
    given = np.zeros(len(mortality.deaths), dtype=np.int64) if flags is None else flags
    schedules, found = schedules_of(mortality, method)
    tables = estimates(schedules, bands_of(mortality.ages, method))
    if method.life_table != "silcocks":
        found |= Flag.DEATHS_EXCEED_POPULATION.where((tables.probability_of_death[:, :-1] >= 1).any(axis=1))
    found |= Flag.NO_STANDARD_ERROR.where(_variance_undefined(schedules.estimated, method, 0, None))

    first_variance = _full_variance(mortality, method, tables)[:, 0].copy()
    fit = Fit(method, mortality, schedules, tables, found, first_variance)
    width = fit.interval_width(fit.from_deaths(first_variance[:, None])[:, 0])
    # A table whose published interval has no width is implausible, whatever the open band would add.
    width[tables.sampling_variance[:, 0] == 0] = 0
    is_implausible = implausible(tables.life_expectancy[:, 0], width, method, mortality.ages[0])
    found |= Flag.IMPLAUSIBLE.where(is_implausible & ~withheld(found))
    found |= Flag.FEW_OLD_DEATHS.where(_has_few_old_deaths(fit) & ~withheld(found))
    return replace(fit, flags=np.where(withheld(given), given, given | found))


def _full_variance(mortality: Mortality, method: Method, tables: EstimatedLifeTables) -> Floats:
    """Return the variance of life expectancy at every age, with all age bands' errors, as table × age band.

    `method` may leave the error of the oldest band (such as 85+) out of `tables`, and this puts it back. If that
    band's death rate was observed, this adds one term. If it was modelled from the other bands, the tables have to be
    built again.
    """
    if method.open_band_variance or method.open_band_rate == "national":
        return tables.variance
    if method.open_band_rate == "observed":
        return tables.variance + open_band_variance(tables, mortality.person_years[:, -1])
    method = method.with_every_variance()
    parts = (schedules_of(mortality.take(piece), method)[0] for piece in pieces_of(*mortality.deaths.shape))
    return np.concatenate([estimates(part, tables.bands).variance for part in parts])


def _has_few_old_deaths(fit: Fit) -> Bools:
    """Return whether each table's oldest age band has so few deaths that one more would move life expectancy much."""
    deaths, tables = fit.mortality.deaths[:, -1], fit.tables
    if fit.method.open_band_rate != "observed":
        return np.zeros(len(deaths), bool)
    counted = deaths + PRIOR_DEATHS * (fit.method.estimator == "calibrated")
    years_there = survival(tables, 0, len(tables.ages) - 1) * tables.life_expectancy[:, -1]
    return (deaths > 0) & (deaths < FEW_DEATHS) & (years_there > YEARS_PER_EXTRA_DEATH * (counted + 1))


def implausible(life_expectancy: Floats, width: Floats, method: Method, age: int = 0) -> Bools:
    """Return whether each life expectancy at `age`, or the `width` of its confidence interval, is implausible.

    The figure must be in the method's plausible range, and the width above 0 and within its limit. NaN is implausible.
    """
    width_is_plausible = (width > 0) & (width <= method.widest_interval)
    return ~(_in_plausible_range(life_expectancy, method, age) & width_is_plausible)


def _in_plausible_range(life_expectancy: Floats, method: Method, age: int) -> Bools:
    """Return whether each life expectancy at `age` is in the method's plausible range.

    The range is for the mean age at death, which is `age` plus life expectancy. At old ages its lower end would allow
    a life expectancy of 0. So, after birth, life expectancy must also be at least `LEAST_SHARE_LEFT` times the
    highest that is plausible.
    """
    lowest, highest = (limit - age for limit in method.plausible_range)
    if age:
        lowest = max(lowest, highest * LEAST_SHARE_LEFT)
    return (life_expectancy >= lowest) & (life_expectancy <= highest)


def implausible_rates_reason(ages: tuple[int, ...], rates: Floats, method: Method) -> str | None:
    """Explain why a set of death rates cannot be those of a real population, or return None if every set could be.

    `rates` is table × age band, and unknown (NaN) rates pass. The text describes the first table that fails, as in
    "has a life expectancy of …". The caller puts the name of the rates in front of it.
    """
    mortality = Mortality(ages, rates, np.ones(rates.shape), rates)
    expectancies = fit_tables(mortality, method.observed()).tables.life_expectancy[:, 0]
    outside = np.isfinite(expectancies) & ~_in_plausible_range(expectancies, method, ages[0])
    too_high = rates >= 1
    faulty = np.flatnonzero(outside | too_high.any(axis=1))
    if not faulty.size:
        return None
    table = faulty[0]
    if too_high[table].any():
        band = too_high[table].argmax()
        rate = rates[table, band]
        return f"has a death rate of {rate:g} at age {ages[band]}. A rate is deaths a person-year"
    lowest, highest = method.plausible_range
    expectancy = f"{expectancies[table]:,.1f} years" + f" at {ages[0]}" * (ages[0] > 0)
    return f"has a life expectancy of {expectancy}, outside the plausible {lowest:g} to {highest:g}"


def _variance_undefined(schedule: Schedule, method: Method, first: int, end: int | None) -> Bools:
    """Return whether each life table's variance cannot be computed, because an age band has no deaths.

    This happens only with the method Chiang I, whose formula divides by a band's deaths and otherwise equals Chiang
    II's. Only the bands from position `first` up to `end` are checked.
    """
    if method.life_table != "chiang-1":
        return np.zeros(len(schedule.rate), dtype=bool)
    no_deaths = (schedule.rate == 0) & (schedule.exposure > 0)
    return no_deaths[:, first:end].any(axis=1)
