"""Build the report's data on change over time. A series has one value for each headline row × year, flattened."""

import numpy as np
import pandas as pd

from wardlife.core.columns import KEY
from wardlife.indicators.change import CHANGE
from wardlife.publish import wording
from wardlife.publish.packing import Data, pack_figures, pack_numbers, pack_texts
from wardlife.publish.shown import (
    ShownIndicator,
    align_rows,
    companion_table,
    headline_positions,
    scatter_rows,
)
from wardlife.release.results import Results


def trend_years(results: Results) -> range:
    """Return the middle years of a release's trend, from the first to the release's own."""
    return range(results.config.trend.first_year or results.year, results.year + 1)


def trend_periods(results: Results, trend: pd.DataFrame | None, rows: pd.Index) -> Data | None:
    """Return the trend's middle years, and the text of the period behind each, or None if there is no trend.

    `rows` holds the position of one headline row for each distinct window, and each gets its own list of texts.
    """
    if trend is None or len(years := trend_years(results)) < 2:
        return None
    windows = trend[["first_year", "last_year"]].to_numpy().reshape(-1, len(years), 2)[rows].tolist()
    return {"years": list(years), "texts": [[wording.years_text(*ends) for ends in row] for row in windows]}


def pack_series(results: Results, frame: pd.DataFrame, value: str, first_row: int = 0) -> Data:
    """Pack a trend table's column `value`, with its limits and flags, for each year and each headline row.

    Headline rows before `first_row` are left out.
    """
    years = trend_years(results)
    year = frame["year"].to_numpy(np.int64) - years.start
    position = np.where(year >= 0, (headline_positions(results, frame) - first_row) * len(years) + year, -1)
    points = scatter_rows(
        frame[[value, "lower", "upper", "flags"]], position, (len(results.headline) - first_row) * len(years)
    )
    return {"firstRow": first_row, **pack_figures(points, value)}


def change_data(results: Results, indicator: ShownIndicator) -> list[Data]:
    """Return the report's data on a measure's change since up to two earlier periods.

    They are the latest period that shares no year with this one, and the first period of the trend. There is one
    entry if those are the same, and none if the measure has no table of changes.
    """
    if (frame := companion_table(results, indicator, CHANGE.name)) is None or frame.empty:
        return []
    ends = [align_rows(results, frame.drop_duplicates(list(KEY), keep=end)) for end in ("first", "last")]
    return [
        {
            "since": int(rows["from_year"].max()),
            "from": pack_numbers(rows["from_year"]),
            "verdict": pack_texts(rows["verdict"]),
            **pack_figures(rows, "change"),
        }
        for rows in ends[: 1 if ends[0]["from_year"].equals(ends[1]["from_year"]) else 2]
    ]
