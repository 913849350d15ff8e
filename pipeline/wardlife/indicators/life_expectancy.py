"""The tables of figures: the headline table, the life tables behind it, and further quantities."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from wardlife.core.flags import Flag, withheld
from wardlife.core.quantities import AT_BIRTH, Quantity
from wardlife.core.tables import (
    FLAGS,
    KEY,
    LIFE_TABLE_COLUMNS,
    LIMITS,
    MONTE_CARLO_LIMITS,
    Output,
    Table,
    TableSpec,
)
from wardlife.estimation.fitting import Fit
from wardlife.indicators.output_rows import Columns, OutputRows
from wardlife_kernels.arrays import Floats, Ints

HEADLINE = TableSpec(
    "life_expectancy",
    "Life expectancy at birth for every place, by sex.",
    {
        "area_code": KEY["area_code"],
        "area_name": "Its name.",
        "parent_code": "The code of an area's parent; `national` for a wider place.",
        "sex": KEY["sex"],
        "level": KEY["level"],
        "first_year": "The first year of the window that this row used.",
        "last_year": "The last year of that window.",
        "unit_code": "The area's own code if it stands alone. Pooled areas share `U-` and the lowest of their codes.",
        "person_years": "The unit's population, summed over the window.",
        "deaths": "The unit's deaths in the window.",
        "life_expectancy": "At birth, in years, unrounded. Null when withheld.",
        "standard_error": "The standard error of the figure.",
        **LIMITS,
        **MONTE_CARLO_LIMITS,
        **FLAGS,
        "parent_name": "The name of the parent.",
        "pooled_with": "The codes of the other areas in its unit, joined by `;`.",
    },
    reveals_deaths=("deaths",),
)
LIFE_TABLES = TableSpec(
    "internal/life_tables",
    "The life table behind each row of the headline table. A withheld row has its counts alone.",
    {
        **KEY,
        "age": "The first age of the band.",
        "person_years": "The unit's person-years in the band.",
        "deaths": "The unit's deaths in the band.",
        "death_rate": "The rate used (m), after any substitution.",
        **LIFE_TABLE_COLUMNS,
        "standard_error": "The standard error of life expectancy.",
        **LIMITS,
        **FLAGS,
    },
)
QUANTITIES = TableSpec(
    "quantities",
    "The quantities named in `[simulation] quantities`. Analytic limits are null where there is no formula.",
    {
        **KEY,
        "quantity": "The quantity's name.",
        "age": "The age at which, or from which, it is taken.",
        "end_age": "The age up to which it is taken, or null.",
        "value": "The figure. Null when withheld.",
        **LIMITS,
        **MONTE_CARLO_LIMITS,
        **FLAGS,
    },
)
BAND_QUANTITIES = TableSpec(
    "internal/quantities", "Quantities of a single band, which reveal its deaths.", QUANTITIES.columns
)


def headline_columns(fit: Fit, limits: Floats) -> dict[str, Floats]:
    """For each table. `limits` is table × 2."""
    error = fit.standard_error(fit.tables.variance[:, 0], 0)
    return {
        "person_years": fit.mortality.person_years.sum(axis=1),
        "deaths": fit.mortality.deaths.sum(axis=1),
        **fit.with_limits("life_expectancy", fit.tables.life_expectancy[:, 0], error),
        "mc_lower": limits[:, 0],
        "mc_upper": limits[:, 1],
    }


def life_table_columns(fit: Fit) -> tuple[Columns, Ints]:
    """Table × band, and the flags."""
    tables = fit.tables
    derived = ("probability_of_death", "survivors", "life_table_deaths", "years_lived", "years_remaining")
    return {
        "age": np.array([fit.mortality.ages]),
        "person_years": fit.mortality.person_years,
        "deaths": fit.mortality.deaths,
        "death_rate": fit.shown_only(fit.schedule.rate),
        **{name: fit.shown_only(getattr(tables, name)) for name in derived},
        **fit.with_limits("life_expectancy", tables.life_expectancy, fit.standard_errors(tables.variance)),
    }, fit.flags[:, None]


def quantity_figures(fit: Fit, quantity: Quantity) -> tuple[Floats, Floats, Ints]:
    """A quantity's value, standard error and flags for each table. NaN where it is withheld."""
    with np.errstate(invalid="ignore", divide="ignore"):  # Withheld tables may have no rate.
        value, variance = quantity(fit.tables), quantity.variance(fit.tables)
    first, end = quantity.span(fit.mortality.ages)
    error = fit.standard_error(variance, first, end)
    to_end_of_life = end == len(fit.mortality.ages)
    unsound = fit.implausible_from[:, fit.tables.band(quantity.age)] & to_end_of_life
    if quantity.measure.is_age:
        unsound |= value > fit.method.plausible_range[1]
    flags = fit.flags
    if quantity.measure.needs_health and fit.health_flags is not None:
        flags = fit.health_flags[:, first]
    flags = flags | Flag.IMPLAUSIBLE.where(unsound & ~withheld(flags))
    varies = (fit.schedules.drawn.rate * fit.schedule.exposure > 0)[:, first:end].any(axis=1)
    varies |= fit.schedule.open_weights.any(axis=1) & to_end_of_life
    flags |= Flag.NO_VARIATION.where(~varies & ~withheld(flags) & (end > first))
    return np.where(withheld(flags), np.nan, value), np.where(withheld(flags), np.nan, error), flags


def limit_flags(fit: Fit, quantity: Quantity, limits: Floats) -> Ints:
    """The plausible range is one of ages at death, so applies to an age and to the years left at one."""
    if not (quantity.is_expectancy or quantity.measure.is_age):
        return np.zeros(limits.shape[:-1], np.int64)
    lowest, highest = fit.method.plausible_range
    ages = limits + quantity.age * quantity.is_expectancy
    return Flag.LIMIT_IMPLAUSIBLE.where(((ages < lowest) | (ages > highest)).any(axis=-1))


def figure_tables(rows: OutputRows, fit: Fit, quantities: Sequence[Quantity], limits: Floats) -> Output:
    """`limits` is table × quantity × 2, with life expectancy at birth before `quantities`."""
    figures = rows.lay_out(
        headline_columns(fit, limits[:, 0]), fit.flags | limit_flags(fit, AT_BIRTH, limits[:, 0])
    )
    headline = HEADLINE.of(pd.concat([rows.frame.drop(columns=list(KEY)), figures], axis=1))
    recipe = fit.recipe
    by_age = Table(LIFE_TABLES, partial(rows.by_age, lambda tables: life_table_columns(recipe.fit(tables))))
    return Output((headline, by_age, *_quantity_tables(rows, fit, quantities, limits[:, 1:])))


def _quantity_tables(
    rows: OutputRows, fit: Fit, quantities: Sequence[Quantity], limits: Floats
) -> list[Table]:
    """Quantities that reveal deaths by age go to a table of their own."""
    frames: dict[bool, list[pd.DataFrame]] = {False: [], True: []}
    for position, quantity in enumerate(quantities):
        value, error, flags = quantity_figures(fit, quantity)
        columns = fit.with_limits("value", value, error)
        columns |= {end: np.clip(columns[end], 0, quantity.highest) for end in LIMITS}
        columns |= zip(
            MONTE_CARLO_LIMITS, np.where(withheld(flags), np.nan, limits[:, position].T), strict=True
        )
        frame = rows.lay_out(
            columns, flags | limit_flags(fit, quantity, limits[:, position]) * ~withheld(flags)
        )
        frame = frame.assign(quantity=quantity.name, age=quantity.age, end_age=quantity.end_age)
        frames[quantity.is_internal(fit.mortality.ages)].append(frame.astype({"end_age": "Int64"}))
    return [
        spec.of(pd.concat(frames[internal]).sort_index(kind="stable"))
        for internal, spec in ((False, QUANTITIES), (True, BAND_QUANTITIES))
        if frames[internal]
    ]


def by_quantity(frame: pd.DataFrame) -> Iterator[tuple[Quantity, pd.DataFrame]]:
    """The rows of each quantity in the table of quantities, which are in the headline table's order."""
    for (name, age, end), rows in frame.groupby(["quantity", "age", "end_age"], dropna=False, sort=False):
        yield Quantity(name, int(age), None if pd.isna(end) else int(end)), rows
