"""Summarise a release's findings in a few sentences, for the report and the workbook's cover."""

from collections.abc import Iterable

import pandas as pd

from wardlife.core.flags import Flag, from_labels, withheld
from wardlife.core.geography import AREA, NATION
from wardlife.core.text import counted
from wardlife.indicators.change import CHANGE
from wardlife.indicators.doubted_findings import left_out_for_doubt
from wardlife.indicators.inequality import INEQUALITY
from wardlife.publish import wording
from wardlife.publish.revision_counts import describe_counts
from wardlife.publish.revision_text import largest_movers
from wardlife.publish.shown import optional_frame
from wardlife.release.results import Results
from wardlife_kernels.arrays import Bools

_FEWEST_FOR_PERCENTILES = 40


def main_points(results: Results) -> list[str]:
    """Return the main findings of a release as short paragraphs, using the configured words, such as `ward`."""
    columns = ["area_code", "unit_code", "sex", "life_expectancy", "flags"]
    areas = results.headline.loc[results.headline["level"] == AREA, columns]
    points = [
        _describe_nation(results),
        _describe_change(results),
        _describe_range(areas),
        _describe_inequality(results),
        _describe_coverage(areas),
    ]
    points = [*map(wording.office_labels(results).apply_to, points), describe_revision(results)]
    return [point for point in points if point]


def _for_each_sex(texts: Iterable[tuple[str, str]]) -> str:
    """Join pairs of a sex and a phrase into text such as `78.1 years for males and 82.0 years for females`."""
    return wording.english_list([f"{text} for {wording.PEOPLE[sex]}" for sex, text in texts])


def _doubted(rows: pd.DataFrame) -> Bools:
    """Return whether each row's counts are in doubt, so that no finding may be drawn from it."""
    return Flag.DOUBTFUL_INPUT.on(from_labels(rows["flags"]))


def _describe_nation(results: Results) -> str:
    """Describe the nation's life expectancy at birth, and say if it is withheld or some deaths are missing."""
    rows = results.headline[results.headline["level"] == NATION]
    shown = rows.dropna(subset="life_expectancy")
    figures = _for_each_sex((row.sex, f"{row.life_expectancy:.1f} years") for row in shown.itertuples())
    period = wording.period_text(results)
    sentence = figures and f"Across all areas, life expectancy at birth in {period} was {figures}."
    if len(shown) < len(rows):
        return f"{sentence} A figure for all areas together is withheld.".strip()
    if Flag.INCOMPLETE in wording.flags_in([rows["flags"]]):
        return f"{sentence} Some areas' deaths are missing, so this may be too high."
    if _doubted(rows).any():
        return f"{sentence} Some of the counts behind this are in doubt."
    return sentence


def _describe_change(results: Results) -> str:
    """Describe the change in the nation's life expectancy since each earlier period, or return "" if none is known."""
    if (frame := optional_frame(results, CHANGE.name)) is None:
        return ""
    rows, window = frame[frame["level"] == NATION].dropna(subset="change"), results.units.windows.standard
    sentences = []
    for year, changes in rows.groupby("from_year", sort=False):
        back = results.year - int(str(year))
        since = wording.years_text(window.first - back, window.last - back, results.config.period.skip_years)
        if _doubted(changes).any():
            sentences.append(f"No change since {since} is stated, because some of the counts are in doubt.")
            continue
        moves = {row.sex: _change_phrase(row.verdict, abs(row.change)) for row in changes.itertuples()}
        alike = len({*moves.values()}) == 1 < len(moves)
        everyone = wording.english_list([wording.PEOPLE[sex] for sex in moves])
        moved = f"{next(iter(moves.values()))} for {everyone}" if alike else _for_each_sex(moves.items())
        incomplete = Flag.INCOMPLETE in wording.flags_in([changes["flags"]])
        caveat = ", though some areas' deaths are missing" if incomplete else ""
        sentences.append(f"Since {since}, it {moved}{caveat}.")
    return " ".join(sentences)


def _change_phrase(verdict: str, size: float) -> str:
    """Word one change in life expectancy, such as `rose by 1.2 years` or `showed no clear change`."""
    if verdict == "similar":
        return "showed no clear change"
    return f"{verdict} by {f'{size:.1f}' if size >= 0.05 else 'under 0.1'} years"


def _describe_range(areas: pd.DataFrame) -> str:
    """Describe the range of the areas' life expectancies, or return "" if there is no range to describe.

    Among many areas the highest and lowest are mostly due to chance, so the middle nine tenths are quoted.
    """
    figures = (
        areas[~_doubted(areas)].dropna(subset="life_expectancy").groupby("sex", sort=False)["life_expectancy"]
    )
    if not len(figures) or figures.nunique().min() < 2:
        return ""
    many = figures.size().min() >= _FEWEST_FOR_PERCENTILES
    tail = 0.05 if many else 0
    ranges = _for_each_sex(
        (sex, f"between {each.quantile(tail):.1f} and {each.quantile(1 - tail):.1f} years")
        for sex, each in figures
    )
    left_out = left_out_for_doubt(_doubted(areas))
    return f"{'Nine in ten areas had figures' if many else 'The figures for areas lay'} {ranges}.{left_out}"


def _describe_inequality(results: Results) -> str:
    """Describe the national gap in life expectancy between the most and least deprived areas.

    The gap is measured by the slope index of inequality. Returns "" if the release has none.
    """
    if (frame := optional_frame(results, INEQUALITY.name)) is None:
        return ""
    rows = frame[frame["level"] == NATION].dropna(subset="slope_index")
    if _doubted(rows).any():
        return "No gap by deprivation is stated, because some of the data behind it is in doubt."
    gaps = _for_each_sex(
        (row.sex, f"{abs(row.slope_index):.1f} years {'higher' if row.slope_index >= 0 else 'lower'}")
        for row in rows.itertuples()
    )
    return gaps and (
        f"In the least deprived areas, life expectancy was {gaps} than in the most deprived, by the slope index "
        "of inequality."
    )


def _describe_coverage(areas: pd.DataFrame) -> str:
    """Say how many areas were too small for a life expectancy of their own, or return "" if none was affected.

    It counts the areas that were combined with others, that used extra years of data, and that had figures withheld
    for any reason.
    """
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
        noun = "other area" if pooled.any() else "area"
        sentences.append(f"Extra years are used for {counted(int(extended), noun)}.")
    if wholly:
        sentences.append(f"Figures are withheld for {counted(wholly, 'area')}.")
    if partly:
        sentences.append(
            f"In {counted(partly, 'area')}, a figure is withheld for one sex and shown for another."
        )
    return " ".join(sentences)


def describe_revision(results: Results) -> str:
    """Say how much this release revises, and its largest change. Returns "" for a first release."""
    if (comparison := results.comparison) is None:
        return ""
    sentences = describe_counts(comparison)
    movers = (largest_movers(comparison, 1, wider=wider) for wider in (False, True))
    if largest := max((abs(change) for rows in movers for change in rows["change"]), default=0):
        sentences.insert(1 + comparison.is_kept, f"The largest change is {largest:.1f} years.")
    return wording.office_labels(results).apply_to(" ".join(sentences))
