"""Make a release's main tables: life expectancy at birth, full life tables, and other statistics from them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from wardlife.config.publish import Publish
from wardlife.core.columns import (
    BAND,
    FLAGS,
    KEY,
    LIFE_TABLE_FUNCTIONS,
    LIMITS,
    MONTE_CARLO_LIMITS,
    SEX,
    WINDOW,
    YEARS_LEFT,
    Deaths,
    Figure,
    Label,
    LifeTableFunction,
    Number,
    Uncertainty,
)
from wardlife.core.flags import Flag, withheld
from wardlife.core.language import _, number
from wardlife.core.quantities import AT_BIRTH, Quantity, by_quantity
from wardlife.core.tables import Output, Table, TableSpec
from wardlife.disclosure.count_rules import ProtectTotals
from wardlife.disclosure.minimum import SOLVABLE
from wardlife.disclosure.rules import Internal, WithholdUnsafeQuantities
from wardlife.estimation.life_tables import Fit
from wardlife.indicators.output_rows import Columns, OutputRows
from wardlife.indicators.step import OutputStep, RunEstimates
from wardlife_kernels.arrays import Floats, Ints

_REPEATED = "Pooled areas each repeat their pool's count, so rows must not be summed."

SAMPLING_LIMITS = {
    f"sampling_{end}": Uncertainty(
        f"The {end} limit from chance in the deaths alone. It is there only under `[population_error]`."
    )
    for end in LIMITS
}
HEADLINE = TableSpec(
    "life_expectancy",
    "Life expectancy at birth for every place, by sex.",
    key=KEY,
    columns={
        "area_code": KEY["area_code"],
        "area_name": Label("Its name."),
        "parent_code": Label("The code of an area's parent; `national` for a wider place."),
        **SEX,
        "level": KEY["level"],
        **WINDOW,
        "unit_code": Label(
            "The area's own code if it stands alone. Pooled areas share `U-` and the lowest of their codes."
        ),
        "person_years": Number(f"The unit's population, summed over the window. {_REPEATED}", decimals=0),
        "deaths": Deaths(f"The unit's deaths in the window. {_REPEATED}", decimals=0),
        "life_expectancy": Figure("At birth, in years, unrounded. Null when withheld."),
        "standard_error": Uncertainty("The standard error of the figure."),
        **LIMITS,
        **MONTE_CARLO_LIMITS,
        **FLAGS,
        "parent_name": Label("The name of the parent."),
        "pooled_with": Label("The codes of the other areas in its unit, joined by `;`."),
        **SAMPLING_LIMITS,
    },
    disclosure=ProtectTotals(),
)
LIFE_TABLES = TableSpec(
    "internal/life_tables",
    "The life table behind each row of the headline table. A withheld row has its counts alone.",
    key=KEY | BAND,
    columns={
        "person_years": Number(f"The unit's person-years in the band. {_REPEATED}", decimals=0),
        "deaths": Deaths(f"The unit's deaths in the band. {_REPEATED}", decimals=None),
        "death_rate": LifeTableFunction("The rate used (m), after any substitution.", decimals=None),
        **{name: LifeTableFunction(text, decimals=None) for name, text in LIFE_TABLE_FUNCTIONS.items()},
        **YEARS_LEFT,
        "standard_error": Uncertainty("The standard error of life expectancy."),
        **LIMITS,
        **FLAGS,
    },
    disclosure=Internal(),
)


def _decimals_of_quantities(frame: pd.DataFrame) -> Ints:
    """Return the decimal places at which pages show each row of the table `quantities`."""
    decimals = pd.Series(0, frame.index)
    for quantity, rows in by_quantity(frame):
        decimals[rows.index] = quantity.shown_decimals
    return decimals.to_numpy()


QUANTITIES = TableSpec(
    "quantities",
    "The quantities named in `[simulation] quantities`. Analytic limits are null where there is no formula.",
    key={
        **KEY,
        "quantity": Label("The quantity's name."),
        "age": Label("The age at which, or from which, it is taken."),
        "end_age": Label("The age up to which it is taken, or null."),
    },
    columns={"value": Figure("The figure. Null when withheld."), **LIMITS, **MONTE_CARLO_LIMITS, **FLAGS},
    disclosure=WithholdUnsafeQuantities(),
    shown_decimals=_decimals_of_quantities,
)
BAND_QUANTITIES = replace(
    QUANTITIES,
    name="internal/quantities",
    description="Quantities of a single band, which reveal its deaths.",
    disclosure=Internal(),
)


def headline_columns(fit: Fit, limits: Floats) -> dict[str, Floats]:
    """Return the numeric columns of the main table of life expectancy at birth, with one value for each life table.

    `limits` holds the Monte Carlo limits, as life table × (lower, upper).
    """
    return {
        "person_years": fit.mortality.person_years.sum(axis=1),
        "deaths": fit.mortality.deaths.sum(axis=1),
        **fit.expectancy_columns(),
        "mc_lower": limits[:, 0],
        "mc_upper": limits[:, 1],
        **fit.sampling_limits(),
    }


def life_table_columns(fit: Fit) -> tuple[Columns, Ints]:
    """Return the columns of the life tables, each as life table × age band, and each life table's flags."""
    tables = fit.tables
    return {
        "age": np.array([fit.mortality.ages]),
        "person_years": fit.mortality.person_years,
        "deaths": fit.mortality.deaths,
        "death_rate": fit.shown_only(fit.schedule.rate),
        **{name: fit.shown_only(getattr(tables, name)) for name in LIFE_TABLE_FUNCTIONS},
        **fit.with_limits("life_expectancy", tables.life_expectancy, fit.standard_errors(tables.variance)),
    }, fit.flags[:, None]


def quantity_figures(fit: Fit, quantity: Quantity) -> tuple[Floats, Floats, Ints]:
    """Return the value, standard error and flags of a statistic, such as life expectancy at 65, for each life table.

    The numbers are NaN where the statistic is withheld.
    """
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
    """Flag each life table in which a simulated confidence limit implies an implausible age at death.

    `limits` are the Monte Carlo limits of `quantity`, a statistic such as life expectancy at 65. Only ages and life
    expectancies are checked. For a life expectancy, the age at which it is taken is added first.
    """
    if not (quantity.is_expectancy or quantity.measure.is_age):
        return np.zeros(limits.shape[:-1], np.int64)
    lowest, highest = fit.method.plausible_range
    ages = limits + quantity.age * quantity.is_expectancy
    return Flag.LIMIT_IMPLAUSIBLE.where(((ages < lowest) | (ages > highest)).any(axis=-1))


def figure_tables(run: RunEstimates) -> Output:
    """Make the main table of life expectancy at birth, the confidential life tables, and tables of extra statistics."""
    rows, fit, limits = run.rows, run.fit, run.limits
    flags = fit.flags | limit_flags(fit, AT_BIRTH, limits[:, 0])
    columns, notes = _protect_sampling_limits(headline_columns(fit, limits[:, 0]), run.config.publish)
    figures = rows.lay_out(columns, flags)
    headline = HEADLINE.of_columns_present(pd.concat([rows.frame.drop(columns=list(KEY)), figures], axis=1))
    recipe = fit.compact_fit
    by_age = Table(LIFE_TABLES, partial(rows.by_age, lambda tables: life_table_columns(recipe.fit(tables))))
    return Output((headline, by_age, *_quantity_tables(rows, fit, run.quantities, limits[:, 1:])), notes)


def _protect_sampling_limits(
    columns: dict[str, Floats], publish: Publish
) -> tuple[dict[str, Floats], tuple[str, ...]]:
    """Blank the limits from the deaths alone where they could help to solve for a small count, with a note if any are.

    Each pair of rounded limits rules out more of the counts that could have given a figure, so needs more deaths.
    """
    if publish.smallest_count <= 1 or not SAMPLING_LIMITS.keys() <= columns.keys():
        return columns, ()
    fewest = SOLVABLE * (2 + len(publish.further_confidence))
    few = (columns["deaths"] < fewest) & ~np.isnan(columns["lower"])
    note = _(
        "So that they cannot help to solve for small counts, the limits from the deaths alone are not given for a "
        "figure that rests on under {number} deaths.",
        number=number(fewest),
    )
    return columns | {name: np.where(few, np.nan, columns[name]) for name in SAMPLING_LIMITS}, (note,) * bool(
        few.any()
    )


def _quantity_tables(
    rows: OutputRows, fit: Fit, quantities: Sequence[Quantity], limits: Floats
) -> list[Table]:
    """Make the tables of the extra statistics, such as life expectancy at 65, named in `[simulation] quantities`.

    Statistics that would reveal the deaths in a single age band go in a separate, confidential table.
    """
    frames: dict[bool, list[pd.DataFrame]] = {False: [], True: []}
    for position, quantity in enumerate(quantities):
        value, error, flags = quantity_figures(fit, quantity)
        columns = fit.with_limits("value", value, error)
        columns |= {end: np.clip(columns[end], 0, quantity.highest) for end in LIMITS}
        simulated, shown = limits[:, position], ~withheld(flags)
        columns |= zip(MONTE_CARLO_LIMITS, np.where(shown, simulated.T, np.nan), strict=True)
        frame = rows.lay_out(columns, flags | limit_flags(fit, quantity, simulated) * shown)
        frame = frame.assign(quantity=quantity.name, age=quantity.age, end_age=quantity.end_age)
        frames[quantity.reveals_band_deaths(fit.mortality.ages)].append(frame.astype({"end_age": "Int64"}))
    return [
        spec.of(pd.concat(frames[internal]).sort_index(kind="stable"))
        for internal, spec in ((False, QUANTITIES), (True, BAND_QUANTITIES))
        if frames[internal]
    ]


STEP = OutputStep("flag the figures", figure_tables)
