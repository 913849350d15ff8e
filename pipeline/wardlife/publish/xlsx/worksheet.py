"""Write one worksheet as XML. The standard fixes the order of its elements, and Excel enforces that order."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

from wardlife.core.language import _
from wardlife.publish.xlsx import markup
from wardlife.publish.xlsx.cells import column_style, table_rows, text_tail
from wardlife.publish.xlsx.content import Worksheet
from wardlife.publish.xlsx.layout import LINE_HEIGHT, TALLEST_ROW, SheetLayout, count_lines, row_height
from wardlife.publish.xlsx.limits import LONGEST_LABEL, shorten_label
from wardlife.publish.xlsx.markup import Style, Styles

_A4 = 9
_TITLE_SIZE, _HEADING_SIZE = 16, 14


def worksheet_xml(
    sheet: Worksheet, layout: SheetLayout, styles: Styles, *, selected: bool
) -> Iterator[bytes]:
    """Yield the XML of a worksheet in pieces. `selected` marks the worksheet that is shown when the file opens."""
    widths = "".join(
        f'<col min="{at}" max="{at}" width="{width}" customWidth="1"/>'
        for at, width in enumerate(layout.widths, 1)
    )
    yield (
        f'{markup.DECLARATION}<worksheet {markup.NAMESPACE} xmlns:r="{markup.RELATIONSHIPS}">'
        '<sheetPr><pageSetUpPr fitToPage="1"/></sheetPr>'
        f'<dimension ref="A1:{_last_cell(sheet, layout)}"/>'
        f'<sheetViews><sheetView showGridLines="{bool(sheet.columns):d}" tabSelected="{selected:d}" '
        'workbookViewId="0"/></sheetViews>'
        f'<sheetFormatPr defaultRowHeight="{LINE_HEIGHT}" customHeight="1"/>'
        f"<cols>{widths}</cols><sheetData>{''.join(_rows_above_data(sheet, layout, styles))}"
    ).encode()
    if sheet.columns:
        yield from table_rows(sheet.columns, layout.widths, layout.heading_row + 1, styles)
    ending = (
        f'<ignoredErrors><ignoredError sqref="{_table_range(sheet, layout)}" numberStoredAsText="1"/></ignoredErrors>'
        '<tableParts count="1"><tablePart r:id="rId1"/></tableParts>'
    ) * bool(sheet.columns)
    yield f"</sheetData>{_links(sheet, layout)}{_page_setup(sheet)}{ending}</worksheet>".encode()


def table_xml(sheet: Worksheet, layout: SheetLayout, number: int, name: str) -> str:
    """Return the XML that marks a worksheet's cells as an Excel table, so screen readers can find its headings."""
    headings = [
        f'<tableColumn id="{at}" name="{markup.escape_xml(column.heading)}"/>'
        for at, column in enumerate(sheet.columns, 1)
    ]
    return (
        f'<table {markup.NAMESPACE} id="{number}" name="{name}" displayName="{name}" '
        f'ref="{_table_range(sheet, layout)}" totalsRowShown="0">{markup.list_xml("tableColumns", headings)}'
        '<tableStyleInfo showFirstColumn="0" showLastColumn="0" showRowStripes="1" showColumnStripes="0"/>'
        '<extLst><ext uri="{504A1905-F514-4f6f-8877-14C23A59335A}" '
        'xmlns:x14="http://schemas.microsoft.com/office/spreadsheetml/2009/9/main">'
        f'<x14:table altTextSummary="{markup.escape_xml(shorten_label(sheet.title))}"/></ext></extLst></table>'
    )


def print_ranges(sheet: Worksheet, layout: SheetLayout) -> dict[str, list[str]]:
    """Return a worksheet's ranges for printing: the cells to repeat on every page, and the cells to print.

    A table that is wider than a page has a range for each page's columns, and each range is fitted to the paper's
    width in whatever font the reader has. Only the first has the text above the table, since scraps of that would
    otherwise be repeated along with the columns that identify a row.
    """
    top, letters = layout.heading_row, markup.column_letters
    if not sheet.columns:
        return {}
    if not layout.page_starts:
        return {"Print_Titles": [f"${top}:${top}"]}
    return {
        "Print_Area": [
            f"${letters(start)}${top if start else 1}:${letters(end - 1)}${top + sheet.row_count}"
            for start, end in itertools.pairwise([0, *layout.page_starts, len(layout.widths)])
        ],
        "Print_Titles": [f"$A:${letters(sheet.id_columns - 1)}", f"${top}:${top}"],
    }


def _last_cell(sheet: Worksheet, layout: SheetLayout) -> str:
    """Return the address, such as `F20`, of the bottom right cell that a worksheet uses."""
    return f"{markup.column_letters(len(layout.widths) - 1)}{layout.heading_row + (sheet.row_count or -1)}"


def _table_range(sheet: Worksheet, layout: SheetLayout) -> str:
    return f"A{layout.heading_row}:{_last_cell(sheet, layout)}"


def _rows_above_data(sheet: Worksheet, layout: SheetLayout, styles: Styles) -> Iterator[str]:
    """Yield the XML of the rows that come before the data: the title, the lines of text and the headings."""

    def row(number: int, height: int, cells: list[tuple[str, Style]]) -> str:
        xml = "".join(
            f'<c r="{markup.column_letters(at)}{number}{text_tail(text, styles.number(style))}'
            for at, (text, style) in enumerate(cells)
        )
        return f'<row r="{number}" ht="{min(height, TALLEST_ROW)}" customHeight="1">{xml}</row>'

    wrap, width = not sheet.columns, layout.widths[0]
    lines = count_lines(sheet.title, width * 2 // 3) if wrap else 1
    size = _TITLE_SIZE if wrap else _title_size(sheet.title, layout)
    yield row(1, row_height(lines) * 4 // 3, [(sheet.title, Style(size=size, bold=True, wrap=wrap))])
    for number, line in enumerate(layout.lines, 2):
        if line.is_heading:
            height, style = 2 * LINE_HEIGHT, Style(size=_HEADING_SIZE, bold=True, vertical="bottom")
        else:
            height = row_height(count_lines(line.text, width)) if wrap else LINE_HEIGHT
            style = Style(bold=line.bold, wrap=wrap)
        yield row(number, height, [(line.text, style)])
    if sheet.columns:
        cells = [
            (column.heading, _heading_style(column_style(column, at)))
            for at, column in enumerate(sheet.columns)
        ]
        lines = max(
            count_lines(text, width - 2) for (text, _), width in zip(cells, layout.widths, strict=True)
        )
        yield row(layout.heading_row, row_height(lines) + LINE_HEIGHT // 2, cells)


def _title_size(title: str, layout: SheetLayout) -> int:
    """Return the size of a table's title, which is smaller than usual if it would run off the first printed page."""
    if not layout.page_starts:
        return _TITLE_SIZE
    fitting = markup.FONT_SIZE * sum(layout.widths[: layout.page_starts[0]]) // max(len(title), 1)
    return min(max(fitting, markup.FONT_SIZE), _TITLE_SIZE)


def _heading_style(cells: Style) -> Style:
    """Return the style of the heading of a column whose cells have the given style."""
    return replace(
        cells, number_format="General", bold=True, link=False, vertical="bottom", wrap=True, rule="dark"
    )


def _links(sheet: Worksheet, layout: SheetLayout) -> str:
    """Return the XML of a worksheet's hyperlinks to other worksheets, or "" if it has none."""
    links = "".join(
        f'<hyperlink ref="{markup.column_letters(at)}{row}" location="{markup.sheet_reference(name, "A1")}" '
        f'display="{markup.escape_xml(name)}"/>'
        for at, column in enumerate(sheet.columns)
        if column.links
        for row, name in enumerate(column.values.to_pylist(), layout.heading_row + 1)
    )
    return links and f"<hyperlinks>{links}</hyperlinks>"


def _page_setup(sheet: Worksheet) -> str:
    """Return the XML of a worksheet's page setup. Each page's header has the title and any warnings."""
    warnings = " ".join(line.text for line in sheet.lines if line.bold)
    return (
        '<pageMargins left="0.4" right="0.4" top="0.65" bottom="0.65" header="0.3" footer="0.3"/>'
        f'<pageSetup paperSize="{_A4}" fitToHeight="0" orientation="landscape"/>'
        f"<headerFooter><oddHeader>{_page_header(f'{warnings} {sheet.title}')}</oddHeader>"
        f"<oddFooter>{_page_footer()}</oddFooter></headerFooter>"
    )


def _page_header(text: str) -> str:
    """Return the XML text of a left-aligned page header."""
    return markup.escape_xml(f"&L{_printable(text)}")


def _page_footer() -> str:
    """Return the XML text of a right-aligned page footer that numbers the pages."""
    # No translation can hold a control character, so two of them keep the places of Excel's codes.
    text = _printable(_("Page {page} of {pages}", page="\1\1", pages="\2\2"))
    codes = {ord("\1"): None, ord("\2"): None}
    return markup.escape_xml("&R" + text.replace("\1\1", "&P").replace("\2\2", "&N").translate(codes))


def _printable(text: str) -> str:
    """Shorten a header or footer to Excel's limit, and double each `&`, since a single one starts a code."""
    room = max(LONGEST_LABEL - len("&L") - text.count("&"), 100)
    return shorten_label(text, room).replace("&", "&&")
