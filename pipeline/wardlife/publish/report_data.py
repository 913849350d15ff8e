"""Build the data that is embedded in the HTML report.

Its figures come from the public tables only, rounded as they are shown. Each list has one value for each place, or for
each combination of place and sex, in the order of the main table of life expectancy at birth.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wardlife.core.flags import Flag
from wardlife.core.geography import NO_PLACE
from wardlife.core.language import current_language, nation_in_sentence, translated
from wardlife.indicators.comparisons import COMPARISONS
from wardlife.indicators.trend import TREND
from wardlife.publish import shown, wording
from wardlife.publish.outlines import outlines
from wardlife.publish.packing import Data, pack_figures, pack_numbers, pack_texts, readable_integers
from wardlife.publish.reasons import flag_reasons, particular_reasons
from wardlife.publish.report_former import former_areas
from wardlife.publish.report_gaps import gap_data, inequality_data
from wardlife.publish.report_periods import longer_trend_data
from wardlife.publish.report_trends import change_data, pack_series, trend_periods
from wardlife.publish.saved_charts import saving_data
from wardlife.publish.shown import ShownIndicator
from wardlife.publish.templates import level_words
from wardlife.release.results import Results
from wardlife.release.revision.attribution import BOUNDARY, PARTS
from wardlife.release.revision.comparison import REVISIONS, with_revised_figure

_NO_FOOTNOTE = (Flag.COUNT_WITHHELD, Flag.REVISED, Flag.MODELLED)
"""The flags that get no footnote in the report, because the page conveys them in other ways."""


def report_data(results: Results, indicators: Sequence[ShownIndicator]) -> Data:
    """Return all the data that the report's script needs, ready to be written as JSON."""
    headline, sexes = results.headline, results.config.method.sexes
    places = headline.iloc[:: len(sexes)]
    windows = places["first_year"] * 10_000 + places["last_year"]
    years = {
        each: wording.years_text(each // 10_000, each % 10_000, results.config.period.skip_years)
        for each in windows.unique()
    }
    trends = [shown.companion_table(results, indicator, TREND.name) for indicator in indicators]
    drawn = outlines(results.boundaries, results.geography.areas.codes)
    return {
        "sexes": sexes,
        "people": {sex: translated(wording.PEOPLE[sex]) for sex in sexes},
        "confidence": wording.confidence_text(results),
        "byChance": 1 - results.config.method.confidence,
        "flags": {
            flag.label: text for flag, text in flag_reasons(results).items() if flag not in _NO_FOOTNOTE
        },
        "reasons": particular_reasons(results),
        "nationName": nation_in_sentence(),
        "withholding": [flag.label for flag in Flag if flag.withholds],
        "levels": [_level(results, name) for name in shown.shown_levels(results)],
        "codes": [*places["area_code"].tolist()[:-1], results.config.publish.nation_code],
        "names": [*places["area_name"].tolist()[:-1], shown.nation_name(results)],
        "units": pack_numbers(results.units.level.place_of),
        "years": pack_texts(windows.map(years)),
        "periods": trend_periods(results, trends[0], windows.drop_duplicates().index),
        "longerTrend": longer_trend_data(results),
        "personYears": pack_numbers(headline["person_years"]),
        "deaths": readable_integers(headline["deaths"]),
        "indicators": [_indicator(results, *each) for each in zip(indicators, trends, strict=True)],
        "inequality": inequality_data(results),
        "gaps": gap_data(results),
        "revisions": _revisions(results),
        "revisionsPage": current_language().file_name("revisions.html"),
        "saving": saving_data(results),
        "former": former_areas(results),
        "outlines": drawn and {name: pack_numbers(numbers) for name, numbers in drawn.items()},
    }


def _level(results: Results, name: str) -> Data:
    """Return the report's data on one geographic level, such as districts: its word and which places it has.

    It can be a template's value in `language.js`. The entry `placeOf` gives, for each small area, the position of the
    place at this level that contains it.
    """
    level, word = results.geography[name], wording.office_labels(results).word(name)
    first = int(results.geography.places.positions(name)[0]) if len(level) else 0
    is_named = "nation_name" in results.config.publish.model_fields_set
    return {
        "key": name,
        **level_words(name, word, nation_is_named=is_named),
        "first": first,
        "count": len(level),
        "placeOf": pack_numbers(np.where(level.place_of == NO_PLACE, np.nan, first + level.place_of)),
    }


def _indicator(results: Results, indicator: ShownIndicator, trend: pd.DataFrame | None) -> Data:
    """Return the report's data on one measure, such as life expectancy at 65.

    It has the measure's title and description, its figures, how places compare, and its trend and change over time.
    """
    words = {name: getattr(indicator, name) for name in ("key", "title", "description", "unit", "model")}
    return {
        **words,
        **pack_figures(indicator.figures, "value", indicator.decimals),
        "advice": wording.model_advice(results, indicator.model) if indicator.model else None,
        "comparisons": _comparisons(results, indicator),
        "trend": None if trend is None else pack_series(results, trend, "life_expectancy"),
        "changes": change_data(results, indicator),
    }


def _comparisons(results: Results, indicator: ShownIndicator) -> Data | None:
    """Return the report's data on each place's rank, and how it compares with its district and the nation.

    `indicator` is the measure that is compared, such as life expectancy at birth. Returns None if the release has no
    comparisons for it.
    """
    if (frame := shown.companion_table(results, indicator, COMPARISONS.name)) is None:
        return None
    rows = shown.align_rows(results, frame)
    ranks = {"rank": "rank", "best": "rank_lower", "worst": "rank_upper", "ranked": "ranked"}
    verdicts = {wider: pack_texts(rows[f"versus_{wider}"]) for wider in ("parent", "nation")}
    return verdicts | {key: pack_numbers(rows[name]) for key, name in ranks.items()}


def _revisions(results: Results) -> Data | None:
    """Return the report's data on each revised life expectancy, or None for a first release.

    It has the old figure, the change, and how much of the change is due to population, deaths, method and boundaries.
    """
    if (frame := shown.optional_frame(results, REVISIONS.name)) is None:
        return None
    rows = with_revised_figure(frame.assign(row=shown.headline_positions(results, frame)))
    return {
        "rows": pack_numbers(rows["row"]),
        "old": pack_numbers(rows["old_life_expectancy"], 1),
        "decimals": 1 if results.config.publish.smallest_count else 2,
        "change": readable_integers(rows["change"], 2),
        "parts": [pack_numbers(rows[name], 2) for name in (*PARTS, BOUNDARY) if name in rows],
    }
