"""Define the tables of the workbook. To add a kind of table, write a function that yields it and list it here."""

from collections.abc import Sequence

from wardlife.publish.sheets import figures
from wardlife.publish.sheets.deprivation import decile_sheets, quintile_sheets, slope_sheets
from wardlife.publish.sheets.mortality import gap_sheets, mortality_sheets
from wardlife.publish.sheets.over_time import slope_trend_sheets, trend_sheets
from wardlife.publish.sheets.pivot import ShownPlaces, TableSheet
from wardlife.publish.shown import ShownIndicator
from wardlife.release.results import Results

# Sheets are numbered in this order, and programs find them by number. So a new kind goes last.
_SHEET_BUILDERS = (
    slope_sheets,
    decile_sheets,
    figures.revision_sheets,
    quintile_sheets,
    trend_sheets,
    slope_trend_sheets,
    figures.life_table_sheets,
    mortality_sheets,
    gap_sheets,
    figures.membership_sheets,
)


def build_sheets(results: Results, indicators: Sequence[ShownIndicator]) -> list[TableSheet]:
    """Build every table of a release's workbook, in the order in which the tables are numbered."""
    places = ShownPlaces(results)
    at_birth, *others = indicators
    return [
        *figures.headline_sheets(places, at_birth),
        *figures.indicator_sheets(places, others),
        *(sheet for kind in _SHEET_BUILDERS for sheet in kind(places)),
    ]
