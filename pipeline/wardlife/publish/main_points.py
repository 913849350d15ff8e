"""Summarise a release's findings in a few sentences, for the report and the workbook's cover."""

import pandas as pd

from wardlife.core.flags import Flag, from_labels, withheld
from wardlife.core.geography import AREA, NATION
from wardlife.core.language import _, joined, listed, number, plural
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
    """Return the main findings of a release as short paragraphs, in the current language."""
    columns = ["area_code", "unit_code", "sex", "life_expectancy", "flags"]
    areas = results.headline.loc[results.headline["level"] == AREA, columns]
    points = [
        _describe_nation(results),
        _describe_change(results),
        _describe_range(areas),
        _describe_inequality(results),
        _describe_coverage(areas),
        describe_revision(results),
    ]
    return [point for point in points if point]


def _sizes_by_sex(rows: pd.DataFrame, column: str) -> str:
    """List the size of each row's value, as in `78.1 years for males and 82.0 years for females`.

    A size that every sex shares is given once, as in `0.3 years for males and females`.
    """
    sizes = [_size_text(abs(value)) for value in rows[column]]
    people = [wording.PEOPLE[sex] for sex in rows["sex"]]
    if len(set(sizes)) == 1:
        sizes, people = sizes[:1], [listed(people)]
    # Translators: an item of a list, such as "0.3 years for males".
    return listed(
        [_("{size} for {people}", size=size, people=each) for size, each in zip(sizes, people, strict=True)]
    )


def _size_text(years: float) -> str:
    if years < 0.05:
        return _("less than {number} years", number=number(0.1, 1))
    return _("{number} years", number=number(years, 1))


def _people_of(rows: pd.DataFrame, *, either: bool = False) -> str:
    return listed([wording.PEOPLE[sex] for sex in rows["sex"]], either=either)


def _doubted(rows: pd.DataFrame) -> Bools:
    """Return whether each row's counts are in doubt, so that no finding may be drawn from it."""
    return Flag.DOUBTFUL_INPUT.on(from_labels(rows["flags"]))


def _describe_nation(results: Results) -> str:
    """Describe the nation's life expectancy at birth, and say if it is withheld or some deaths are missing."""
    rows = results.headline[results.headline["level"] == NATION]
    shown = rows.dropna(subset="life_expectancy")
    sentence = caveat = ""
    if len(shown):
        sentence = _(
            "Across all {area:plural}, life expectancy at birth in {period} was {figures}.",
            period=wording.period_text(results),
            figures=_sizes_by_sex(shown, "life_expectancy"),
        )
    if len(shown) < len(rows):
        caveat = _("A figure for all {area:plural} together is withheld.")
    elif Flag.INCOMPLETE in wording.flags_in([rows["flags"]]):
        caveat = _("Some {area:plural}' deaths are missing, so this may be too high.")
    elif _doubted(rows).any():
        caveat = _("Some of the counts behind this are in doubt.")
    return joined([sentence, caveat])


def _describe_change(results: Results) -> str:
    """Describe the change in the nation's life expectancy since each earlier period, or return "" if none is known."""
    if (frame := optional_frame(results, CHANGE.name)) is None:
        return ""
    rows, window = frame[frame["level"] == NATION].dropna(subset="change"), results.units.windows.standard
    sentences: list[str] = []
    for year, changes in rows.groupby("from_year", sort=False):
        back = results.year - int(str(year))
        since = wording.years_text(window.first - back, window.last - back, results.config.period.skip_years)
        if _doubted(changes).any():
            sentences.append(
                _(
                    "No change since {period} is stated, because some of the counts are in doubt.",
                    period=since,
                )
            )
            continue
        sentences += [
            _change_sentence(alike, since) for _verdict, alike in changes.groupby("verdict", sort=False)
        ]
        if Flag.INCOMPLETE in wording.flags_in([changes["flags"]]):
            sentences.append(_("Some {area:plural}' deaths are missing from that comparison."))
    return joined(sentences)


def _change_sentence(changes: pd.DataFrame, period: str) -> str:
    """Word the changes since a period for the sexes that share one verdict."""
    verdict, sizes = changes["verdict"].iloc[0], _sizes_by_sex(changes, "change")
    if verdict == "rose":
        # Translators: "it" is life expectancy, and {sizes} is such as "0.3 years for males and 0.2 years for females".
        return _("Since {period}, it rose by {sizes}.", period=period, sizes=sizes)
    if verdict == "fell":
        return _("Since {period}, it fell by {sizes}.", period=period, sizes=sizes)
    return _(
        "Since {period}, it showed no clear change for {people}.", period=period, people=_people_of(changes)
    )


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
    sentences = [_range_sentence(wording.PEOPLE[str(sex)], each, many) for sex, each in figures]
    return joined([*sentences, left_out_for_doubt(_doubted(areas))])


def _range_sentence(people: str, figures: pd.Series, without_extremes: bool) -> str:
    tail = 0.05 if without_extremes else 0
    values = {
        "people": people,
        "low": number(figures.quantile(tail), 1),
        "high": number(figures.quantile(1 - tail), 1),
    }
    if without_extremes:
        return _(
            "For {people}, nine in ten {area:plural} had figures between {low} and {high} years.", **values
        )
    return _("For {people}, the figures for {area:plural} lay between {low} and {high} years.", **values)


def _describe_inequality(results: Results) -> str:
    """Describe the national gap in life expectancy between the most and least deprived areas.

    The gap is measured by the slope index of inequality. Returns "" if the release has none.
    """
    if (frame := optional_frame(results, INEQUALITY.name)) is None:
        return ""
    rows = frame[frame["level"] == NATION].dropna(subset="slope_index")
    if _doubted(rows).any():
        return _("No gap by deprivation is stated, because some of the data behind it is in doubt.")
    sentences = []
    if len(higher := rows[rows["lower"] > 0]):
        sentences.append(
            _(
                "By the slope index of inequality, life expectancy was higher in the least deprived {area:plural} "
                "than in the most deprived by {sizes}.",
                sizes=_sizes_by_sex(higher, "slope_index"),
            )
        )
    if len(lower := rows[rows["upper"] < 0]):
        sentences.append(
            _(
                "By the slope index of inequality, life expectancy was lower in the least deprived {area:plural} "
                "than in the most deprived by {sizes}.",
                sizes=_sizes_by_sex(lower, "slope_index"),
            )
        )
    if len(unclear := rows[~excludes_zero(rows)]):
        sentences.append(
            _(
                "There was no clear inequality between the most and least deprived {area:plural} for {people}: the "
                "difference could be chance.",
                people=_people_of(unclear, either=True),
            )
        )
    return joined(sentences)


def excludes_zero(rows: pd.DataFrame) -> Bools:
    """Return whether each row's confidence interval lies wholly on one side of zero. False if it has none."""
    return ((rows["lower"] > 0) | (rows["upper"] < 0)).to_numpy(bool)


def _describe_coverage(areas: pd.DataFrame) -> str:
    """Say how many areas were too small for a life expectancy of their own, or return "" if none was affected.

    It counts the areas that were combined with others, that used extra years of data, and that had figures withheld
    for any reason.
    """
    places = areas.drop_duplicates("area_code")
    bits = from_labels(places["flags"])
    pooled = Flag.MERGED.on(bits)
    extended = int((Flag.YEARS_EXTENDED.on(bits) & ~pooled & ~withheld(bits)).sum())
    gaps = areas["life_expectancy"].isna().to_numpy().reshape(len(places), -1)
    wholly = int(gaps.all(axis=1).sum())
    partly = int(gaps.any(axis=1).sum()) - wholly

    sentences = []
    if pooled.any():
        all_places = plural("{count} {area}", "{count} {area:plural}", len(places))
        # Translators: {places} is a number of places, such as "18 wards". {pooled} is a number, of two or more.
        sentences.append(
            plural(
                "Of {places}, {pooled} are pooled into {count} group, so that the small ones can have a figure.",
                "Of {places}, {pooled} are pooled into {count} groups, so that the small ones can have a figure.",
                places.loc[pooled, "unit_code"].nunique(),
                places=all_places,
                pooled=number(pooled.sum()),
            )
        )
    if extended and pooled.any():
        sentences.append(
            plural(
                "Extra years are used for {count} other {area}.",
                "Extra years are used for {count} other {area:plural}.",
                extended,
            )
        )
    elif extended:
        sentences.append(
            plural(
                "Extra years are used for {count} {area}.",
                "Extra years are used for {count} {area:plural}.",
                extended,
            )
        )
    if wholly:
        sentences.append(
            plural(
                "Figures are withheld for {count} {area}.",
                "Figures are withheld for {count} {area:plural}.",
                wholly,
            )
        )
    if partly:
        sentences.append(
            plural(
                "In {count} {area}, a figure is withheld for one sex and shown for another.",
                "In {count} {area:plural}, a figure is withheld for one sex and shown for another.",
                partly,
            )
        )
    return joined(sentences)


def describe_revision(results: Results) -> str:
    """Say how much this release revises, and its largest change. Returns "" for a first release."""
    if (comparison := results.comparison) is None:
        return ""
    sentences = describe_counts(comparison)
    movers = (largest_movers(comparison, 1, wider=wider) for wider in (False, True))
    if largest := max((abs(change) for rows in movers for change in rows["change"]), default=0):
        sentences.insert(
            1 + comparison.is_kept, _("The largest change is {number} years.", number=number(largest, 1))
        )
    return joined(sentences)
