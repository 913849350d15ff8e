"""Build the workbook's tables of life expectancy by deprivation."""

from collections.abc import Iterator

from wardlife.core.geography import NATION
from wardlife.indicators.inequality import DECILES, INEQUALITY, QUINTILES
from wardlife.publish import wording
from wardlife.publish.sheets.pivot import PivotedTable, ShownPlaces, TableSheet

SLOPE = "Years of life by which the least deprived outlive the most deprived."


def slope_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield the table of the gap in life expectancy between the most and least deprived, if the release has one.

    The gap is measured by the slope index of inequality.
    """
    for pivot in places.pivot_table(INEQUALITY.name, "sex"):
        columns = [*pivot.rows.interval("slope_index", "Slope index (years)"), pivot.rows.notes()]
        yield pivot.sheet("Slope index of inequality", SLOPE, columns)


def decile_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield the table of life expectancy in ten population groups, from most to least deprived, if there is one.

    It covers the nation and any extra geographic levels, such as regions. Districts are shown in five groups only,
    because a tenth of a district is often a single area.
    """
    which = wording.english_list(["the nation", *map(places.labels.many, places.added)])
    for pivot in places.pivot_table(DECILES.name, "sex", "decile", levels=[NATION, *places.added]):
        yield _groups_sheet(places, pivot, f"deprivation, {which}", "decile", "tenth", 10)


def quintile_sheets(places: ShownPlaces) -> Iterator[TableSheet]:
    """Yield the table of life expectancy in five population groups, from most to least deprived, if there is one."""
    for pivot in places.pivot_table(QUINTILES.name, "sex", "quintile"):
        yield _groups_sheet(places, pivot, "fifth of deprivation", "quintile", "fifth", 5)


def _groups_sheet(
    places: ShownPlaces, pivot: PivotedTable, by: str, name: str, share: str, count: int
) -> TableSheet:
    """Make the table of life expectancy for a population split into `count` groups, from most to least deprived.

    `by` ends the title, `name` is the column that numbers the groups, such as `decile`, and `share` is the word for
    one group, such as `tenth`.
    """
    cells = pivot.rows
    columns = [
        *cells.interval("life_expectancy", "Life expectancy (years)"),
        *cells.counts(),
        cells.number("areas", f"Number of {places.labels.many()}", 0),
        cells.notes(),
    ]
    description = (
        f"{name.capitalize()} 1 is the most deprived {share} of the place's population, and {count} the least. "
        f"An empty {name} has no row."
    )
    keys = [cells.number(name, name, 0)]
    return pivot.sheet(f"Life expectancy at birth by {by}", description, columns, keys=keys)
