"""The errors and uncalculated formulas of an xlsx sheet. Its XML is searched, since parsing it again is slow."""

import re
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

from wardlife.inputs.layout.faults import UNCALCULATED, Fault

_TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)|calcOnSave=["'](0|false)""")
_ADDRESS = re.compile(rb"""\sr=["']([A-Z]*)(\d+)""")
_VALUE = re.compile(rb"v>([^<]+)</")


def sheet_xml(archive: ZipFile, name: str) -> tuple[bytes, bytes] | None:
    """The workbook's XML and the sheet's. None if the archive is not an xlsx."""
    members = {member.replace("\\", "/").lower(): member for member in archive.namelist()}
    if "xl/workbook.xml" not in members:
        return None
    book = archive.read(members["xl/workbook.xml"])
    target = _target(book, archive.read(members["xl/_rels/workbook.xml.rels"]), name).lower()
    return book, archive.read(next(members[each] for each in members if f"/{each}".endswith(f"/{target}")))


def xlsx_faults(archive: ZipFile, name: str) -> Iterator[Fault]:
    if not (xml := sheet_xml(archive, name)):
        return
    book, sheet = xml[0], _Sheet(xml[1])
    faults = dict(sheet.uncalculated(zeros_too=bool(_TO_BE_CALCULATED.search(book)))) | dict(sheet.errors())
    for start in sorted(faults):
        yield *sheet.address(start), faults[start]


def _target(book: bytes, relations: bytes, name: str) -> str:
    sheet = next(
        each for each in ElementTree.fromstring(book).iterfind(".//{*}sheet") if each.get("name") == name
    )
    key = next(value for attribute, value in sheet.items() if attribute.endswith("}id"))
    target = next(
        each.attrib["Target"] for each in ElementTree.fromstring(relations) if each.get("Id") == key
    )
    return target.lstrip("./")


class _Sheet:
    """A cell is known by where its tag starts."""

    def __init__(self, xml: bytes) -> None:
        root = re.search(rb"<(\w+:|)worksheet\b", xml[:4096])
        self._xml = (
            xml.replace(b"<" + root[1], b"<").replace(b"</" + root[1], b"</") if root and root[1] else xml
        )
        self._counted = 0, -1

    def errors(self) -> Iterator[tuple[int, str]]:
        for match in re.finditer(rb"""t=["']e["'][^<>]*(?<!/)>""", self._xml):
            start = self._xml.rfind(b"<", 0, match.start())
            if self._xml[start : start + 3].strip() == b"<c":
                value = _VALUE.search(self._xml, start, self._xml.find(b"</c>", start))
                yield start, value[1].decode(errors="replace") if value else "an error"

    def uncalculated(self, *, zeros_too: bool) -> Iterator[tuple[int, str]]:
        """A program that cannot calculate saves no result, or saves 0 for all and asks to have them calculated."""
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
        """Asked in order. A cell or a row need not give its own, and then follows the one before."""
        xml = self._xml
        if given := _ADDRESS.search(xml, start, xml.find(b">", start)):
            return int(given[2]) - 1, column_of(given[1])
        counted_to, row = self._counted
        for tag in re.finditer(rb"<row\b[^>]*>", xml[counted_to:start]):
            row = int(given[2]) - 1 if (given := _ADDRESS.search(tag[0])) else row + 1
        self._counted, column = (start, row), 0
        for tag in re.finditer(rb"<c\b[^>]*>", xml[xml.rfind(b"<row", 0, start) : start]):
            column = 1 + (column_of(given[1]) if (given := _ADDRESS.search(tag[0])) else column)
        return row, column


def column_of(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - 64
    return number - 1
