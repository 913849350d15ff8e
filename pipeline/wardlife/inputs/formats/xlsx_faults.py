"""Find the cells of an xlsx worksheet that hold an error or a formula that was never calculated.

The worksheet's XML is searched with regular expressions, because parsing it a second time would be slow.
"""

import re
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

from wardlife.inputs.layout.faults import UNCALCULATED, CellFault

_TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)|calcOnSave=["'](0|false)""")
_ADDRESS = re.compile(rb"""\sr=["']([A-Z]*)(\d+)""")
_VALUE = re.compile(rb"v>([^<]+)</")


def sheet_xml(archive: ZipFile, name: str) -> tuple[bytes, bytes] | None:
    """Return the XML of the workbook and of its named worksheet, or None if the archive is not an xlsx file."""
    members = {member.replace("\\", "/").lower(): member for member in archive.namelist()}
    if "xl/workbook.xml" not in members:
        return None
    book = archive.read(members["xl/workbook.xml"])
    target = _sheet_path(book, archive.read(members["xl/_rels/workbook.xml.rels"]), name).lower()
    path = next((members[each] for each in members if f"/{each}".endswith(f"/{target}")), target)
    return book, archive.read(path)


def xlsx_faults(archive: ZipFile, name: str) -> Iterator[CellFault]:
    """Yield each cell of the named xlsx worksheet that holds an error or an uncalculated formula."""
    if not (xml := sheet_xml(archive, name)):
        return
    book, sheet = xml[0], _SheetXml(xml[1])
    faults = dict(sheet.uncalculated(zeros_too=bool(_TO_BE_CALCULATED.search(book)))) | dict(sheet.errors())
    for start in sorted(faults):
        yield *sheet.address(start), faults[start]


def _sheet_path(book: bytes, relations: bytes, name: str) -> str:
    """Return the path of the named worksheet's XML inside the archive, from the workbook's relationships."""
    sheets, links = ElementTree.fromstring(book).iterfind(".//{*}sheet"), ElementTree.fromstring(relations)
    sheet = {each.get("name"): each for each in sheets}[name]
    key = {attribute.rpartition("}")[2]: value for attribute, value in sheet.items()}["id"]
    return {each.get("Id"): each for each in links}[key].attrib["Target"].lstrip("./")


class _SheetXml:
    """The XML of one xlsx worksheet, in which a cell is identified by the byte offset of its opening tag."""

    def __init__(self, xml: bytes) -> None:
        root = re.search(rb"<(\w+:|)worksheet\b", xml[:4096])
        self._xml = (
            xml.replace(b"<" + root[1], b"<").replace(b"</" + root[1], b"</") if root and root[1] else xml
        )
        self._counted = 0, -1

    def errors(self) -> Iterator[tuple[int, str]]:
        """Yield the byte offset and the text, such as `#REF!`, of each cell that holds an error."""
        for match in re.finditer(rb"""t=["']e["'][^<>]*(?<!/)>""", self._xml):
            start = self._xml.rfind(b"<", 0, match.start())
            if self._xml[start : start + 3].strip() == b"<c":
                value = _VALUE.search(self._xml, start, self._xml.find(b"</c>", start))
                yield start, value[1].decode(errors="replace") if value else "an error"

    def uncalculated(self, *, zeros_too: bool) -> Iterator[tuple[int, str]]:
        """Yield the byte offset and a description of each formula cell that has no calculated result.

        A program that cannot calculate either saves no result, or saves 0 for every formula and marks the workbook
        for recalculation. `zeros_too` says that the workbook has that mark.
        """
        formula = rb"<f(?:\s[^>]*/>|/>|(?:\s[^>]*)?>[^<]*</f>)\s*"
        zero = rb"<v>0(?:\.0)?</v>"
        all_zero = zeros_too and not re.search(formula + rb"(?!%b)<v>[^<]" % zero, self._xml)
        result = rb"(<v\s*/>|<v></v>|%b)" % zero if all_zero else rb"(<v\s*/>|<v></v>)"
        for match in re.finditer(formula + result + rb"?\s*</c>", self._xml):
            start = self._xml.rfind(b"<c", 0, match.start())
            is_empty_text = match[1] and b"0" not in match[1] and b"str" in self._xml[start : match.start()]
            if not is_empty_text:
                yield start, UNCALCULATED

    def address(self, start: int) -> tuple[int, int]:
        """Return the row and the column, counted from 0, of the cell whose tag starts at the byte offset `start`.

        A cell or a row that states no address follows the one before it, so calls must come in order of offset.
        """
        xml = self._xml
        if given := _ADDRESS.search(xml, start, xml.find(b">", start)):
            return int(given[2]) - 1, column_index(given[1])
        counted_to, row = self._counted
        for tag in re.finditer(rb"<row\b[^>]*>", xml[counted_to:start]):
            row = int(given[2]) - 1 if (given := _ADDRESS.search(tag[0])) else row + 1
        self._counted, column = (start, row), 0
        for tag in re.finditer(rb"<c\b[^>]*>", xml[xml.rfind(b"<row", 0, start) : start]):
            column = 1 + (column_index(given[1]) if (given := _ADDRESS.search(tag[0])) else column)
        return row, column


def column_index(letters: bytes) -> int:
    """Convert a spreadsheet column's letters to its position, so that A is 0 and AA is 26."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - 64
    return number - 1
