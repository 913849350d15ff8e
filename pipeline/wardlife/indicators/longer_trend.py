"""Estimate the life expectancy of parents and the nation over the longer periods that small areas use.

A small area's trend can then be read beside wider places' figures for the same years.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from wardlife.core.columns import FLAGS, KEY, LIMITS, WINDOW, Figure
from wardlife.core.flags import flags_column, with_doubt
from wardlife.core.geography import AREA, NATION, PARENT
from wardlife.core.series import Series
from wardlife.core.tables import Basis, Output, TableSpec
from wardlife.core.windows import Windows
from wardlife.disclosure.rules import RoundFigures
from wardlife.estimation.life_tables import fit_tables
from wardlife.estimation.years import units_in
from wardlife.indicators.step import RunEstimates
from wardlife_kernels.arrays import Bools

LONGER_TREND = TableSpec(
    "longer_trend",
    "Life expectancy at birth over each longer window of `trend`, for the nation and for the parents of the areas "
    "that use it. The table is there only if some area does.",
    key={**KEY, **WINDOW},
    columns={
        "life_expectancy": Figure(
            "Life expectancy at birth over the longer period of a small area, in years."
        ),
        **LIMITS,
        **FLAGS,
    },
    disclosure=RoundFigures(),
    basis=Basis.OTHER,
)


def longer_trend(run: RunEstimates, series: Series) -> Output:
    """Make the table `longer_trend`, or no table if every area uses the standard period."""
    frames = []
    for position in np.unique(run.units.window[run.units.extended]).tolist():
        # At the ends of the data, several years of the trend have the same longer window.
        years = {series.window(year, position): year for year in series.windows}
        wanted = _wider_rows(run, position)
        frames += [_wider_figures(run, series, year, position, wanted) for year in years.values()]
    if not frames:
        return Output()
    rows = pd.concat(frames).drop_duplicates([*KEY, *WINDOW]).sort_index(kind="stable")
    return Output((LONGER_TREND.of(rows),))


def _wider_rows(run: RunEstimates, position: int) -> Bools:
    """Mark the headline rows of the nation, and of the parents whose areas use the window at `position`."""
    labels, own = run.rows.frame, run.units.windows.longer[position - 1]
    using = (
        (labels["level"] == AREA) & (labels["first_year"] == own.first) & (labels["last_year"] == own.last)
    )
    parents = (labels["level"] == PARENT) & labels["area_code"].isin(set(labels.loc[using, "parent_code"]))
    return (parents | (labels["level"] == NATION)).to_numpy()


def _wider_figures(
    run: RunEstimates, series: Series, year: int, position: int, wanted: Bools
) -> pd.DataFrame:
    """Return the `wanted` rows for one window: that at `position` among the windows of the trend's `year`."""
    labels, window = run.rows.frame, series.window(year, position)
    as_standard = Series(series.counts, {year: Windows(window)}, {year: series.missing[year][:, [position]]})
    units = replace(run.units, window=np.zeros_like(run.units.window))
    pooled, tables = units_in(year, as_standard, units, run.config).pooled, run.rows.table[wanted]
    fit = fit_tables(pooled.mortality.take(tables), run.config.method, pooled.flags[tables])
    return labels.loc[wanted, list(KEY)].assign(
        first_year=window.first,
        last_year=window.last,
        **fit.expectancy_columns(),
        flags=flags_column(with_doubt(fit.flags, pooled.doubted[tables])),
    )
