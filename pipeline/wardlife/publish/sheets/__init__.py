"""What each table of the workbook holds. A kind of table is a function that yields sheets, and a line here."""

from collections.abc import Sequence

from wardlife.indicators.results import Results
from wardlife.publish.sheets.deprivation import decile_sheets, quintile_sheets, slope_sheets
from wardlife.publish.sheets.figures import (
    headline_sheets,
    indicator_sheets,
    life_table_sheets,
    membership_sheets,
    revision_sheets,
)
from wardlife.publish.sheets.grid import Sheet, ShownPlaces
from wardlife.publish.sheets.mortality import gap_sheets, mortality_sheets
from wardlife.publish.sheets.over_time import slope_trend_sheets, trend_sheets
from wardlife.publish.shown import Indicator

# Sheets are numbered in this order, and programs find them by number. So a new kind goes last.
_KINDS = (
    slope_sheets,
    decile_sheets,
    revision_sheets,
    quintile_sheets,
    trend_sheets,
    slope_trend_sheets,
    life_table_sheets,
    mortality_sheets,
    gap_sheets,
    membership_sheets,
)


def sheets_of(results: Results, indicators: Sequence[Indicator]) -> list[Sheet]:
    places = ShownPlaces(results)
    at_birth, *others = indicators
    return [
        *headline_sheets(places, at_birth),
        *indicator_sheets(places, others),
        *(sheet for kind in _KINDS for sheet in kind(places)),
    ]
