"""Build the report's data on how life expectancy varies with deprivation, and on what accounts for gaps in it.

A gap, such as that between a place and the nation, is split by age and cause of death. In each table of this data,
`rows` gives the position of each entry's place and sex in the main table of life expectancy at birth.
"""

import numpy as np
import pandas as pd

from wardlife.core.columns import KEY
from wardlife.indicators.gaps import GAP_PARTS
from wardlife.indicators.inequality import DECILES, INEQUALITY, QUINTILES
from wardlife.indicators.trend import INEQUALITY_TREND
from wardlife.inputs.table.cause_labels import is_vague
from wardlife.publish.main_points import excludes_zero
from wardlife.publish.packing import Data, pack_figures, pack_numbers, pack_texts
from wardlife.publish.report_trends import pack_series
from wardlife.publish.shown import age_range, cause_name, headline_positions, optional_frame
from wardlife.release.results import Results

_MOST_CAUSES = 8
"""The number of causes that a chart has, besides any smaller ones that are beyond chance."""


def inequality_data(results: Results) -> Data | None:
    """Return the report's data on how life expectancy varies with deprivation, or None if the release has none.

    It has the slope index (the gap in life expectancy between the most and least deprived), its trend, and life
    expectancy in each fifth and tenth of the population by deprivation.
    """
    if (slopes := optional_frame(results, INEQUALITY.name)) is None:
        return None
    over_time = optional_frame(results, INEQUALITY_TREND.name)
    rows_of_areas = len(results.geography.areas) * len(results.config.method.sexes)
    return {
        "slopes": {
            "rows": pack_numbers(headline_positions(results, slopes)),
            "clear": pack_numbers(excludes_zero(slopes)),
            **pack_figures(slopes, "slope_index"),
        },
        "trend": None if over_time is None else pack_series(results, over_time, "slope_index", rows_of_areas),
        "groupings": [
            {"name": name, "count": count, **_groups(results, frame, column)}
            for name, count, table, column in (
                ("fifth", 5, QUINTILES.name, "quintile"),
                ("tenth", 10, DECILES.name, "decile"),
            )
            if (frame := optional_frame(results, table)) is not None
        ],
    }


def _groups(results: Results, frame: pd.DataFrame, column: str) -> Data:
    """Return the report's data on life expectancy in each fifth, or tenth, of a place's population by deprivation.

    `column` is the column that numbers the groups. A place is left out if any of its groups is a single area.
    """
    rows = headline_positions(results, frame)
    kept = ~np.isin(rows, rows[frame["areas"].to_numpy() < 2])
    groups = frame[kept]
    return {
        "rows": pack_numbers(rows[kept]),
        "group": pack_numbers(groups[column]),
        "areas": pack_numbers(groups["areas"]),
        **pack_figures(groups, "life_expectancy"),
    }


def gap_data(results: Results) -> Data | None:
    """Return the report's data on how much each age group and cause of death adds to gaps in life expectancy.

    An example is the gap between a place and the nation. Returns None if the release has no such data.

    Whatever the page says of a part is settled here, before the part is rounded for the chart. `tenths` is its size as
    a sentence gives it. `sizeRank` has its sign, and is further from zero for a larger part of the same gap.
    """
    if (frame := optional_frame(results, GAP_PARTS.name)) is None:
        return None
    ages = frame["age"].astype("Float64").fillna(0) * 1000 + frame["end_age"].astype("Float64").fillna(0)
    names = {each: age_range(int(each // 1000), int(each % 1000) or None) for each in ages.unique()}
    causes = frame["cause"].dropna().unique()
    cause_names = frame["cause"].map({cause: cause_name(cause) for cause in causes})
    years, protected = frame["years"], bool(results.config.publish.smallest_count)
    splits = frame.groupby([*KEY, "against", "by"], sort=False).ngroup()
    sizes = years.abs().groupby(splits)
    minor = (sizes.rank(method="min", ascending=False) > _MOST_CAUSES) & ~frame["beyond_chance"].astype(bool)
    minor &= minor.groupby(splits).transform("sum") > 1
    # A sum of rounded parts could be far from the true sum.
    rest = years.where(minor).groupby(splits).transform("sum").where(minor & (not protected))
    return {
        "rows": pack_numbers(headline_positions(results, frame)),
        "tenths": pack_numbers(years, 1),
        "sizeRank": pack_numbers(np.sign(years) * sizes.rank(method="dense")),
        "minor": pack_numbers(minor),
        "minorTenths": pack_numbers(rest, 1),
        "against": pack_texts(frame["against"]),
        "by": pack_texts(frame["by"]),
        "name": pack_texts(ages.map(names).where(frame["by"] == "age", cause_names)),
        "vague": pack_numbers((frame["by"] == "cause") & frame["cause"].isin(list(filter(is_vague, causes)))),
        "clear": pack_numbers(frame["beyond_chance"]),
        **pack_figures(frame, "years", 1 if protected else 2),
    }
