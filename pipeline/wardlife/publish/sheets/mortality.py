"""Build the workbook's tables of age-adjusted mortality, and of gaps in life expectancy split by age and cause."""

from collections.abc import Iterator

import pandas as pd

from wardlife.core.causes import ALL_CAUSES
from wardlife.core.geography import AREA, NATION, PARENT
from wardlife.estimation.standardised import INDICATORS
from wardlife.indicators.gaps import GAP_PARTS, GAPS
from wardlife.indicators.mortality import MORTALITY
from wardlife.publish.sheets.columns import ColumnBuilder, range_labels
from wardlife.publish.sheets.figures import ages_text
from wardlife.publish.sheets.pivot import PivotedTable, ShownPlaces, TableSheet
from wardlife.publish.shown import MORTALITY_UNITS, mortality_title, optional_frame
from wardlife.publish.xlsx.content import SheetColumn

MOST_AREAS_BY_CAUSE, MOST_PARTS = 1000, 50_000
"""The most areas that are listed by cause, and the most parts of parents' gaps that are listed by cause and age.

More would make millions of cells, most of them resting on a few deaths, so those are left to the data files.
"""
_AGAINST = {
    NATION: ("with the nation", "The gap is the place's life expectancy at birth less the nation's."),
    "least_deprived": (
        "between the most and least deprived fifths",
        "The gap is life expectancy at birth in the place's most deprived fifth less that in its least deprived.",
    ),
}
_PARTS = {
    GAP_PARTS.name: (
        "Before rounding, the parts by age sum to it, and so do any by cause. Make nothing of a part that is not "
        "beyond chance: that test allows for the number of parts, so is stricter than the limits."
    ),
    GAPS.name: "Before rounding, a place's rows sum to it. Among so many parts, some stand out by chance alone.",
}
_SPLIT_BY = {"all": "Whole gap", "age": "Age", "cause": "Cause"}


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
    by_cause, decimals = _has_causes(frame), 0 if results.config.publish.smallest_count else 1
    left_out = places.labels.apply_to(" Areas' figures for each cause are in the data files.") * (
        by_cause and not few
    )
    for (name, age, end), rows in frame.groupby(["indicator", "age", "end_age"], dropna=False, sort=False):
        title = mortality_title(name, ALL_CAUSES, int(age), None if pd.isna(end) else int(end))
        heading = f"figure ({unit})" if (unit := MORTALITY_UNITS[name]) else "figure"
        for pivot in places.pivot_frame(rows, "cause", across="sex"):
            columns = [
                each
                for cells in pivot.by_sex()
                for each in (*cells.interval("value", heading, decimals), cells.notes())
            ]
            yield pivot.sheet(
                title + ", by cause" * by_cause,
                INDICATORS[name].description + left_out,
                columns,
                keys=[_cause(pivot.rows)] * by_cause,
            )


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
        each.assign(ages=range_labels(each, "age", "end_age", ages_text)) for each in (finest, sums)
    )
    sums["beyond_chance"] = sums["beyond_chance"].astype("boolean").mask(sums["years"].isna())
    for against, (which, meaning) in _AGAINST.items():
        title = f"Gap in life expectancy {which}"
        for pivot in places.pivot_frame(
            sums[sums["against"] == against], "by", "ages", "cause", across="sex"
        ):
            keys = [pivot.rows.text("by", "Split by", _SPLIT_BY.__getitem__), pivot.rows.text("ages", "Ages")]
            yield pivot.sheet(
                f"{title}, by age{' and by cause' * by_cause}",
                f"{meaning} {_PARTS[GAP_PARTS.name]}"
                + " Each cause at each age is in the data files." * by_cause,
                list(_gap_columns(pivot)),
                keys=keys + [_cause(pivot.rows)] * by_cause,
            )
        rows = finest[(finest["against"] == against) & by_cause]
        description, levels = f"{meaning} {_PARTS[GAPS.name]}", places.levels
        if (rows["level"] == PARENT).sum() > MOST_PARTS:
            levels = [level for level in levels if level != PARENT]
            description += places.labels.apply_to(" Parents' parts are in the data files.")
        for pivot in places.pivot_frame(rows, "ages", "cause", across="sex", levels=levels):
            keys = [pivot.rows.text("ages", "Ages"), _cause(pivot.rows)]
            yield pivot.sheet(
                f"{title}, by cause at each age", description, list(_gap_columns(pivot)), keys=keys
            )


def _gap_columns(pivot: PivotedTable) -> Iterator[SheetColumn]:
    """Yield each sex's columns for a table that splits a gap in life expectancy by age or cause of death.

    They give the years of the gap that are due to the row's ages or cause, their confidence limits, whether they are
    beyond chance (if that was tested), and the notes.
    """
    decimals = 1 if pivot.rows.results.config.publish.smallest_count else 2
    for cells in pivot.by_sex():
        yield from cells.interval("years", "part of the gap (years)", decimals)
        if "beyond_chance" in cells:
            yield cells.text("beyond_chance", "beyond chance", lambda beyond: "Yes" if beyond else "No")
        yield cells.notes()


def _has_causes(frame: pd.DataFrame) -> bool:
    return bool((frame["cause"] != ALL_CAUSES).any())


def _cause(cells: ColumnBuilder) -> SheetColumn:
    return cells.text("cause", "Cause", lambda cause: "All causes" if cause == ALL_CAUSES else cause)
