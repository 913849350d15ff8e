"""The report's data on change over time. A series has a value for each row × year, flattened."""

import numpy as np
import pandas as pd

from wardlife.core.tables import KEY
from wardlife.indicators.change import CHANGE
from wardlife.indicators.results import Results
from wardlife.publish import wording
from wardlife.publish.packing import Data, coded, figures, packed
from wardlife.publish.shown import Indicator, lined_up, placed, rows_of, table_of


def trend_years(results: Results) -> range:
    return range(results.config.trend.first_year or results.year, results.year + 1)


def trend_periods(results: Results, trend: pd.DataFrame | None, rows: pd.Index) -> Data | None:
    """The years behind each point of these rows, which stand for the windows of different lengths."""
    if trend is None or len(years := trend_years(results)) < 2:
        return None
    windows = trend[["first_year", "last_year"]].to_numpy().reshape(-1, len(years), 2)[rows].tolist()
    return {"years": list(years), "texts": [[wording.years(*ends) for ends in row] for row in windows]}


def series(results: Results, frame: pd.DataFrame, value: str, first_row: int = 0) -> Data:
    """For the headline table's rows from `first_row` on."""
    years = trend_years(results)
    year = frame["year"].to_numpy(np.int64) - years.start
    position = np.where(year >= 0, (rows_of(results, frame) - first_row) * len(years) + year, -1)
    points = placed(
        frame[[value, "lower", "upper", "flags"]], position, (len(results.headline) - first_row) * len(years)
    )
    return {"firstRow": first_row, **figures(points, value)}


def changes_of(results: Results, indicator: Indicator) -> list[Data]:
    """Since the latest period that shares no year with this one, and since the first. They may be the same."""
    if (frame := table_of(results, indicator, CHANGE.name)) is None or frame.empty:
        return []
    ends = [lined_up(results, frame.drop_duplicates(list(KEY), keep=end)) for end in ("first", "last")]
    return [
        {
            "since": int(rows["from_year"].max()),
            "from": packed(rows["from_year"]),
            "verdict": coded(rows["verdict"]),
            **figures(rows, "change"),
        }
        for rows in ends[: 1 if ends[0]["from_year"].equals(ends[1]["from_year"]) else 2]
    ]
