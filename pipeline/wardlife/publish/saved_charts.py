"""Build the data that a page needs to save its charts as CSV files, which have numbers and codes in every language."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import pandas as pd

from wardlife.core.columns import WINDOW
from wardlife.core.flags import Flag
from wardlife.core.language import _, capitalised, listed, translated
from wardlife.indicators.gaps import GAP_PARTS
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.indicators.longer_trend import LONGER_TREND
from wardlife.indicators.trend import TREND
from wardlife.publish import wording
from wardlife.publish.packing import Data, pack_numbers, pack_texts
from wardlife.publish.revision_tables import ShownComparison
from wardlife.publish.shown import optional_frame
from wardlife.publish.templates import embedded_json
from wardlife.release.results import Results
from wardlife_kernels.arrays import Ints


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


def saved_histogram(counts: Mapping[str, Ints], width: float, shown: ShownComparison) -> str:
    """Return the `data-chart` of a histogram of changes, whose middle bin is centred on zero.

    `counts` maps each move, such as `rose`, to its number of figures in each bin. The outer bins have no outer edge.
    """
    bins = pd.DataFrame(counts).to_dict("records")
    edges = [None, *(round((step - len(bins) / 2) * width, 6) for step in range(1, len(bins))), None]
    rows = [
        {"change_from": lower, "change_to": upper, **figures}
        for (lower, upper), figures in zip(pairwise(edges), bins, strict=True)
    ]
    details = [_people(shown.nation["sex"].tolist()), _("Years used: {periods}", periods=shown.period("new"))]
    if shown.comparison.periods:
        details.append(_("Compared with: {periods}", periods=shown.period("old")))
    notes = [_("The height of a bar is the number of figures for life expectancy at birth.")]
    return embedded_json({"details": details, "notes": notes, "rows": rows})


def saved_series(sex: str, figures: Mapping[int, tuple[float, float]], doubted: Sequence[int]) -> str:
    """Return the `data-chart` of the nation's figure for each year, before and after a revision. NaN is no figure."""
    rows = [
        {
            "year": year,
            "sex": sex,
            "old_life_expectancy": None if pd.isna(old) else round(float(old), 1),
            "new_life_expectancy": None if pd.isna(new) else round(float(new), 1),
            "flags": Flag.DOUBTFUL_INPUT.label * (year in doubted),
        }
        for year, (old, new) in figures.items()
    ]
    details = [_people([sex]), _("Each year is the middle of its period.")]
    years = listed([str(year) for year in doubted])
    notes = [_("The counts are in doubt for {years}.", years=years)] * bool(doubted)
    return embedded_json({"details": details, "notes": notes, "rows": rows})


def _people(sexes: Sequence[str]) -> str:
    return capitalised(listed([translated(wording.PEOPLE[sex]) for sex in sexes]))
