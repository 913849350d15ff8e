"""A grid's layout, once what is implied by its shape has been spelled out."""

from wardlife.config.inputs import Source
from wardlife.core.errors import InputError
from wardlife.inputs.contract import DEATHS, POPULATION, Contract, likeness
from wardlife.inputs.layout.blocks import with_labels_above
from wardlife.inputs.layout.contents import measures_in, without_row_names
from wardlife.inputs.layout.grid import Grid
from wardlife.inputs.layout.header import find_header
from wardlife.inputs.layout.headings import Layout, find_layout


def find_shape(grid: Grid, contract: Contract, settings: Source) -> tuple[Grid, Layout]:
    """Labels above the headings count only where the table lacks something without them, or is in blocks."""
    grid = without_row_names(grid)
    try:
        layout = find_layout(grid, contract, settings)
    except InputError:
        header, _ = find_header(grid, contract, settings)
        if (labelled := _labelled(grid, header, contract, settings)) is None:
            raise
    else:
        # The first block's labels can pass for a higher row of headings.
        labelled = _labelled(grid, layout.header, contract, settings) if layout.across else None
        if labelled is None or not labelled.titles:
            return grid, layout
    return labelled, find_layout(labelled, contract, settings)


def _labelled(grid: Grid, header: int, contract: Contract, settings: Source) -> Grid | None:
    if not (contract.counted and grid.has_notes):
        return None
    headings = [*grid.top()[header], *grid.partition]
    wanted = [
        name
        for name in ("area_code", "sex", "year")
        if all(likeness(each, name) is None for each in headings)
    ]
    return with_labels_above(grid, header, wanted, settings)


def with_measure_kept(grid: Grid, layout: Layout, contract: Contract, settings: Source) -> Source:
    """Where deaths and population share a column, and no setting chooses between them, each table takes its own."""
    named = map(layout.position, (*settings.keep, *settings.drop, *settings.summed))
    used = {*layout.columns.values(), *layout.across, *named}
    for position, column in enumerate(grid.columns if contract in (DEATHS, POPULATION) else ()):
        if position not in used and (
            own := measures_in(column.take(slice(layout.header + 1, None)), contract.name)
        ):
            return settings.model_copy(update={"keep": {**settings.keep, str(position + 1): tuple(own)}})
    return settings
