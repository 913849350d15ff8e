"""Read exports from CDC WONDER, the US mortality database.

An export has a column of notes, a column of labels and a column of codes for each grouping, and a long footer.
"""

import re
from dataclasses import replace

from wardlife.config.inputs import Source
from wardlife.inputs.formats.delimited import first_lines, read_text_grid
from wardlife.inputs.formats.format import FileFormat, InputSheet, TableFile, with_columns
from wardlife.inputs.table.contract import Contract

_PLACES = ("County", "State", "HHS Region", "Census Division", "Census Region", "Urbanization")
"""WONDER's geographical groupings, in order of preference as the areas. The smallest units come first."""


def _recognises(_file: TableFile, start: bytes) -> bool:
    return bool(re.match(r'"?Notes"?([\t,])"?([^"\t,]+)"?\1"?\2 Code\b', first_lines(start)[0]))


def _load_sheet(file: TableFile, contract: Contract, settings: Source) -> InputSheet:
    """Read a file exported from CDC WONDER, the US mortality database, into a grid of cells without its footer.

    The settings that are returned with the grid say which columns hold the area, age and year, and drop the rows
    marked `Total`.
    """
    grid = read_text_grid(file, contract, settings)
    notes, headings = grid.columns[0], [column[0] for column in grid.columns]
    groupings = [heading for heading in headings if f"{heading} Code" in headings]
    place = next((each for name in _PLACES for each in groupings if name in each), None)
    known = {
        "area_code": place and f"{place} Code",
        "area_name": None if "area_code" in settings.columns else place,
        # WONDER's code for infants under one year is 1, so ages are read from their labels.
        "age": next((each for each in groupings if re.search(r"\bAges?\b", each)), None),
        "year": "Year Code" if "Year" in groupings else None,
    }
    settings = with_columns(settings, contract, known)
    if notes.equals("Total").any():
        settings = settings.model_copy(update={"drop": {"Notes": ("Total",)} | settings.drop})
    if (footer := notes.equals("---")).any():
        table = slice(int(footer.argmax()))
        grid = replace(grid, columns=[column.take(table) for column in grid.columns], ends_abruptly=False)
    return InputSheet(replace(grid, form="a CDC WONDER export", header=0), settings)


WONDER = FileFormat.of_one_table(_recognises, _load_sheet)
