"""Flag the figures in a release's tables that a data-quality warning affects."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from wardlife.core.columns import KEY, MiddleYear
from wardlife.core.flags import Flag, with_flags
from wardlife.core.tables import Basis, Table, TableSpec, positions_in
from wardlife.estimation.years import units_in
from wardlife.indicators.step import RunEstimates
from wardlife_kernels.arrays import Bools, Floats


def mark_doubts(tables: Iterable[Table], estimates: RunEstimates) -> list[Table]:
    """Return the tables with a flag on each row whose area and sex are affected by a data-quality warning.

    Only tables calculated from the same counts as a place's official figure are marked. Where a table's rows name the
    years they cover (`MiddleYear` columns), the warnings for those years are used. A table with a `doubtful_input`
    column in place of flags keeps that column only if some row is marked.
    """
    rows, series, year = estimates.rows, estimates.inputs.series, estimates.inputs.windows.standard.middle
    by_year = {year: estimates.pooled.doubted}
    if series and series.counts.doubted is not None and series.counts.doubted.any():
        by_year |= {
            each: units_in(each, series, estimates.units, estimates.config).pooled.doubted
            for each, windows in series.windows.items()
            if series.counts.doubted_in(windows.longest).any()
        }
    keys = rows.frame[list(KEY)]
    doubted = {each: keys[marked[rows.table]] for each, marked in by_year.items()}
    return [_marked(table, doubted, year) if table.spec.follows_place else table for table in tables]


def _marked(table: Table, doubted: Mapping[int, pd.DataFrame], year: int) -> Table:
    """Return the table with a mark on each row whose counts are affected by a data-quality warning.

    `doubted` maps the middle year of each period to the places and sexes affected in it, and may omit a period with
    none. `year` is the release's middle year, which is used if the rows name no year of their own.
    """
    spec = table.spec
    find = partial(_doubted_rows, spec, doubted, year)
    if "flags" in spec.columns:
        if all(keys.empty for keys in doubted.values()):
            return table
        return table.map(lambda frame: with_flags(frame, Flag.DOUBTFUL_INPUT.where(find(frame))))
    frame = table.frame.assign(doubtful_input=find)
    if frame["doubtful_input"].any():
        return spec.of(frame)
    return replace(spec, basis=Basis.OTHER).of_columns_present(frame.drop(columns="doubtful_input"))


def _doubted_rows(
    spec: TableSpec, doubted: Mapping[int, pd.DataFrame], year: int, frame: pd.DataFrame
) -> Bools:
    """Return whether a data-quality warning affects each row's area and sex, in any year that the row draws on."""
    if not (columns := spec.names_of(MiddleYear)):
        return positions_in(doubted[year], frame) >= 0
    keys = pd.concat([keys.assign(year=each) for each, keys in doubted.items()])
    return np.any([positions_in(keys, frame.assign(year=frame[name])) >= 0 for name in columns], axis=0)


def differ_as_published(old: Floats, new: Floats) -> Bools:
    """Return whether two sets of figures differ at one decimal place. A figure differs from a withheld one."""
    return (np.round(old, 1) != np.round(new, 1)) & ~(np.isnan(old) & np.isnan(new))
