"""What the workbook and the report both say about a release, in plain sentences."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from wardlife.core.flags import Flag, from_labels, withheld
from wardlife.core.geography import NATION
from wardlife.core.text import counted
from wardlife.indicators.inequality import INEQUALITY
from wardlife.indicators.results import Results
from wardlife.publish.shown import frame_of
from wardlife.release.revision.comparison import REVISIONS

PEOPLE = {"male": "males", "female": "females", "persons": "persons"}
CAUTION = (
    "A small area has few deaths, so its figure moves by chance from one period to the next. Read each figure "
    "with its confidence interval, and make little of a small difference or of a place in a ranking."
)
_FEWEST_FOR_PERCENTILES = 40


def years(first: int, last: int) -> str:
    return str(first) if first == last else f"{first} to {last}"


def period(results: Results) -> str:
    window = results.units.windows.standard
    return years(window.first, window.last)


def title(results: Results) -> str:
    return f"Life expectancy by area, {results.headline['area_name'].iloc[-1]}: {period(results)}"


def level(results: Results) -> str:
    """Such as `95%`."""
    return f"{100 * results.config.method.confidence:g}%"


def release_facts(results: Results) -> dict[str, str]:
    """Who published this release, which it is, and why it was made, as far as they are known."""
    facts = {
        "Published by": results.config.publish.publisher,
        "Release": results.release and f"{results.year}/{results.release}",
        "Reason for this release": results.reason,
    }
    return {name: text for name, text in facts.items() if text}


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def flags_in(columns: Iterable[pd.Series]) -> list[Flag]:
    """Those that any of these `flags` columns holds."""
    bits = np.bitwise_or.reduce(
        from_labels([text for column in columns for text in column.dropna().unique()])
    )
    return [flag for flag in Flag if flag.bit & bits]


def main_points(results: Results) -> list[str]:
    areas = results.headline[results.headline["level"] == "area"]
    points = [_nation(results), _spread(areas), _inequality(results), _coverage(areas), revision(results)]
    return [point for point in points if point]


def _for_each_sex(texts: Iterable[tuple[str, str]]) -> str:
    return listed([f"{text} for {PEOPLE[sex]}" for sex, text in texts])


def _nation(results: Results) -> str:
    rows = results.headline[results.headline["level"] == NATION]
    shown = rows.dropna(subset="life_expectancy")
    figures = _for_each_sex((row.sex, f"{row.life_expectancy:.1f} years") for row in shown.itertuples())
    sentence = figures and f"Across all areas, life expectancy at birth in {period(results)} was {figures}."
    if len(shown) < len(rows):
        return f"{sentence} A figure for all areas together is withheld.".strip()
    if Flag.INCOMPLETE in flags_in([rows["flags"]]):
        return f"{sentence} Some areas' deaths are missing, so this may be too high."
    return sentence


def _spread(areas: pd.DataFrame) -> str:
    """The highest and lowest of many areas are mostly chance, so the middle nine tenths are quoted."""
    figures = areas.dropna(subset="life_expectancy").groupby("sex", sort=False)["life_expectancy"]
    if not len(figures) or figures.nunique().min() < 2:
        return ""
    many = figures.size().min() >= _FEWEST_FOR_PERCENTILES
    tail = 0.05 if many else 0
    ranges = _for_each_sex(
        (sex, f"between {each.quantile(tail):.1f} and {each.quantile(1 - tail):.1f} years")
        for sex, each in figures
    )
    return f"{'Nine in ten areas had figures' if many else 'The figures for areas lay'} {ranges}."


def _inequality(results: Results) -> str:
    if (frame := frame_of(results, INEQUALITY.name)) is None:
        return ""
    rows = frame[frame["level"] == NATION].dropna(subset="slope_index")
    gaps = _for_each_sex(
        (row.sex, f"{abs(row.slope_index):.1f} years {'higher' if row.slope_index >= 0 else 'lower'}")
        for row in rows.itertuples()
    )
    return gaps and (
        f"In the least deprived areas, life expectancy was {gaps} than in the most deprived, by the slope index "
        "of inequality."
    )


def _coverage(areas: pd.DataFrame) -> str:
    places = areas.drop_duplicates("area_code")
    bits = from_labels(places["flags"])
    pooled = Flag.MERGED.on(bits)
    extended = (Flag.YEARS_EXTENDED.on(bits) & ~pooled & ~withheld(bits)).sum()
    gaps = areas["life_expectancy"].isna().groupby(areas["area_code"])
    wholly = gaps.all().sum()
    partly = gaps.any().sum() - wholly

    pools = counted(places.loc[pooled, "unit_code"].nunique(), "group")
    pooling = f"{pooled.sum():,} are pooled into {pools} to reach the minimum population"
    sentences = [f"Of {counted(len(places), 'area')}, {pooling if pooled.any() else 'none is pooled'}."]
    if extended:
        sentences.append(
            f"Extra years are used for {counted(int(extended), 'other area' if pooled.any() else 'area')}."
        )
    if wholly:
        sentences.append(f"Figures are withheld for {counted(wholly, 'area')}.")
    if partly:
        sentences.append(
            f"In {counted(partly, 'area')}, a figure is withheld for one sex and shown for another."
        )
    return " ".join(sentences + ["No area's figure is withheld."] * (not wholly and not partly))


def revised_rows(results: Results) -> pd.DataFrame:
    return results.headline[Flag.REVISED.on(from_labels(results.headline["flags"]))]


def revision(results: Results) -> str:
    if (frame := frame_of(results, REVISIONS.name)) is None:
        return ""
    revised = revised_rows(results)
    if not len(revised):
        return "No figure differs from the previous release at one decimal place."
    largest = frame["change"].abs().max()
    return (
        f"This release revises {len(revised):,} of {counted(len(results.headline), 'figure')} for life "
        f"expectancy at birth.{f' The largest change is {largest:.1f} years.' if largest >= 0.05 else ''}"
    )
