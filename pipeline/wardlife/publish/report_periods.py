"""Build the report's data on the periods of the trend, and on wider places' figures for the longer ones."""

import pandas as pd

from wardlife.core.windows import Window
from wardlife.indicators.longer_trend import LONGER_TREND
from wardlife.publish import wording
from wardlife.publish.packing import Data, pack_figures, pack_numbers, pack_texts
from wardlife.publish.shown import headline_positions, optional_frame
from wardlife.release.results import Results


def longer_trend_data(results: Results) -> Data | None:
    """Return the figures of parents and the nation over small areas' longer periods, or None if there are none.

    `middles` maps the text of each period to its middle year, where a chart draws it.
    """
    if (frame := optional_frame(results, LONGER_TREND.name)) is None:
        return None
    windows = list(map(Window, frame["first_year"].tolist(), frame["last_year"].tolist()))
    skipped = results.config.period.skip_years
    texts = [wording.years_text(window.first, window.last, skipped) for window in windows]
    return {
        "rows": pack_numbers(headline_positions(results, frame)),
        "period": pack_texts(pd.Series(texts)),
        "middles": {text: window.middle for text, window in zip(texts, windows, strict=True)},
        **pack_figures(frame, "life_expectancy"),
    }
