"""Estimate life expectancy, and its inequality, for every year of a time series.

Inequality is measured by the slope index: the gap in life expectancy between the most and least deprived.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from wardlife.config import Config, Method
from wardlife.core.columns import FLAGS, KEY, LIMITS, WINDOW, Figure, MiddleYear
from wardlife.core.flags import withheld
from wardlife.core.geography import UNIT
from wardlife.core.memory import map_within_memory
from wardlife.core.pooled import PooledCounts
from wardlife.core.series import Series
from wardlife.core.tables import Basis, Output, Table, TableSpec
from wardlife.disclosure.rules import RoundFigures
from wardlife.estimation.first_age import FirstAgeFit
from wardlife.estimation.units.formation import Units
from wardlife.estimation.years import units_in
from wardlife.indicators.change import YearFigures, change_table
from wardlife.indicators.deprivation_groups import TENTHS, DeprivationGroups
from wardlife.indicators.inequality import INEQUALITY, excluded_wider_places, slope_indices, with_slopes
from wardlife.indicators.longer_trend import longer_trend
from wardlife.indicators.output_rows import Columns, OutputRows
from wardlife.indicators.step import OutputStep, RunEstimates
from wardlife_kernels.arrays import Floats, Ints

_KEY = {**KEY, "year": MiddleYear("The middle year of the standard window.")}
TREND = TableSpec(
    "trend",
    "Life expectancy at birth in each year from `[trend] first_year`, on this release's boundaries, pools and "
    "lengths of window. Neighbouring years share deaths.",
    key=_KEY,
    columns={
        **WINDOW,
        "life_expectancy": Figure("At birth, in years. Null when withheld."),
        **LIMITS,
        **FLAGS,
    },
    disclosure=RoundFigures(),
)
INEQUALITY_TREND = TableSpec(
    "inequality_trend",
    "The slope index of inequality in each year of the trend, by this release's scores of deprivation.",
    key=_KEY,
    columns={**WINDOW, "slope_index": INEQUALITY.columns["slope_index"], **LIMITS, **FLAGS},
    disclosure=RoundFigures(),
    basis=Basis.OTHER,
)

Slopes = tuple[Floats, Ints]


def follow_trend(run: RunEstimates) -> Output:
    """Make the tables of life expectancy by year, its change since earlier years, and its inequality by year."""
    series, units, pooled, rows, config = run.inputs.series, run.units, run.pooled, run.rows, run.config
    assert series is not None
    years = list(series.windows)
    estimate = partial(_estimate_year, series=series, units=units, config=config)
    worked = map_within_memory(estimate, years, units.areas)
    figures = {year: each for year, (each, _) in zip(years, worked, strict=True)}
    slopes = [each for _, each in worked if each]

    # Each table's position among a year's windows.
    position = np.zeros(len(pooled.flags), np.int64)
    position[pooled.tables_at(UNIT)] = np.repeat(units.window[units.level.first_member], len(pooled.sexes))
    ends = np.array([[(each.first, each.last) for each in windows] for windows in series.windows.values()])
    trend = Table(TREND, partial(rows.in_pieces, partial(_columns, figures, ends, position), len(years)))
    jobs = [
        partial(change_table, series, figures, position, pooled, rows, config),
        partial(longer_trend, run, series),
    ]
    change, longer = map_within_memory(lambda job: job(), jobs, units.areas)
    tables = (trend, *change.tables, *([_slopes_table(slopes, years, ends[:, 0], rows)] if slopes else []))
    return Output((*tables, *longer.tables), change.notes)


def _estimate_year(
    year: int, series: Series, units: Units, config: Config
) -> tuple[YearFigures, Slopes | None]:
    """Estimate the life expectancies for one year of a time series, and that year's inequality by deprivation.

    Inequality is the slope index (the gap in life expectancy between the most and least deprived), or None if the
    areas have no deprivation scores. Small areas are merged in the same way as in the year being published.
    """
    then = units_in(year, series, units, config)
    figures = _year_figures(then.pooled, config.method)
    if "deprivation" not in then.counts.geography.covariates:
        return figures, None
    tenths = DeprivationGroups.of(then.counts, then.units, config, TENTHS)
    excluded = excluded_wider_places(then.pooled)
    del then  # Its counts for each life table are large, and so are the life tables of the tenths.
    return figures, slope_indices(tenths, excluded)


def _year_figures(pooled: PooledCounts, method: Method) -> YearFigures:
    """Estimate life expectancy at birth for every life table of one year."""
    fit = FirstAgeFit.of(pooled.mortality, method, pooled.flags)
    return YearFigures(
        value=fit.columns["life_expectancy"],
        lower=fit.columns["lower"],
        upper=fit.columns["upper"],
        full_error=np.sqrt(np.maximum(fit.first_variance, 0)),
        flags=fit.flags,
        comparable=~withheld(fit.flags) & pooled.complete_enough,
        doubted=pooled.doubted,
    )


def _columns(
    figures: Mapping[int, YearFigures], ends: Ints, position: Ints, tables: Ints
) -> tuple[Columns, Ints]:
    """Return life expectancy by year, with its limits, periods and flags, for the life tables indexed by `tables`.

    The arrays are life table × year. `ends` holds the periods of data that each year's estimate can use, as year ×
    period × (first year, last year), and `position` says which period each life table uses.
    """

    def by_year(name: str) -> np.ndarray:
        return np.column_stack([getattr(each, name)[tables] for each in figures.values()])

    first, last = ends[:, position[tables]].T
    columns = {"year": np.array([list(figures)]), "first_year": first, "last_year": last}
    columns |= {"life_expectancy": by_year("value"), "lower": by_year("lower"), "upper": by_year("upper")}
    return columns, by_year("flags")


def _slopes_table(slopes: list[Slopes], years: list[int], ends: Ints, rows: OutputRows) -> Table:
    """Make the table, by year, of the gap in life expectancy between the most and least deprived (the slope index).

    It covers groups of areas, such as parents and the nation. Their labels are taken from the end of `rows`, where
    they follow the single areas.
    """
    figures, flags = (np.stack(each, axis=1) for each in zip(*slopes, strict=True))
    keys = rows.frame[list(KEY)].iloc[-len(flags) :]
    windows = pd.DataFrame({"year": years, "first_year": ends[:, 0], "last_year": ends[:, 1]})
    frame = keys.merge(windows, how="cross")
    return INEQUALITY_TREND.of(with_slopes(frame, figures.reshape(-1, 3), flags.ravel()))


STEP = OutputStep("follow the trend", follow_trend, wanted=lambda run: run.inputs.series)
