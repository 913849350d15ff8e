"""What a release found, in a few sentences."""

from collections.abc import Iterable

import pandas as pd

from wardlife.core.flags import Flag, from_labels, withheld
from wardlife.core.geography import AREA, NATION
from wardlife.core.text import counted
from wardlife.indicators.change import CHANGE
from wardlife.indicators.inequality import INEQUALITY
from wardlife.indicators.results import Results
from wardlife.publish.shown import frame_of
from wardlife.publish.wording import PEOPLE, flags_in, labels, listed, period, revised_rows, years
from wardlife.release.revision.comparison import REVISIONS

_FEWEST_FOR_PERCENTILES = 40


def main_points(results: Results) -> list[str]:
    columns = ["area_code", "unit_code", "sex", "life_expectancy", "flags"]
    areas = results.headline.loc[results.headline["level"] == AREA, columns]
    points = [
        _nation(results),
        _change(results),
        _spread(areas),
        _inequality(results),
        _coverage(areas),
        revision(results),
    ]
    return [labels(results).put_in(point) for point in points if point]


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


def _change(results: Results) -> str:
    """The nation's, since each period that it is measured from."""
    if (frame := frame_of(results, CHANGE.name)) is None:
        return ""
    rows, window = frame[frame["level"] == NATION].dropna(subset="change"), results.units.windows.standard
    sentences = []
    for year, changes in rows.groupby("from_year", sort=False):
        back = results.year - int(str(year))
        moves = {row.sex: _move(row.verdict, abs(row.change)) for row in changes.itertuples()}
        alike = len({*moves.values()}) == 1 < len(moves)
        moved = f"{next(iter(moves.values()))} for {listed([PEOPLE[sex] for sex in moves])}"
        since = years(window.first - back, window.last - back)
        sentences.append(f"Since {since}, it {moved if alike else _for_each_sex(moves.items())}.")
        if {Flag.DOUBTFUL_INPUT, Flag.INCOMPLETE}.intersection(flags_in([changes["flags"]])):
            sentences[-1] = f"{sentences[-1][:-1]}, on counts of which some are in doubt."
    return " ".join(sentences)


def _move(verdict: str, size: float) -> str:
    if verdict == "similar":
        return "showed no clear change"
    return f"{verdict} by {f'{size:.1f}' if size >= 0.05 else 'under 0.1'} years"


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
    gaps = areas["life_expectancy"].isna().to_numpy().reshape(len(places), -1)
    wholly = int(gaps.all(axis=1).sum())
    partly = int(gaps.any(axis=1).sum()) - wholly

    pools = counted(places.loc[pooled, "unit_code"].nunique(), "group")
    pooling = f"{pooled.sum():,} are pooled into {pools} to reach the minimum population"
    sentences = [f"Of {counted(len(places), 'area')}, {pooling}."] if pooled.any() else []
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
    return " ".join(sentences)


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
