"""The sheets of life expectancy by deprivation."""

from collections.abc import Iterator

from wardlife.core.geography import NATION
from wardlife.indicators.inequality import DECILES, INEQUALITY, QUINTILES
from wardlife.publish import wording
from wardlife.publish.sheets.grid import Grid, Sheet, ShownPlaces
from wardlife.publish.shown import frame_of

SLOPE = "Years of life by which the least deprived outlive the most deprived."


def slope_sheets(places: ShownPlaces) -> Iterator[Sheet]:
    for grid in places.grids(INEQUALITY.name, "sex"):
        columns = [*grid.rows.interval("slope_index", "Slope index (years)"), grid.rows.notes()]
        yield grid.sheet("Slope index of inequality", SLOPE, columns, keys=[grid.rows.sex()])


def decile_sheets(places: ShownPlaces) -> Iterator[Sheet]:
    """A parent's tenth is often a single area, so parents have fifths alone."""
    if (frame := frame_of(places.results, DECILES.name)) is None:
        return
    which = wording.listed(["the nation", *map(places.labels.many, places.added)])
    for grid in places.grids_of(frame, "sex", "decile", levels=[NATION, *places.added]):
        yield _groups(places, grid, f"deprivation, {which}", "decile", "tenth", 10)


def quintile_sheets(places: ShownPlaces) -> Iterator[Sheet]:
    for grid in places.grids(QUINTILES.name, "sex", "quintile"):
        yield _groups(places, grid, "fifth of deprivation", "quintile", "fifth", 5)


def _groups(places: ShownPlaces, grid: Grid, by: str, name: str, share: str, count: int) -> Sheet:
    cells = grid.rows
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
    keys = [cells.sex(), cells.number(name, name, 0)]
    return grid.sheet(f"Life expectancy at birth by {by}", description, columns, keys=keys)
