"""Build the workbook's tables of age-adjusted mortality, and of gaps in life expectancy split by age and cause."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import pandas as pd

from wardlife.core.causes import ALL_CAUSES
from wardlife.core.geography import AREA, NATION, PARENT
from wardlife.core.language import _, joined, message, translated
from wardlife.estimation.standardised import INDICATORS
from wardlife.indicators.gaps import GAP_PARTS, GAPS, SHOWN_DECIMALS
from wardlife.indicators.mortality import MORTALITY
from wardlife.publish.sheets.columns import ColumnBuilder, labels_of
from wardlife.publish.sheets.figures import ages_text, figure_heading
from wardlife.publish.sheets.pivot import ShownPlaces, TableSheet
from wardlife.publish.shown import MORTALITY_UNITS, cause_name, mortality_title, optional_frame
from wardlife.publish.xlsx.content import SheetColumn

MOST_AREAS_BY_CAUSE, MOST_PARTS = 1000, 50_000
"""The most areas that are listed by cause, and the most parts of parents' gaps that are listed by cause and age.

More would make millions of cells, most of them resting on a few deaths, so those are left to the data files.
"""


class _GapWords(NamedTuple):
    meaning: str
    by_age: str
    """The title of the table that splits the gap by age alone. The next two are the titles where causes are known."""
    by_age_and_cause: str
    by_cause_at_each_age: str


_AGAINST = {
    NATION: _GapWords(
        message("The gap is the place's life expectancy at birth less that of {nation}."),
        message("Gap in life expectancy with the nation, by age"),
        message("Gap in life expectancy with the nation, by age and by cause"),
        message("Gap in life expectancy with the nation, by cause at each age"),
    ),
    "least_deprived": _GapWords(
        message(
            "The gap is life expectancy at birth in the place's most deprived fifth less that in its least deprived."
        ),
        message("Gap in life expectancy between the most and least deprived fifths, by age"),
        message("Gap in life expectancy between the most and least deprived fifths, by age and by cause"),
        message("Gap in life expectancy between the most and least deprived fifths, by cause at each age"),
    ),
}
_SUMS = message(
    "Before rounding, the parts by age sum to it, and so do any by cause. Make nothing of a part that is not "
    "beyond chance: that test allows for the number of parts, so is stricter than the limits."
)
_FINEST = message(
    "Before rounding, a place's rows sum to it. Among so many parts, some stand out by chance alone."
)
_SPLIT_BY = {"all": message("Whole gap"), "age": message("Age"), "cause": message("Cause")}


def mortality_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield a table for each age-adjusted measure of mortality and range of ages, by cause of death if known."""
    results = places.results
    if MORTALITY.name not in results.tables:
        return
    few = len(results.geography.areas) <= MOST_AREAS_BY_CAUSE
    frame = pd.concat(
        piece if few else piece[(piece["level"] != AREA) | (piece["cause"] == ALL_CAUSES)]
        for piece in results.tables[MORTALITY.name].pieces()
    )
    by_cause = _has_causes(frame)
    left_out = (
        _("{Area:plural}' figures for each cause are in the data files.") if by_cause and not few else ""
    )
    for (name, age, end), rows in frame.groupby(["indicator", "age", "end_age"], dropna=False, sort=False):
        title = mortality_title(name, ALL_CAUSES, int(age), None if pd.isna(end) else int(end))
        description = joined([INDICATORS[name].description, left_out])
        for pivot in places.pivot_frame(rows, "cause", across="sex"):
            columns = pivot.by_sex(partial(_mortality_columns, unit=MORTALITY_UNITS[name]))
            keys = [_cause(pivot.rows)] * by_cause
            yield pivot.sheet(
                _("{title}, by cause", title=title) if by_cause else title, description, columns, keys=keys
            )


def _mortality_columns(cells: ColumnBuilder, unit: str) -> list[SheetColumn]:
    """Make one sex's columns for a measure of mortality: the figure, its confidence limits and its notes."""
    decimals = 0 if cells.results.config.publish.smallest_count else 1
    return [*cells.interval("value", figure_heading(unit), decimals), cells.notes()]


def gap_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield the tables that show how much each age group and cause of death adds to gaps in life expectancy.

    The gaps are between each place and the nation, and between a place's most and least deprived fifths. A further
    table of each cause at each age is given only if causes are known, since it would otherwise repeat the split by
    age.
    """
    if (finest := optional_frame(places.results, GAPS.name)) is None:
        return
    by_cause, sums = _has_causes(finest), places.results.tables[GAP_PARTS.name].frame
    finest, sums = (
        each.assign(ages=labels_of(each[["age", "end_age"]], ages_text)) for each in (finest, sums)
    )
    sums["beyond_chance"] = sums["beyond_chance"].astype("boolean").mask(sums["years"].isna())
    for against, words in _AGAINST.items():
        rows, sentences = sums[sums["against"] == against], [words.meaning, _SUMS]
        if by_cause:
            sentences.append(_("Each cause at each age is in the data files."))
        for pivot in places.pivot_frame(rows, "by", "ages", "cause", across="sex"):
            keys = [
                pivot.rows.text("by", _("Split by"), lambda by: translated(_SPLIT_BY[by])),
                pivot.rows.text("ages", _("Ages")),
                *[_cause(pivot.rows)] * by_cause,
            ]
            title = translated(words.by_age_and_cause if by_cause else words.by_age)
            yield pivot.sheet(title, joined(sentences), pivot.by_sex(_gap_columns), keys=keys)
        rows = finest[(finest["against"] == against) & by_cause]
        sentences, levels = [words.meaning, _FINEST], places.levels
        if (rows["level"] == PARENT).sum() > MOST_PARTS:
            levels = [level for level in levels if level != PARENT]
            sentences.append(_("{Parent:plural}' parts are in the data files."))
        for pivot in places.pivot_frame(rows, "ages", "cause", across="sex", levels=levels):
            keys = [pivot.rows.text("ages", _("Ages")), _cause(pivot.rows)]
            title = translated(words.by_cause_at_each_age)
            yield pivot.sheet(title, joined(sentences), pivot.by_sex(_gap_columns), keys=keys)


def _gap_columns(cells: ColumnBuilder) -> Iterator[SheetColumn]:
    """Yield one sex's columns for a table that splits a gap in life expectancy by age or cause of death.

    They give the years of the gap that are due to the row's ages or cause, their confidence limits, whether they are
    beyond chance (if that was tested), and the notes.
    """
    decimals = 1 if cells.results.config.publish.smallest_count else SHOWN_DECIMALS
    yield from cells.interval("years", _("part of the gap (years)"), decimals)
    if "beyond_chance" in cells:
        yield cells.text("beyond_chance", _("beyond chance"), lambda beyond: _("Yes") if beyond else _("No"))
    yield cells.notes()


def _has_causes(frame: pd.DataFrame) -> bool:
    return bool((frame["cause"] != ALL_CAUSES).any())


def _cause(cells: ColumnBuilder) -> SheetColumn:
    return cells.text(
        "cause", _("Cause"), lambda cause: _("All causes") if cause == ALL_CAUSES else cause_name(cause)
    )
