"""The report's data on deprivation and on the parts of a gap. `rows` gives each entry's row of the headline table."""

import numpy as np
import pandas as pd

from wardlife.indicators.gaps import GAP_PARTS
from wardlife.indicators.inequality import DECILES, INEQUALITY, QUINTILES
from wardlife.indicators.results import Results
from wardlife.indicators.trend import INEQUALITY_TREND
from wardlife.inputs.cause_labels import is_vague
from wardlife.publish.packing import Data, coded, figures, packed
from wardlife.publish.report_trends import series
from wardlife.publish.shown import age_range, frame_of, rows_of


def inequality_data(results: Results) -> Data | None:
    if (slopes := frame_of(results, INEQUALITY.name)) is None:
        return None
    over_time = frame_of(results, INEQUALITY_TREND.name)
    rows_of_areas = len(results.geography.areas) * len(results.config.method.sexes)
    return {
        "slopes": {"rows": packed(rows_of(results, slopes)), **figures(slopes, "slope_index")},
        "trend": None if over_time is None else series(results, over_time, "slope_index", rows_of_areas),
        "groupings": [
            {"name": name, "count": count, **_groups(results, frame, column)}
            for name, count, table, column in (
                ("fifth", 5, QUINTILES.name, "quintile"),
                ("tenth", 10, DECILES.name, "decile"),
            )
            if (frame := frame_of(results, table)) is not None
        ],
    }


def _groups(results: Results, frame: pd.DataFrame, column: str) -> Data:
    """Without the places in which some group is a single area."""
    rows = rows_of(results, frame)
    kept = ~np.isin(rows, rows[frame["areas"].to_numpy() < 2])
    groups = frame[kept]
    return {
        "rows": packed(rows[kept]),
        "group": packed(groups[column]),
        "areas": packed(groups["areas"]),
        **figures(groups, "life_expectancy"),
    }


def gap_data(results: Results) -> Data | None:
    if (frame := frame_of(results, GAP_PARTS.name)) is None:
        return None
    ages = frame["age"].astype("Float64").fillna(0) * 1000 + frame["end_age"].astype("Float64").fillna(0)
    names = {each: age_range(int(each // 1000), int(each % 1000) or None) for each in ages.unique()}
    return {
        "rows": packed(rows_of(results, frame)),
        "against": coded(frame["against"]),
        "by": coded(frame["by"]),
        "name": coded(ages.map(names).where(frame["by"] == "age", frame["cause"])),
        "vague": [cause for cause in frame["cause"].unique() if is_vague(cause)],
        "clear": packed(frame["beyond_chance"]),
        **figures(frame, "years", 1 if results.config.publish.smallest_count else 2),
    }
