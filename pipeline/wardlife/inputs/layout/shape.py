"""Find a table's layout, after adjusting for three unusual ways of writing a table.

These are a column of row numbers written by R, labels such as the year written above the headings, and rows of deaths
mixed with rows of population.
"""

from contextlib import suppress

from wardlife.config.inputs import Source
from wardlife.core.errors import InputError
from wardlife.inputs.layout.blocks import with_labels_above
from wardlife.inputs.layout.contents import date_columns, measure_labels, without_row_names
from wardlife.inputs.layout.header import find_header
from wardlife.inputs.layout.headings import TableLayout, find_layout
from wardlife.inputs.table.contract import DEATHS, POPULATION, Contract, has_heading_for
from wardlife.inputs.table.grid import CellGrid


def find_shape(grid: CellGrid, contract: Contract, settings: Source) -> tuple[CellGrid, TableLayout]:
    """Work out where a grid's headings are and what each column holds, and return the tidied grid with that layout.

    A column of row numbers written by R is removed. Labels above the headings, such as a year, become columns, but
    only if the table cannot be understood without them or is a wide table in several blocks of rows. If nothing else
    gives the year, a column of dates does. Raises `InputError` if no layout can be found.
    """
    grid = without_row_names(grid)
    try:
        layout = find_layout(grid, contract, settings)
    except InputError:
        header, _ = find_header(grid, contract, settings)
        if (labelled := _with_block_labels(grid, header, contract, settings)) is None:
            if dated := _dated_layout(grid, header, contract, settings):
                return grid, dated
            raise
    else:
        # The labels above the first block may have been mistaken for a higher header row.
        labelled = _with_block_labels(grid, layout.header, contract, settings) if layout.across else None
        if labelled is None or not labelled.titles:
            return grid, layout
    return labelled, find_layout(labelled, contract, settings)


def try_layout(grid: CellGrid, contract: Contract, settings: Source) -> TableLayout | None:
    """Return the layout that `find_shape` finds for a grid, or None if it finds none."""
    try:
        return find_shape(grid, contract, settings)[1]
    except InputError:
        return None


def _dated_layout(grid: CellGrid, header: int, contract: Contract, settings: Source) -> TableLayout | None:
    """Return the layout in which the grid's one column of dates gives the year, or None if there is no such layout."""
    if not contract.counted or "year" in settings.columns or len(dated := date_columns(grid, header)) != 1:
        return None
    columns = settings.columns | {"year": str(dated[0] + 1)}
    with suppress(InputError):
        return find_layout(grid, contract, settings.model_copy(update={"columns": columns}))
    return None


def _with_block_labels(grid: CellGrid, header: int, contract: Contract, settings: Source) -> CellGrid | None:
    """Return the grid with columns for any area, sex or year written above its headings, or None if none is."""
    if not (contract.counted and grid.has_notes):
        return None
    headings = [*grid.top()[header], *grid.partition]
    wanted = [name for name in ("area_code", "sex", "year") if not has_heading_for(headings, name)]
    return with_labels_above(grid, header, wanted, settings)


def with_measure_kept(grid: CellGrid, layout: TableLayout, contract: Contract, settings: Source) -> Source:
    """Return the settings with a `keep` filter added if the table holds rows of both deaths and population.

    The filter keeps the rows of the input that is being read. No filter is added if a setting already names the
    column that tells the two apart.
    """
    named = map(layout.position, (*settings.keep, *settings.drop, *settings.reserved_column_names))
    used = {*layout.columns.values(), *layout.across, *named}
    for position, column in enumerate(grid.columns if contract in (DEATHS, POPULATION) else ()):
        body = column.take(slice(layout.header + 1, None))
        if position not in used and (own := measure_labels(body, contract.name)):
            return settings.model_copy(update={"keep": {**settings.keep, str(position + 1): tuple(own)}})
    return settings
