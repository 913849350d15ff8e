"""The data inside the report. It is taken from the public tables alone, and rounded as it is shown.

A list has one value for each place, or for each row (place × sex, flattened), in the headline table's order.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wardlife.core.flags import Flag
from wardlife.core.geography import NATION, NO_PLACE
from wardlife.indicators.comparisons import COMPARISONS
from wardlife.indicators.results import Results
from wardlife.indicators.trend import TREND
from wardlife.publish import wording
from wardlife.publish.outlines import outlines
from wardlife.publish.packing import Data, coded, figures, in_clear, packed
from wardlife.publish.report_gaps import gap_data, inequality_data
from wardlife.publish.report_trends import changes_of, series, trend_periods
from wardlife.publish.shown import Indicator, frame_of, lined_up, nation_name, rows_of, shown_levels, table_of
from wardlife.release.revision.attribution import BOUNDARY, PARTS
from wardlife.release.revision.comparison import REVISIONS

_NO_CAVEAT = (Flag.COUNT_WITHHELD, Flag.REVISED, Flag.MODELLED)
"""The page says these in other ways."""


def report_data(results: Results, indicators: Sequence[Indicator]) -> Data:
    headline, sexes = results.headline, results.config.method.sexes
    places = headline.iloc[:: len(sexes)]
    windows = places["first_year"] * 10_000 + places["last_year"]
    years = coded(windows.map({each: wording.years(*divmod(each, 10_000)) for each in windows.unique()}))
    trends = [table_of(results, indicator, TREND.name) for indicator in indicators]
    drawn = outlines(results.boundaries, results.geography.areas.codes)
    return {
        "sexes": sexes,
        "people": wording.PEOPLE,
        "confidence": wording.level(results),
        "byChance": 1 - results.config.method.confidence,
        "flags": {flag.label: wording.flag_text(results, flag) for flag in Flag if flag not in _NO_CAVEAT},
        "withholding": [flag.label for flag in Flag if flag.withholds],
        "levels": [_level(results, name) for name in shown_levels(results)],
        "codes": places["area_code"].tolist(),
        "names": [*places["area_name"].tolist()[:-1], nation_name(results)],
        "units": packed(results.units.level.place_of),
        "years": years,
        "periods": trend_periods(results, trends[0], windows.drop_duplicates().index),
        "personYears": packed(headline["person_years"]),
        "deaths": in_clear(headline["deaths"]),
        "indicators": [_indicator(results, *each) for each in zip(indicators, trends, strict=True)],
        "inequality": inequality_data(results),
        "gaps": gap_data(results),
        "revisions": _revisions(results),
        "outlines": drawn and {name: packed(numbers) for name, numbers in drawn.items()},
    }


def _level(results: Results, name: str) -> Data:
    """`placeOf` has the place that holds each area."""
    level, labels = results.geography[name], wording.labels(results)
    first = int(results.geography.places.positions(name)[0]) if len(level) else 0
    return {
        "key": name,
        "one": labels.one(name),
        "many": labels.many(name) if name != NATION else "",
        "first": first,
        "count": len(level),
        "placeOf": packed(np.where(level.place_of == NO_PLACE, np.nan, first + level.place_of)),
    }


def _indicator(results: Results, indicator: Indicator, trend: pd.DataFrame | None) -> Data:
    words = {name: getattr(indicator, name) for name in ("key", "title", "description", "unit", "model")}
    return {
        **words,
        **figures(indicator.figures, "value", indicator.decimals),
        "advice": wording.model_advice(results, indicator.model) if indicator.model else None,
        "comparisons": _comparisons(results, indicator),
        "trend": None if trend is None else series(results, trend, "life_expectancy"),
        "changes": changes_of(results, indicator),
    }


def _comparisons(results: Results, indicator: Indicator) -> Data | None:
    if (frame := table_of(results, indicator, COMPARISONS.name)) is None:
        return None
    rows = lined_up(results, frame)
    ranks = {"rank": "rank", "best": "rank_lower", "worst": "rank_upper", "ranked": "ranked"}
    verdicts = {wider: coded(rows[f"versus_{wider}"]) for wider in ("parent", "nation")}
    return verdicts | {key: packed(rows[name]) for key, name in ranks.items()}


def _revisions(results: Results) -> Data | None:
    """For the rows that were revised."""
    if (frame := frame_of(results, REVISIONS.name)) is None:
        return None
    rows = frame.assign(row=rows_of(results, frame))
    rows = rows[rows["row"].isin(wording.revised_rows(results).index)]
    return {
        "rows": packed(rows["row"]),
        "old": packed(rows["old_life_expectancy"], 1),
        "decimals": 1 if results.config.publish.smallest_count else 2,
        "change": in_clear(rows["change"], 2),
        "parts": [packed(rows[name], 2) for name in (*PARTS, BOUNDARY) if name in rows],
    }
