"""One worksheet as XML. The standard fixes the order of its elements, and Excel holds a file to it."""

from collections.abc import Iterator
from dataclasses import replace

from wardlife.publish.xlsx.cells import style_of, table_rows, text_tail
from wardlife.publish.xlsx.content import Worksheet
from wardlife.publish.xlsx.layout import LINE_HEIGHT, TALLEST_ROW, Layout, height_of, lines_of
from wardlife.publish.xlsx.limits import LONGEST_LABEL, shortened
from wardlife.publish.xlsx.markup import (
    DECLARATION,
    NAMESPACE,
    RELATIONSHIPS,
    Style,
    Styles,
    escaped,
    letters,
    listing,
)

_A4 = 9
_TITLE_SIZE, _HEADING_SIZE = 16, 14


def worksheet_xml(sheet: Worksheet, layout: Layout, styles: Styles, *, selected: bool) -> Iterator[bytes]:
    widths = "".join(
        f'<col min="{at}" max="{at}" width="{width}" customWidth="1"/>'
        for at, width in enumerate(layout.widths, 1)
    )
    yield (
        f'{DECLARATION}<worksheet {NAMESPACE} xmlns:r="{RELATIONSHIPS}">'
        f'<sheetPr><pageSetUpPr fitToPage="{not layout.page_starts:d}"/></sheetPr>'
        f'<dimension ref="A1:{_last_cell(sheet, layout)}"/>'
        f'<sheetViews><sheetView showGridLines="{bool(sheet.columns):d}" tabSelected="{selected:d}" '
        'workbookViewId="0"/></sheetViews>'
        f'<sheetFormatPr defaultRowHeight="{LINE_HEIGHT}" customHeight="1"/>'
        f"<cols>{widths}</cols><sheetData>{''.join(_rows_above(sheet, layout, styles))}"
    ).encode()
    if sheet.columns:
        yield from table_rows(sheet.columns, layout.widths, layout.heading_row + 1, styles)
    ending = (
        f'<ignoredErrors><ignoredError sqref="{_table_range(sheet, layout)}" numberStoredAsText="1"/></ignoredErrors>'
        '<tableParts count="1"><tablePart r:id="rId1"/></tableParts>'
    ) * bool(sheet.columns)
    yield f"</sheetData>{_links(sheet, layout)}{_printing(sheet, layout)}{ending}</worksheet>".encode()


def table_xml(sheet: Worksheet, layout: Layout, number: int) -> str:
    """What lets a screen reader find the table and say its headings."""
    headings = [
        f'<tableColumn id="{at}" name="{escaped(column.heading)}"/>'
        for at, column in enumerate(sheet.columns, 1)
    ]
    return (
        f'<table {NAMESPACE} id="{number}" name="{sheet.name}_data" displayName="{sheet.name}_data" '
        f'ref="{_table_range(sheet, layout)}" totalsRowShown="0">{listing("tableColumns", headings)}'
        '<tableStyleInfo showFirstColumn="0" showLastColumn="0" showRowStripes="1" showColumnStripes="0"/>'
        '<extLst><ext uri="{504A1905-F514-4f6f-8877-14C23A59335A}" '
        'xmlns:x14="http://schemas.microsoft.com/office/spreadsheetml/2009/9/main">'
        f'<x14:table altTextSummary="{escaped(shortened(sheet.title))}"/></ext></extLst></table>'
    )


def print_ranges(sheet: Worksheet, layout: Layout) -> dict[str, list[str]]:
    """What every page repeats, and what is printed.

    The text above a table would be repeated in scraps with its first columns, so then has a page of its own.
    """
    top, last = layout.heading_row, letters(len(layout.widths) - 1)
    if not sheet.columns:
        return {}
    if not layout.page_starts:
        return {"Print_Titles": [f"${top}:${top}"]}
    return {
        "Print_Area": [
            f"$A$1:${letters(layout.page_starts[0] - 1)}${top - 1}",
            f"$A${top}:${last}${top + sheet.row_count}",
        ],
        "Print_Titles": [f"$A:${letters(sheet.naming - 1)}", f"${top}:${top}"],
    }


def _last_cell(sheet: Worksheet, layout: Layout) -> str:
    return f"{letters(len(layout.widths) - 1)}{layout.heading_row + (sheet.row_count or -1)}"


def _table_range(sheet: Worksheet, layout: Layout) -> str:
    return f"A{layout.heading_row}:{_last_cell(sheet, layout)}"


def _rows_above(sheet: Worksheet, layout: Layout, styles: Styles) -> Iterator[str]:
    def row(number: int, height: int, cells: list[tuple[str, Style]]) -> str:
        xml = "".join(
            f'<c r="{letters(at)}{number}{text_tail(text, styles.number(style))}'
            for at, (text, style) in enumerate(cells)
        )
        return f'<row r="{number}" ht="{min(height, TALLEST_ROW)}" customHeight="1">{xml}</row>'

    wrap, width = not sheet.columns, layout.widths[0]
    lines = lines_of(sheet.title, width * 2 // 3) if wrap else 1
    yield row(1, height_of(lines) * 4 // 3, [(sheet.title, Style(size=_TITLE_SIZE, bold=True, wrap=wrap))])
    for number, line in enumerate(layout.lines, 2):
        if line.is_heading:
            yield row(
                number,
                2 * LINE_HEIGHT,
                [(line.text, Style(size=_HEADING_SIZE, bold=True, vertical="bottom"))],
            )
        else:
            height = height_of(lines_of(line.text, width)) if wrap else LINE_HEIGHT
            yield row(number, height, [(line.text, Style(bold=line.bold, wrap=wrap))])
    if sheet.columns:
        cells = [(column.heading, _over(style_of(column, at))) for at, column in enumerate(sheet.columns)]
        lines = max(lines_of(text, width - 2) for (text, _), width in zip(cells, layout.widths, strict=True))
        yield row(layout.heading_row, height_of(lines) + LINE_HEIGHT // 2, cells)


def _over(cells: Style) -> Style:
    """The style of their heading."""
    return replace(
        cells, number_format="General", bold=True, link=False, vertical="bottom", wrap=True, rule="dark"
    )


def _links(sheet: Worksheet, layout: Layout) -> str:
    links = "".join(
        f'<hyperlink ref="{letters(at)}{row}" location="{name}!A1" display="{name}"/>'
        for at, column in enumerate(sheet.columns)
        if column.links
        for row, name in enumerate(map(escaped, column.values.to_pylist()), layout.heading_row + 1)
    )
    return links and f"<hyperlinks>{links}</hyperlinks>"


def _printing(sheet: Worksheet, layout: Layout) -> str:
    """A wide table goes on over further pages, and not into smaller type. Each page has the title and warnings."""
    size = f'scale="{layout.scale}"' if layout.page_starts else 'fitToHeight="0"'
    breaks = "".join(f'<brk id="{start}" max="1048575" man="1"/>' for start in layout.page_starts)
    count = len(layout.page_starts)
    warnings = " ".join(line.text for line in sheet.lines if line.bold)
    return (
        '<pageMargins left="0.4" right="0.4" top="0.65" bottom="0.65" header="0.3" footer="0.3"/>'
        f'<pageSetup paperSize="{_A4}" {size} pageOrder="overThenDown" orientation="landscape"/>'
        f"<headerFooter><oddHeader>{_margin(f'{warnings} {sheet.title}')}</oddHeader>"
        "<oddFooter>&amp;RPage &amp;P of &amp;N</oddFooter></headerFooter>"
    ) + (breaks and f'<colBreaks count="{count}" manualBreakCount="{count}">{breaks}</colBreaks>')


def _margin(text: str) -> str:
    """In a page's header, `&` starts a code unless it is doubled."""
    return escaped(
        "&L" + shortened(text, max(LONGEST_LABEL - len("&L") - text.count("&"), 100)).replace("&", "&&")
    )
