"""Build the workbook's tables of life expectancy by deprivation."""

from collections.abc import Iterator

from wardlife.core.geography import NATION
from wardlife.core.language import _, message, translated
from wardlife.indicators.inequality import DECILES, INEQUALITY, QUINTILES
from wardlife.publish.sheets.pivot import PivotedTable, ShownPlaces, TableSheet
from wardlife.publish.xlsx.content import SheetColumn

SLOPE = message("Years of life by which the least deprived outlive the most deprived.")


def slope_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield the table of the gap in life expectancy between the most and least deprived, if the release has one.

    The gap is measured by the slope index of inequality.
    """
    for pivot in places.pivot_table(INEQUALITY.name, "sex"):
        columns = [*pivot.rows.interval("slope_index", _("slope index (years)")), pivot.rows.notes()]
        yield pivot.sheet(_("Slope index of inequality"), translated(SLOPE), columns)


def decile_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield the table of life expectancy in ten population groups, from most to least deprived, if there is one.

    It covers the nation and any extra geographic levels, such as regions. Districts are shown in five groups only,
    because a tenth of a district is often a single area.
    """
    title = _("Life expectancy at birth by deprivation, {places}", places=places.nation_and(places.added))
    description = _(
        "Decile 1 is the most deprived tenth of the place's population, and 10 the least. An empty decile has no row."
    )
    for pivot in places.pivot_table(DECILES.name, "sex", "decile", levels=[NATION, *places.added]):
        yield _groups_sheet(pivot, title, description, pivot.rows.number("decile", _("Decile"), 0))


def quintile_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield the table of life expectancy in five population groups, from most to least deprived, if there is one."""
    title = _("Life expectancy at birth by fifth of deprivation")
    description = _(
        "Quintile 1 is the most deprived fifth of the place's population, and 5 the least. An empty quintile has no "
        "row."
    )
    for pivot in places.pivot_table(QUINTILES.name, "sex", "quintile"):
        yield _groups_sheet(pivot, title, description, pivot.rows.number("quintile", _("Quintile"), 0))


def _groups_sheet(pivot: PivotedTable, title: str, description: str, group: SheetColumn) -> TableSheet:
    """Make a table of life expectancy by deprivation, in which the column `group` numbers the groups."""
    cells = pivot.rows
    columns = [
        *cells.interval("life_expectancy", _("life expectancy (years)")),
        *cells.counts(),
        cells.number("areas", _("Number of {area:plural}"), 0),
        cells.notes(),
    ]
    return pivot.sheet(title, description, columns, keys=[group])
