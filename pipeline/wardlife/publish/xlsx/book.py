"""Assemble the XML parts of a workbook, with the references between them, into an xlsx file."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from wardlife.publish.xlsx.content import Worksheet
from wardlife.publish.xlsx.layout import SheetLayout
from wardlife.publish.xlsx.limits import (
    needs_zip64,
    refuse_unless_within_limits,
    shorten_label,
    with_valid_headings,
)
from wardlife.publish.xlsx.markup import DECLARATION, NAMESPACE, RELATIONSHIPS, SCHEMAS, Styles, escape_xml
from wardlife.publish.xlsx.worksheet import print_ranges, table_xml, worksheet_xml

_TYPES = "application/vnd.openxmlformats-"
_WORKBOOK, _STYLES, _PROPERTIES = "xl/workbook.xml", "xl/styles.xml", "docProps/core.xml"
_SHEET, _TABLE = "xl/worksheets/sheet{}.xml", "xl/tables/table{}.xml"


def write_book(sheets: Sequence[Worksheet], path: Path, *, title: str, author: str) -> None:
    """Write worksheets as an xlsx file. The same worksheets always give the same bytes.

    Each worksheet's name must consist of letters, digits and `_`, and each table must have at least one row. Raises
    `InputError`, before anything is written, if a worksheet exceeds Excel's limits.
    """
    refuse_unless_within_limits(sheets, path.name)
    numbered = dict(enumerate(map(with_valid_headings, sheets), 1))
    huge = {_SHEET.format(number) for number, sheet in numbered.items() if needs_zip64(sheet)}
    with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name, pieces in _parts(numbered, title, author):
            # `open` dates a member 1 January 1980. `writestr` would use the clock, and two runs' files would differ.
            with archive.open(name, "w", force_zip64=name in huge) as member:
                member.writelines(pieces)


def _parts(sheets: dict[int, Worksheet], title: str, author: str) -> Iterator[tuple[str, Iterable[bytes]]]:
    """Yield the name of each file inside the xlsx archive, with its content as pieces of bytes.

    Each part must be consumed before the next is asked for, because the styles are collected from the worksheets.
    """

    def part(name: str, xml: str) -> tuple[str, Iterable[bytes]]:
        return name, [(DECLARATION + xml).encode()]

    layouts, styles = {number: SheetLayout.of(sheet) for number, sheet in sheets.items()}, Styles()
    yield part("[Content_Types].xml", _content_types(sheets))
    package = {
        _WORKBOOK: f"{RELATIONSHIPS}/officeDocument",
        _PROPERTIES: f"{SCHEMAS}/package/2006/relationships/metadata/core-properties",
    }
    yield part("_rels/.rels", _relationships(package))
    yield part(_WORKBOOK, _workbook(sheets, layouts))
    contents = {f"worksheets/sheet{number}.xml": f"{RELATIONSHIPS}/worksheet" for number in sheets}
    contents["styles.xml"] = f"{RELATIONSHIPS}/styles"
    yield part("xl/_rels/workbook.xml.rels", _relationships(contents))
    for number, sheet in sheets.items():
        yield _SHEET.format(number), worksheet_xml(sheet, layouts[number], styles, selected=number == 1)
        if sheet.columns:
            yield part(_TABLE.format(number), table_xml(sheet, layouts[number], number))
            table = {f"../tables/table{number}.xml": f"{RELATIONSHIPS}/table"}
            yield part(f"xl/worksheets/_rels/sheet{number}.xml.rels", _relationships(table))
    yield part(_STYLES, styles.xml())
    yield part(_PROPERTIES, _properties(title, author))


def _content_types(sheets: dict[int, Worksheet]) -> str:
    """Return the XML of `[Content_Types].xml`, which declares the media type of every part of the archive."""
    kinds = {_WORKBOOK: "sheet.main", _STYLES: "styles"}
    kinds |= {_SHEET.format(number): "worksheet" for number in sheets}
    kinds |= {_TABLE.format(number): "table" for number, sheet in sheets.items() if sheet.columns}
    types = {name: f"officedocument.spreadsheetml.{kind}" for name, kind in kinds.items()}
    overrides = "".join(
        f'<Override PartName="/{name}" ContentType="{_TYPES}{kind}+xml"/>'
        for name, kind in (types | {_PROPERTIES: "package.core-properties"}).items()
    )
    return (
        f'<Types xmlns="{SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{_TYPES}package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{overrides}</Types>'
    )


def _relationships(kinds: dict[str, str]) -> str:
    """Return the XML of a `.rels` part, from a mapping of each target's path to its type of relationship."""
    entries = "".join(
        f'<Relationship Id="rId{number}" Type="{kind}" Target="{target}"/>'
        for number, (target, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{SCHEMAS}/package/2006/relationships">{entries}</Relationships>'


def _workbook(sheets: dict[int, Worksheet], layouts: dict[int, SheetLayout]) -> str:
    """Return the XML of `workbook.xml`, which lists the worksheets and their ranges for printing."""
    tabs = "".join(f'<sheet name="{sheet.name}" sheetId="{n}" r:id="rId{n}"/>' for n, sheet in sheets.items())
    names = "".join(
        f'<definedName name="_xlnm.{name}" localSheetId="{n - 1}">'
        + ",".join(f"'{sheet.name}'!{cells}" for cells in ranges)
        + "</definedName>"
        for n, sheet in sheets.items()
        for name, ranges in print_ranges(sheet, layouts[n]).items()
    )
    return (
        f'<workbook {NAMESPACE} xmlns:r="{RELATIONSHIPS}"><bookViews><workbookView/></bookViews>'
        f"<sheets>{tabs}</sheets>{names and f'<definedNames>{names}</definedNames>'}</workbook>"
    )


def _properties(title: str, author: str) -> str:
    """Return the XML of the document's properties: its title, author and language."""
    return (
        f'<cp:coreProperties xmlns:cp="{SCHEMAS}/package/2006/metadata/core-properties" '
        f'xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>{escape_xml(shorten_label(title))}</dc:title>'
        f"<dc:creator>{escape_xml(shorten_label(author))}</dc:creator><dc:language>en</dc:language></cp:coreProperties>"
    )
