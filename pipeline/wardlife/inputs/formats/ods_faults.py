"""Find the cells of an OpenDocument (ods) worksheet that hold an error or a formula that was never calculated."""

import re
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

from wardlife.inputs.layout.faults import ERROR_TEXT, UNCALCULATED, CellFault

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_SIGNS = (
    rb'value-type="error"',
    rf">({ERROR_TEXT})<".encode(),
    rb"<table:table-cell(?![^>]*value-type)[^>]*:formula=",
)


def ods_faults(archive: ZipFile, name: str) -> Iterator[CellFault]:
    """Yield each cell of the named ods worksheet that holds an error or an uncalculated formula."""
    content = archive.read("content.xml")
    if not any(re.search(sign, content) for sign in _SIGNS):
        return
    with archive.open("content.xml") as stream:
        sheet, row = None, 0
        for event, element in ElementTree.iterparse(stream, ("start", "end")):
            if event == "start" and element.tag == f"{_TABLE}table":
                sheet = element.get(f"{_TABLE}name")
            elif event == "end" and element.tag == f"{_TABLE}table-row":
                if sheet == name:
                    rows = range(row, row + int(element.get(f"{_TABLE}number-rows-repeated", 1)))
                    for column, what in _row_faults(element):
                        yield from ((each, column, what) for each in rows)
                    row = rows.stop
                element.clear()


def _row_faults(row: ElementTree.Element) -> Iterator[tuple[int, str]]:
    """Yield the column number and a description of each error or uncalculated formula in one row's XML."""
    column = 0
    for cell in row:
        columns = range(column, column + int(cell.get(f"{_TABLE}number-columns-repeated", 1)))
        column = columns.stop
        text, is_formula = "".join(cell.itertext()).strip(), f"{_TABLE}formula" in cell.attrib
        if "error" in cell.attrib.values() or (is_formula and re.fullmatch(ERROR_TEXT, text)):
            yield from ((each, text or "an error") for each in columns)
        elif is_formula and f"{_OFFICE}value-type" not in cell.attrib and not len(cell):
            yield from ((each, UNCALCULATED) for each in columns)
