"""Exports from CDC WONDER: a column of notes, each grouping as a label and as a code, and a long footer."""

import re
from dataclasses import replace

from wardlife.config.inputs import Source
from wardlife.inputs.contract import Contract
from wardlife.inputs.formats.delimited import first_lines, text_grid
from wardlife.inputs.formats.format import File, Format, Sheet, with_columns

_PLACES = ("County", "State", "HHS Region", "Census Division", "Census Region", "Urbanization")
"""Smallest first."""


def _recognises(_file: File, start: bytes) -> bool:
    return bool(re.match(r'"?Notes"?([\t,])"?([^"\t,]+)"?\1"?\2 Code\b', first_lines(start)[0]))


def _sheet(file: File, contract: Contract, settings: Source) -> Sheet:
    grid = text_grid(file, contract, settings)
    notes, headings = grid.columns[0], [column[0] for column in grid.columns]
    groupings = [heading for heading in headings if f"{heading} Code" in headings]
    place = next((each for name in _PLACES for each in groupings if name in each), None)
    known = {
        "area_code": place and f"{place} Code",
        "area_name": None if "area_code" in settings.columns else place,
        # The code for those under one is 1, so ages are read from their labels.
        "age": next((each for each in groupings if re.search(r"\bAges?\b", each)), None),
        "year": "Year Code" if "Year" in groupings else None,
    }
    settings = with_columns(settings, contract, known)
    if notes.equals("Total").any():
        settings = settings.model_copy(update={"drop": {"Notes": ("Total",)} | settings.drop})
    if (footer := notes.equals("---")).any():
        table = slice(int(footer.argmax()))
        grid = replace(grid, columns=[column.take(table) for column in grid.columns], ends_abruptly=False)
    return Sheet(replace(grid, form="a CDC WONDER export", header=0), settings)


WONDER = Format.of_one_table(_recognises, _sheet)
