"""The life tables of the levels that the office publishes, and what `smallest_count` leaves of them."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np

from wardlife.core.counts import Counts
from wardlife.core.flags import Flag
from wardlife.core.geography import AREA, UNIT
from wardlife.core.tables import LIFE_TABLE_COLUMNS, Output, Table
from wardlife.core.windows import Window
from wardlife.estimation.fitting import Fit, Recipe
from wardlife.estimation.pooled import PooledCounts
from wardlife.indicators.hidden_counts import readable
from wardlife.indicators.life_expectancy import LIFE_TABLES, life_table_columns
from wardlife.indicators.output_rows import Columns, OutputRows
from wardlife_kernels.arrays import Bools, Ints
from wardlife_kernels.groups import sum_by

PUBLIC_LIFE_TABLES = replace(
    LIFE_TABLES,
    name="life_tables",
    description="The life tables of the levels in `[publish] life_tables`. A withheld row has its person-years alone.",
    reveals_deaths=(
        "deaths",
        "death_rate",
        *(name for name in LIFE_TABLE_COLUMNS if name != "life_expectancy"),
    ),
)


def public_life_tables(rows: OutputRows, fit: Fit, levels: Collection[str]) -> Output:
    if not levels:
        return Output()
    chosen = rows.only(rows.frame["level"].isin(levels).to_numpy())
    return Output((Table(PUBLIC_LIFE_TABLES, partial(chosen.by_age, partial(_columns, fit.recipe))),))


def _columns(recipe: Recipe, tables: Ints) -> tuple[Columns, Ints]:
    """Deaths by age would give the figure that is withheld."""
    fit = recipe.fit(tables)
    columns, flags = life_table_columns(fit)
    return columns | {"deaths": fit.shown_only(columns["deaths"])}, flags


def levels_safe_by_age(
    counts: Counts,
    window: Window,
    pooled: PooledCounts,
    hidden: Bools,
    levels: Collection[str],
    smallest: int,
) -> set[str]:
    """Of these levels, those whose deaths by age can be published. `hidden` is place × sex: the totals withheld.

    Subtracting one place from another gives the deaths of the pieces into which the levels together cut the country.
    So the levels are taken widest first, and one is kept only if every piece then has `smallest` deaths in each band.
    """
    deaths, safe = counts.over(window)[0], set()
    piece = np.zeros(len(deaths), np.int64)
    extended = Flag.YEARS_EXTENDED.on(pooled.by_place(pooled.flags))
    for level in sorted(pooled.places.levels, key=len):
        name = AREA if level.name == UNIT else level.name
        if name not in levels or (hidden | extended)[pooled.places.positions(level.name)].any():
            continue
        finer = np.unique(piece * (len(level) + 1) + level.place_of + 1, return_inverse=True)[1]
        if readable(sum_by(finer, deaths, finer.max() + 1), counts.sexes).min() >= smallest:
            piece = finer
            safe.add(name)
    return safe
