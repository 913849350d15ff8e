"""Life tables for many units in one call, each with the flags that say whether its figure can be shown."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wardlife.config.method import Method
from wardlife.core.flags import Flag, withheld
from wardlife.core.tables import pieces_of
from wardlife.estimation.rates import Mortality, bands_of, schedules_of
from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.calibration import PRIOR_DEATHS
from wardlife_kernels.lifetable import Estimates, estimates, open_band_variance
from wardlife_kernels.measures import survival
from wardlife_kernels.schedule import Health, Schedule, Schedules
from wardlife_kernels.selection import normal_quantile

LEAST_SHARE_LEFT = 1 / 8
"""Of the years from an adult age to the top of the plausible range: 5 years at 65, by default."""
FEW_DEATHS, SWAY = 10, 0.5
"""An open band has few deaths if it has under so many, and one more would take so many years from the figure."""


@dataclass(frozen=True)
class Fit:
    method: Method
    mortality: Mortality
    schedules: Schedules
    tables: Estimates
    """Every table's figures, withheld or not. Pass them through `shown_only` before they are output."""
    flags: Ints
    first_variance: Floats
    """Of the first life expectancy, with the open band's, whatever is published."""
    health_flags: Ints | None = None
    """Table × band: those of figures that rest on a survey, where `tables` have one."""

    @property
    def schedule(self) -> Schedule:
        return self.schedules.estimated

    @property
    def shown(self) -> Bools:
        return ~withheld(self.flags)

    @cached_property
    def implausible_from(self) -> Bools:
        """Table × band: a tiny open band can leave the figure at birth plausible, and not those of old age."""
        width = self.width_of(self.full_variance())
        too_long = self.tables.ages + self.tables.life_expectancy > self.method.plausible_range[1]
        return (too_long | (width > self.method.widest_interval)) & self.shown[:, None]

    def width_of(self, variance: Floats) -> Floats:
        return 2 * normal_quantile(self.method.confidence) * np.sqrt(np.maximum(variance, 0))

    def full_variance(self) -> Floats:
        """Table × band, with the open band's, whatever is published. Every test and judgement uses it."""
        return _full_variance(self.mortality, self.method, self.tables)

    def with_health(self, health: Health, flags: Ints) -> "Fit":
        return replace(self, tables=self.tables.with_health(health), health_flags=flags)

    @property
    def recipe(self) -> "Recipe":
        return Recipe(self.method, self.mortality, self.flags, self.first_variance)

    def shown_only(self, values: Floats) -> Floats:
        """NaN for withheld tables. The first dimension is table."""
        return np.where(self.shown.reshape(-1, *[1] * (values.ndim - 1)), values, np.nan)

    def standard_error(self, variance: Floats, first: int, end: int | None = None) -> Floats:
        """For a figure that rests on the bands from `first` up to `end`. NaN where Chiang I has none."""
        error = np.sqrt(np.maximum(variance, 0))
        return np.where(_variance_undefined(self.schedule, self.method, first, end), np.nan, error)

    def standard_errors(self, variance: Floats) -> Floats:
        """For a figure at every age, table × band."""
        return np.column_stack([self.standard_error(column, band) for band, column in enumerate(variance.T)])

    def with_limits(self, name: str, value: Floats, error: Floats) -> dict[str, Floats]:
        """The output columns of a figure with a normal interval."""
        value, error = self.shown_only(value), self.shown_only(error)
        margin = normal_quantile(self.method.confidence) * error
        return {name: value, "standard_error": error, "lower": value - margin, "upper": value + margin}


@dataclass(frozen=True)
class Recipe:
    """What a fit is made from, at a fifth of its size. A table by age keeps this until it is written."""

    method: Method
    mortality: Mortality
    flags: Ints
    first_variance: Floats

    def fit(self, tables: Ints) -> Fit:
        mortality = self.mortality.take(tables)
        schedules, _ = schedules_of(mortality, self.method)
        estimated = estimates(schedules, bands_of(mortality.ages, self.method))
        return Fit(
            self.method, mortality, schedules, estimated, self.flags[tables], self.first_variance[tables]
        )


def fit_tables(mortality: Mortality, method: Method, flags: Ints | None = None) -> Fit:
    """`flags` are those that each table has already. One that is withheld gets no more."""
    given = np.zeros(len(mortality.deaths), dtype=np.int64) if flags is None else flags
    schedules, found = schedules_of(mortality, method)
    tables = estimates(schedules, bands_of(mortality.ages, method))
    if method.life_table != "silcocks":
        found |= Flag.DEATHS_EXCEED_POPULATION.where((tables.probability_of_death[:, :-1] >= 1).any(axis=1))
    found |= Flag.NO_STANDARD_ERROR.where(_variance_undefined(schedules.estimated, method, 0, None))

    fit = Fit(
        method, mortality, schedules, tables, found, _full_variance(mortality, method, tables)[:, 0].copy()
    )
    width = fit.width_of(fit.first_variance)
    # An interval of no width is never shown.
    width[tables.variance[:, 0] == 0] = 0
    found |= Flag.IMPLAUSIBLE.where(
        implausible(tables.life_expectancy[:, 0], width, method, mortality.ages[0]) & ~withheld(found)
    )
    found |= Flag.FEW_OLD_DEATHS.where(_swayed_by_few(fit) & ~withheld(found))
    return replace(fit, flags=np.where(withheld(given), given, given | found))


def _full_variance(mortality: Mortality, method: Method, tables: Estimates) -> Floats:
    """Table × band. An observed open rate adds one term to the variance. A modelled one moves with other bands."""
    if method.open_band_variance or method.open_band_rate == "national":
        return tables.variance
    if method.open_band_rate == "observed":
        return tables.variance + open_band_variance(tables, mortality.person_years[:, -1])
    method = method.with_every_variance()
    parts = (schedules_of(mortality.take(piece), method)[0] for piece in pieces_of(*mortality.deaths.shape))
    return np.concatenate([estimates(part, tables.bands).variance for part in parts])


def _swayed_by_few(fit: Fit) -> Bools:
    deaths, tables = fit.mortality.deaths[:, -1], fit.tables
    if fit.method.open_band_rate != "observed":
        return np.zeros(len(deaths), bool)
    counted = deaths + PRIOR_DEATHS * (fit.method.estimator == "calibrated")
    years_there = survival(tables, 0, len(tables.ages) - 1) * tables.life_expectancy[:, -1]
    return (deaths > 0) & (deaths < FEW_DEATHS) & (years_there > SWAY * (counted + 1))


def implausible(life_expectancy: Floats, width: Floats, method: Method, age: int = 0) -> Bools:
    """The rule for a table's first life expectancy and the width of its interval. NaN is implausible."""
    return ~(
        _in_plausible_range(life_expectancy, method, age) & (width > 0) & (width <= method.widest_interval)
    )


def _in_plausible_range(life_expectancy: Floats, method: Method, age: int) -> Bools:
    """The range is one of ages at death. The old are past its lower end, and still have some years left."""
    lowest, highest = (limit - age for limit in method.plausible_range)
    if age:
        lowest = max(lowest, highest * LEAST_SHARE_LEFT)
    return (life_expectancy >= lowest) & (life_expectancy <= highest)


def why_not_human(ages: tuple[int, ...], rates: Floats, method: Method) -> str | None:
    """Of the first table, of table × band, whose rates cannot be those of a real population. Unknown rates pass."""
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
        return (
            f"has a death rate of {rates[table, band]:g} at age {ages[band]}. A rate is deaths a person-year"
        )
    lowest, highest = method.plausible_range
    expectancy = f"{expectancies[table]:,.1f} years" + f" at {ages[0]}" * (ages[0] > 0)
    return f"has a life expectancy of {expectancy}, outside the plausible {lowest:g} to {highest:g}"


def _variance_undefined(schedule: Schedule, method: Method, first: int, end: int | None) -> Bools:
    """Chiang I divides by a band's deaths. Wherever it is defined, it equals Chiang II."""
    if method.life_table != "chiang-1":
        return np.zeros(len(schedule.rate), dtype=bool)
    no_deaths = (schedule.rate == 0) & (schedule.exposure > 0)
    return no_deaths[:, first:end].any(axis=1)
