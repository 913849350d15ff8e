"""The data inside the report. It is taken from the public tables alone, and rounded as it is shown.

A list has one value for each place, or for each row (place × sex, flattened), in the headline table's order.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from wardlife.core.flags import Flag
from wardlife.core.geography import NATION
from wardlife.core.tables import KEY
from wardlife.indicators.comparisons import COMPARISONS
from wardlife.indicators.inequality import DECILES, INEQUALITY
from wardlife.indicators.results import Results
from wardlife.publish import wording
from wardlife.publish.outlines import outlines
from wardlife.publish.shown import Indicator, frame_of, lined_up
from wardlife.release.revision.attribution import BOUNDARY, PARTS
from wardlife.release.revision.comparison import REVISIONS

Data = dict[str, Any]


def report_data(results: Results, indicators: Sequence[Indicator]) -> Data:
    headline, geography, sexes = results.headline, results.geography, results.config.method.sexes
    places, is_nation = headline.iloc[:: len(sexes)], geography.places.level_names == NATION
    return {
        "sexes": sexes,
        "people": wording.PEOPLE,
        "level": wording.level(results),
        "byChance": f"{100 * (1 - results.config.method.confidence):g}%",
        "flags": {flag.label: flag.description for flag in Flag},
        "withholding": [flag.label for flag in Flag if flag.withholds],
        "areas": len(geography.areas),
        "codes": places["area_code"].tolist(),
        "names": places["area_name"].tolist(),
        "parents": pd.Series(geography.places.above, dtype=object).mask(is_nation, None).tolist(),
        "units": _units(results),
        "years": _coded(places["first_year"].astype(str) + " to " + places["last_year"].astype(str)),
        "personYears": _numbers(headline["person_years"], 0),
        "deaths": _numbers(headline["deaths"], 0),
        "indicators": [_indicator(indicator) for indicator in indicators],
        "comparisons": _comparisons(results),
        "inequality": _inequality(results),
        "revisions": _revisions(results),
        "outlines": outlines(results.boundaries, geography.areas.codes),
    }


def _units(results: Results) -> list[int]:
    """For each place, a number that only the areas of one pool share."""
    units, wider = results.units.level, sum(len(level) for level in results.geography.wider)
    return [*units.place_of.tolist(), *range(len(units), len(units) + wider)]


def _numbers(column: pd.Series, decimals: int) -> list[int | None]:
    """Whole numbers of tenths, say, which are shorter and quicker to write than fractions."""
    values = np.round(column.to_numpy(dtype=np.float64, na_value=np.nan) * 10**decimals)
    missing = ~np.isfinite(values)
    numbers = np.where(missing, 0, values).astype(np.int64).astype(object)
    numbers[missing] = None
    return numbers.tolist()


def _coded(column: pd.Series) -> Data:
    """Text that repeats. A null has the code -1."""
    codes, texts = pd.factorize(column)
    return {"texts": texts.tolist(), "codes": codes.tolist()}


def _figures(frame: pd.DataFrame, value: str, decimals: int = 1) -> Data:
    columns = {"value": value, "lower": "lower", "upper": "upper"}
    numbers = {key: _numbers(frame[name], decimals) for key, name in columns.items()}
    return {"decimals": decimals, "flags": _coded(frame["flags"]), **numbers}


def _indicator(indicator: Indicator) -> Data:
    words = {name: getattr(indicator, name) for name in ("key", "title", "description", "unit")}
    return words | _figures(indicator.figures, "value", indicator.decimals)


def _comparisons(results: Results) -> Data | None:
    if (frame := frame_of(results, COMPARISONS.name)) is None:
        return None
    rows = lined_up(results, frame)
    ranks = {"rank": "rank", "best": "rank_lower", "worst": "rank_upper", "ranked": "ranked"}
    verdicts = {wider: _coded(rows[f"versus_{wider}"]) for wider in ("parent", "nation")}
    return verdicts | {key: _numbers(rows[name], 0) for key, name in ranks.items()}


def _with_rows(results: Results, frame: pd.DataFrame) -> pd.DataFrame:
    """With `row`, the position of each key in the headline table."""
    return frame.merge(results.headline[list(KEY)].reset_index(names="row"), on=list(KEY))


def _inequality(results: Results) -> Data | None:
    if (frame := frame_of(results, INEQUALITY.name)) is None:
        return None
    slopes, deciles = _with_rows(results, frame), _with_rows(results, results.tables[DECILES.name].frame)
    return {
        "slopes": {"rows": slopes["row"].tolist(), **_figures(slopes, "slope_index")},
        "deciles": {
            "rows": deciles["row"].tolist(),
            "decile": deciles["decile"].tolist(),
            **_figures(deciles, "life_expectancy"),
        },
    }


def _revisions(results: Results) -> Data | None:
    """For the rows that were revised."""
    if (frame := frame_of(results, REVISIONS.name)) is None:
        return None
    rows = _with_rows(results, frame)
    rows = rows[rows["row"].isin(wording.revised_rows(results).index)]
    return {
        "rows": rows["row"].tolist(),
        "old": _numbers(rows["old_life_expectancy"], 1),
        "decimals": 1 if results.config.publish.smallest_count else 2,
        "change": _numbers(rows["change"], 2),
        "parts": [_numbers(rows[name], 2) for name in (*PARTS, BOUNDARY) if name in rows],
    }
