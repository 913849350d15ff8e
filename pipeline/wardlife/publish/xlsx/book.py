"""Assemble the XML parts of a workbook, with the references between them, into an xlsx file."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from wardlife.core.language import _, current_language
from wardlife.publish.xlsx.content import Worksheet
from wardlife.publish.xlsx.layout import SheetLayout
from wardlife.publish.xlsx.limits import needs_zip64, refuse_unless_within_limits, shorten_label
from wardlife.publish.xlsx.markup import (
    DECLARATION,
    NAMESPACE,
    RELATIONSHIPS,
    SCHEMAS,
    Styles,
    escape_xml,
    sheet_reference,
)
from wardlife.publish.xlsx.names import sheet_name, table_name, with_valid_headings
from wardlife.publish.xlsx.worksheet import print_ranges, table_xml, worksheet_xml

_TYPES = "application/vnd.openxmlformats-"
_WORKBOOK, _STYLES, _PROPERTIES = "xl/workbook.xml", "xl/styles.xml", "docProps/core.xml"
_SHEET, _TABLE = "xl/worksheets/sheet{}.xml", "xl/tables/table{}.xml"


@contextmanager
def open_book(path: Path, *, title: str, author: str) -> Iterator["Book"]:
    """Yield an empty workbook in the current language, which is complete when the block ends.

    The same worksheets always give the same bytes. If the block raises an exception, no file is left.
    """
    try:
        with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as archive:
            book = Book(archive, path.name)
            yield book
            book.finish(title, author)
    except BaseException:
        path.unlink(missing_ok=True)
        raise


class Book:
    """A workbook that is written a worksheet at a time, so that only one need be in memory.

    `add_tab` gives a worksheet its name and its position. Each tab must then be given to `write`, in any order.
    """

    def __init__(self, archive: ZipFile, file_name: str) -> None:
        self._archive, self._file_name, self._styles = archive, file_name, Styles()
        self._numbers: dict[str, int] = {}
        self._table_names: dict[int, str] = {}
        self._print_ranges: dict[str, dict[str, list[str]]] = {}

    def add_tab(self, name: str) -> str:
        """Add a tab after the others and return its name, which is altered if Excel would refuse it."""
        name = sheet_name(name, self._numbers)
        self._numbers[name] = len(self._numbers) + 1
        return name

    def write(self, sheet: Worksheet) -> None:
        """Write the worksheet of the tab that has its name. If it has a table, that must have at least one row.

        Raises `InputError` if it exceeds Excel's limits.
        """
        refuse_unless_within_limits(sheet, self._file_name)
        sheet, number = with_valid_headings(sheet), self._numbers[sheet.name]
        layout = SheetLayout.of(sheet)
        self._print_ranges[sheet.name] = print_ranges(sheet, layout)
        pieces = worksheet_xml(sheet, layout, self._styles, selected=number == 1)
        self._add_pieces(_SHEET.format(number), pieces, is_huge=needs_zip64(sheet))
        if sheet.columns:
            # Translators: the name by which Excel knows the table on a worksheet.
            name = table_name(_("{sheet}_data", sheet=sheet.name), self._table_names.values())
            self._table_names[number] = name
            self._add(_TABLE.format(number), table_xml(sheet, layout, number, name))
            table = {f"../tables/table{number}.xml": f"{RELATIONSHIPS}/table"}
            self._add(f"xl/worksheets/_rels/sheet{number}.xml.rels", _relationships(table))

    def finish(self, title: str, author: str) -> None:
        """Write the parts that describe the whole workbook."""
        numbers = self._numbers.values()
        self._add("[Content_Types].xml", _content_types(numbers, self._table_names))
        package = {
            _WORKBOOK: f"{RELATIONSHIPS}/officeDocument",
            _PROPERTIES: f"{SCHEMAS}/package/2006/relationships/metadata/core-properties",
        }
        self._add("_rels/.rels", _relationships(package))
        self._add(_WORKBOOK, _workbook({name: self._print_ranges[name] for name in self._numbers}))
        contents = {f"worksheets/sheet{number}.xml": f"{RELATIONSHIPS}/worksheet" for number in numbers}
        contents["styles.xml"] = f"{RELATIONSHIPS}/styles"
        self._add("xl/_rels/workbook.xml.rels", _relationships(contents))
        self._add(_STYLES, self._styles.xml())
        self._add(_PROPERTIES, _properties(title, author))

    def _add(self, name: str, xml: str) -> None:
        self._add_pieces(name, [(DECLARATION + xml).encode()])

    def _add_pieces(self, name: str, pieces: Iterable[bytes], *, is_huge: bool = False) -> None:
        # `open` dates a member 1 January 1980. `writestr` would use the clock, and two runs' files would differ.
        with self._archive.open(name, "w", force_zip64=is_huge) as member:
            member.writelines(pieces)


def _content_types(sheets: Iterable[int], tables: Iterable[int]) -> str:
    """Return the XML of `[Content_Types].xml`, which declares the media type of every part of the archive."""
    kinds = {_WORKBOOK: "sheet.main", _STYLES: "styles"}
    kinds |= {_SHEET.format(number): "worksheet" for number in sheets}
    kinds |= {_TABLE.format(number): "table" for number in tables}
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


def _workbook(sheets: Mapping[str, Mapping[str, list[str]]]) -> str:
    """Return the XML of `workbook.xml`, from each worksheet's name and its ranges for printing."""
    tabs = "".join(
        f'<sheet name="{escape_xml(sheet)}" sheetId="{n}" r:id="rId{n}"/>'
        for n, sheet in enumerate(sheets, 1)
    )
    names = "".join(
        f'<definedName name="_xlnm.{name}" localSheetId="{position}">'
        + ",".join(sheet_reference(sheet, cells) for cells in ranges)
        + "</definedName>"
        for position, (sheet, named) in enumerate(sheets.items())
        for name, ranges in named.items()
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
        f"<dc:creator>{escape_xml(shorten_label(author))}</dc:creator>"
        f"<dc:language>{escape_xml(current_language().code)}</dc:language></cp:coreProperties>"
    )
