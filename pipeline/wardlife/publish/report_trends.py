"""Build the HTML report's data on change over time.

A series is a flat list with one value for each year of each place and sex. The places and sexes are in the order of
the headline table, which is the main table of life expectancy at birth.
"""

import numpy as np
import pandas as pd

from wardlife.core.columns import KEY
from wardlife.indicators.change import CHANGE
from wardlife.publish import wording
from wardlife.publish.disagreement import disagreeing_changes
from wardlife.publish.packing import Data, pack_figures, pack_numbers, pack_texts
from wardlife.publish.shown import (
    ShownIndicator,
    align_rows,
    companion_table,
    headline_positions,
    scatter_rows,
)
from wardlife.release.results import Results


def trend_years(results: Results) -> list[int]:
    """Return the years for which a release shows life expectancy over time, ending with the release's own year.

    Each is the middle year of a period, such as 2017 for 2016 to 2018. A period of only skipped years has no figure.
    """
    years = range(results.config.trend.first_year or results.year, results.year + 1)
    return [year for year in years if results.config.period.window(year).years]


def trend_periods(results: Results, trend: pd.DataFrame | None, rows: pd.Index) -> Data | None:
    """Return the years of the report's trend, and a label for each year's period, such as `2016 to 2018`.

    Small areas may use longer periods than others, so there are several lists of labels. `rows` picks one example for
    each list, by its position in the table of life expectancy at birth. Returns None if there is no trend.
    """
    if trend is None or len(years := trend_years(results)) < 2:
        return None
    windows = trend[["first_year", "last_year"]].to_numpy().reshape(-1, len(years), 2)[rows].tolist()
    skipped = results.config.period.skip_years
    texts = [[wording.years_text(first, last, skipped) for first, last in row] for row in windows]
    return {"years": years, "texts": texts}


def pack_series(results: Results, frame: pd.DataFrame, value: str, first_row: int = 0) -> Data:
    """Encode a trend table's column `value`, with its limits and flags, compactly for the report's script.

    There is a value for each year of each place and sex, in the order of the table of life expectancy at birth. That
    table's rows before `first_row` are left out.
    """
    years = trend_years(results)
    year = pd.Index(years).get_indexer(pd.Index(frame["year"]))
    position = np.where(year >= 0, (headline_positions(results, frame) - first_row) * len(years) + year, -1)
    length = (len(results.headline) - first_row) * len(years)
    points = scatter_rows(frame[[value, "lower", "upper", "flags"]], position, length)
    return {"firstRow": first_row, **pack_figures(points, value)}


def change_data(results: Results, indicator: ShownIndicator) -> list[Data]:
    """Return the report's data on how much a measure, such as life expectancy, has changed since earlier periods.

    There is an entry for the latest period that shares no year with the release's, and one for the earliest period
    that was computed. There is one entry if those are the same, and none if the measure has no table of changes. A
    model's entries have `disputed`: the earlier year of the official change that disagrees with each row, if one does.
    """
    if (frame := companion_table(results, indicator, CHANGE.name)) is None or frame.empty:
        return []
    if indicator.model:
        frame = frame.assign(disputed=disagreeing_changes(results, frame)["from_year"].to_numpy())
    ends = [align_rows(results, frame.drop_duplicates(list(KEY), keep=end)) for end in ("first", "last")]
    return [
        {
            "since": int(rows["from_year"].max()),
            "from": pack_numbers(rows["from_year"]),
            "verdict": pack_texts(rows["verdict"]),
            **pack_figures(rows, "change"),
            **({"disputed": pack_numbers(rows["disputed"])} if indicator.model else {}),
        }
        for rows in ends[: 1 if ends[0]["from_year"].equals(ends[1]["from_year"]) else 2]
    ]
