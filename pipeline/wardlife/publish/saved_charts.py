"""Build the data that a page needs to save its charts as CSV files, which have numbers and codes in every language."""

import pandas as pd

from wardlife.core.columns import WINDOW
from wardlife.indicators.gaps import GAP_PARTS
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.indicators.longer_trend import LONGER_TREND
from wardlife.indicators.trend import TREND
from wardlife.publish import wording
from wardlife.publish.packing import Data, pack_numbers, pack_texts
from wardlife.publish.shown import optional_frame
from wardlife.release.results import Results


def saving_data(results: Results) -> Data:
    """Return the years behind each period that the report words, and the ages and cause of each part of a gap."""
    frames = (optional_frame(results, spec.name) for spec in (HEADLINE, TREND, LONGER_TREND))
    windows = pd.concat(frame[list(WINDOW)].drop_duplicates() for frame in frames if frame is not None)
    skipped = results.config.period.skip_years
    data: Data = {
        "windows": {
            wording.years_text(first, last, skipped): (first, last)
            for first, last in windows.dropna().astype(int).to_numpy().tolist()
        }
    }
    if (gaps := optional_frame(results, GAP_PARTS.name)) is not None:
        ages = {"age": pack_numbers(gaps["age"]), "endAge": pack_numbers(gaps["end_age"])}
        data["gaps"] = ages | {"cause": pack_texts(gaps["cause"])}
    return data
