"""Define the tables of the workbook. To add a kind of table, write a function that yields it and list it here."""

from collections.abc import Iterator, Sequence

from wardlife.core.topics import TOPICS
from wardlife.publish.sheets import figures, over_time
from wardlife.publish.sheets.columns import is_short
from wardlife.publish.sheets.deprivation import decile_sheets, quintile_sheets, slope_sheets
from wardlife.publish.sheets.mortality import gap_sheets, mortality_sheets
from wardlife.publish.sheets.pivot import ShownPlaces, TableSheet
from wardlife.publish.shown import AT_BIRTH, ShownIndicator
from wardlife.release.results import Results

# Sheets are numbered in this order, and programs find them by number. So a new kind goes last.
_SHEET_BUILDERS = (
    slope_sheets,
    decile_sheets,
    figures.revision_sheets,
    quintile_sheets,
    over_time.trend_sheets,
    over_time.change_sheets,
    over_time.slope_trend_sheets,
    figures.life_table_sheets,
    mortality_sheets,
    gap_sheets,
    figures.membership_sheets,
)
_SHORT_SHEET_BUILDERS = (
    over_time.official_change_sheets,
    over_time.wider_trend_sheets,
    slope_sheets,
    quintile_sheets,
    figures.revision_sheets,
)
_SHORT_MEASURES = (f"{AT_BIRTH}:65", *(f"{topic.figure}:0" for topic in TOPICS.values()))
"""The keys of the measures that the short workbook has, besides life expectancy at birth."""


def build_sheets(results: Results, indicators: Sequence[ShownIndicator]) -> Iterator[TableSheet]:
    """Yield each table of a release's workbook, in the order in which the tables are numbered."""
    places, short = ShownPlaces(results), is_short(results)
    at_birth, *others = indicators
    yield from figures.headline_sheets(places, at_birth)
    measures = [each for each in others if not short or each.key in _SHORT_MEASURES]
    yield from figures.indicator_sheets(places, measures)
    for build in _SHORT_SHEET_BUILDERS if short else _SHEET_BUILDERS:
        yield from build(places)
