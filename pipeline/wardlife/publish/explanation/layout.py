"""Lay out the worksheets of a working from the top down: paragraphs, tables and labelled values.

Each cell that is written is returned as a `Formula` that refers to it, for use in later formulas.
"""

import io
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell

from wardlife.publish.explanation.formulas import Formula, Operand, as_formula
from wardlife.publish.xlsx.limits import shorten_label

DIGEST_PLACEHOLDER = "digest to be filled in"
"""The value of a property of the workbook, until `saving` puts the digest of the finished file there."""
CONFIDENTIAL = "Confidential: this workbook holds counts of deaths that are not for publication."
COUNT, YEARS, RATE, PLAIN, SMALL = "#,##0.00", "0.0000", "0.000000", "General", "0.000E+00"
"""The number formats. They affect only what is displayed."""

_LONGEST_TEXT, _LINE_HEIGHT, _TALLEST_ROW, _A4 = 4000, 13, 409, 9
_USUAL = {"font_name": "Arial", "font_size": 10, "text_wrap": True, "valign": "top"}
_RULED = {"bottom": 1, "bottom_color": "#D9D9D9"}
_SHADED = {"bg_color": "#E4E9F0", "left": 1, "left_color": "#8C96A5"}
_STYLES: dict[str, dict[str, Any]] = {
    "text": {},
    "banner": {"bold": True, "font_color": "#FFFFFF", "bg_color": "#9C1C1C"},
    "title": {"bold": True, "font_size": 14},
    "section": {"bold": True, "font_size": 12},
    "heading": _SHADED | {"bold": True, "valign": "bottom"},
    "symbol": _SHADED | {"italic": True, "bottom": 1},
    "cell": _RULED,
    "entry": _RULED | {"indent": 1},
    "note": _RULED | {"italic": True, "indent": 1},
    "result": _RULED | {"bold": True, "bg_color": "#FFF4CC"},
}
_STORED_COLOUR = "#0033CC"


class Book:
    """A workbook that is built in memory, so that no confidential count reaches a temporary file."""

    def __init__(self, subject: str, banners: Sequence[str]) -> None:
        """Start a workbook whose every worksheet names the `subject`, under the warnings in `banners`."""
        self.subject, self.banners = subject, (CONFIDENTIAL, *banners)
        self._content = io.BytesIO()
        self.workbook = Workbook(self._content, {"in_memory": True})
        self.workbook.set_properties({"title": "The working of life expectancy", "author": "wardlife"})
        self.workbook.set_custom_property("wardlife explain", DIGEST_PLACEHOLDER)
        self.contents: dict[str, str] = {}
        """The title of each worksheet so far, by its name."""
        self._formats: dict[tuple[Any, ...], Any] = {}

    def format(self, style: str, **changes: Any) -> Any:
        """Return the XlsxWriter format of a named style, with any changes."""
        if (key := (style, *changes.items())) not in self._formats:
            self._formats[key] = self.workbook.add_format(_USUAL | _STYLES[style] | changes)
        return self._formats[key]

    def named(self, name: str, cell: Formula) -> Formula:
        """Give a cell a name, and return the formula that refers to it by that name."""
        self.workbook.define_name(name, f"={cell.text}")
        return Formula(name, cell.value)

    def finish(self) -> bytes:
        """Close the workbook and return the content of its file."""
        self.workbook.close()
        return self._content.getvalue()


class Sheet:
    """One worksheet, which is printed one page wide. `row` is the next free row."""

    def __init__(
        self, book: Book, name: str, title: str, *notes: str, widths: Sequence[int] = (14,) * 11
    ) -> None:
        """Add a worksheet that starts with the banners, a title and notes. `widths` are its columns', in characters."""
        self.book, self.widths, self.row = book, widths, 0
        self._prefix = f"'{name}'!"
        self._heights: dict[int, float] = {}
        self._page_starts: list[int] = []
        self.worksheet = sheet = book.workbook.add_worksheet(name)
        book.contents[name] = title
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.set_paper(_A4)
        sheet.fit_to_pages(1, 0)
        sheet.set_margins(left=0.5, right=0.5, top=0.5, bottom=0.6)
        sheet.set_footer("&L&F&C&A&RPage &P of &N")
        sheet.ignore_errors(dict.fromkeys(("number_stored_as_text", "formula_range"), "A1:XFD1048576"))
        for banner in book.banners:
            self.paragraph(banner, "banner")
        self.paragraph(title, "title")
        self.paragraph(book.subject)
        sheet.repeat_rows(0, self.row - 1)
        for note in notes:
            self.paragraph(note)

    def paragraph(self, text: str, style: str = "text") -> None:
        """Add a text across the whole width."""
        self.write(self.row, 0, text, style, across=len(self.widths))
        self.row += 1

    def section(self, heading: str, *, own_page: bool = False) -> None:
        """Start a section. Of those with `own_page`, all but the first start a new printed page."""
        self.row += 1
        if own_page:
            self._page_starts.append(self.row)
            self.worksheet.set_h_pagebreaks(self._page_starts[1:])
        self.paragraph(heading, "section")

    def table(self, rows: int) -> "Table":
        """Reserve the space for a table of this many rows. Its columns may be added at any time."""
        table = Table(self, self.row, rows)
        self.row = table.first_row + rows + 1
        return table

    def value(
        self, label: str, content: Operand, note: str = "", number_format: str = YEARS, style: str = "cell"
    ) -> Formula:
        """Add a row with a label, one value and a note on it, and return the value's cell."""
        self.write(self.row, 0, label, style, across=4)
        cell = self.write(self.row, 4, content, style, number_format=number_format, align="right")
        self.write(self.row, 5, note, "note", across=len(self.widths) - 5)
        self.row += 1
        return cell

    def entry(self, *texts: tuple[str, int], style: str = "entry") -> None:
        """Add a row of texts, each with the number of columns that it spans. The last takes all that remain."""
        column = 0
        for position, (text, across) in enumerate(texts, 1):
            across = len(self.widths) - column if position == len(texts) else across
            self.write(self.row, column, text, style, across=across)
            column += across
        self.row += 1

    def write(
        self,
        row: int,
        column: int,
        content: Operand,
        style: str,
        *,
        across: int = 1,
        number_format: str = PLAIN,
        align: str = "left",
    ) -> Formula:
        """Write a formula, a number or a text, and return a reference to its cell. A text is never interpreted."""
        colour = {} if isinstance(content, Formula | str) else {"font_color": _STORED_COLOUR}
        look = self.book.format(style, num_format=number_format, align=align, **colour)
        if across > 1:
            self.worksheet.merge_range(row, column, row, column + across - 1, "", look)
        value = as_formula(content).value
        if isinstance(content, Formula):
            stored = value if isinstance(value, str) else float(value) if np.isfinite(value) else "#NUM!"
            self.worksheet.write_formula(row, column, content.text.replace(self._prefix, ""), look, stored)
        elif isinstance(content, str):
            self._write_text(row, column, content, look)
            self._fit_row(row, content, sum(self.widths[column : column + across]), _STYLES[style])
        else:
            self.worksheet.write_number(row, column, value, look)
        return Formula(self._prefix + xl_rowcol_to_cell(row, column, True, True), value)

    def range(self, rows: range, columns: range, values: Any) -> Formula:
        """Return a reference to a block of cells that hold these values."""
        return Formula(self._prefix + xl_range_abs(rows[0], columns[0], rows[-1], columns[-1]), values)

    def _write_text(self, row: int, column: int, text: str, look: Any) -> None:
        text = shorten_label(text.encode(errors="backslashreplace").decode(), _LONGEST_TEXT)
        if text.startswith("<r>"):  # XlsxWriter would take it for its own markup, unless it is in pieces.
            self.worksheet.write_rich_string(row, column, text[0], text[1], text[2:], look)
        else:
            self.worksheet.write_string(row, column, text, look)

    def _fit_row(self, row: int, text: str, width: int, style: Mapping[str, Any]) -> None:
        """Make a row tall enough for a wrapped text. Spreadsheet programs do not do so for merged cells."""
        scale = style.get("font_size", 10) / 10
        characters = int(width / scale * (1 if style.get("bold") else 1.08))
        lines = max(len(textwrap.wrap(text, max(characters, 1))), 1)
        height = min(lines * _LINE_HEIGHT * scale + 1, _TALLEST_ROW)
        if height > self._heights.get(row, 0):
            self._heights[row] = height
            self.worksheet.set_row(row, height)


class Table:
    """A table that is filled a column at a time. Under each heading is the column's symbol or formula."""

    def __init__(self, sheet: Sheet, top: int, rows: int) -> None:
        self.sheet, self.top, self.first_row, self.rows = sheet, top, top + 2, rows
        self.width = 0

    def keep_headings_in_view(self) -> None:
        """Keep the headings, and all above them, on the screen while scrolling and on every printed page."""
        self.sheet.worksheet.freeze_panes(self.first_row, 0)
        self.sheet.worksheet.repeat_rows(0, self.first_row - 1)

    def labels(self, heading: str, cells: Iterable[Operand]) -> "Column":
        """Add a column that says what each row is."""
        return self.add(heading, "", cells, PLAIN, align="left")

    def add(
        self,
        heading: str,
        symbol: str,
        cells: Iterable[Operand] | Mapping[int, Operand],
        number_format: str = RATE,
        align: str = "right",
    ) -> "Column":
        """Add a column. `cells` fills it from the top or, if it is a mapping, only in the rows that it names."""
        self.sheet.write(self.top, self.width, heading, "heading", align=align)
        self.sheet.write(self.top + 1, self.width, symbol, "symbol", align=align)
        column = Column(self, self.width, number_format, align)
        self.width += 1
        for row in range(self.rows):
            self.sheet.worksheet.write_blank(
                self.first_row + row, column.position, None, self.sheet.book.format("cell")
            )
        for row, content in cells.items() if isinstance(cells, Mapping) else enumerate(cells):
            column.put(row, content)
        return column


class Column:
    """One column of a table. Indexing gives a reference to one cell, and `span` to several."""

    def __init__(self, table: Table, position: int, number_format: str, align: str) -> None:
        self.table, self.position = table, position
        self._number_format, self._align = number_format, align
        self.cells: dict[int, Formula] = {}

    def __getitem__(self, row: int) -> Formula:
        return self.cells[row + self.table.rows if row < 0 else row]

    def put(self, row: int, content: Operand) -> None:
        """Fill one cell, which is counted from the table's first row."""
        self.cells[row] = self.table.sheet.write(
            self.table.first_row + row,
            self.position,
            content,
            "cell",
            number_format=self._number_format,
            align=self._align,
        )

    def span(self, start: int = 0, stop: int | None = None) -> Formula:
        """Return a reference to the rows that `[start:stop]` would select, or 0 if there are none."""
        rows, first = range(self.table.rows)[start:stop], self.table.first_row
        if not rows:
            return as_formula(0)
        values = np.array([self.cells[row].value if row in self.cells else 0.0 for row in rows])
        return self.table.sheet.range(
            range(first + rows.start, first + rows.stop), range(self.position, self.position + 1), values
        )
