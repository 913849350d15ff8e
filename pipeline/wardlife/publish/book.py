"""Lay out worksheets with XlsxWriter, row by row, so that memory does not grow with the number of cells."""

import itertools
import tempfile
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from io import BytesIO
from pathlib import Path
from typing import Any, Self

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.utility import xl_range

from wardlife.publish.sheets import Column, Sheet

_FONT = {"font_name": "Arial", "font_size": 12}
_NARROWEST, _WIDEST_NAME, _WIDEST_PROSE = 14, 42, 100
"""Columns, in characters."""
_LINE_HEIGHT, _TALLEST_ROW = 16, 409
_UNDATED = datetime(1980, 1, 1)
"""The first day that a zip file can hold. The real time would make two runs' files differ."""


def _as_text(text: str) -> str:
    """XlsxWriter passes a string between `<r>` and `</r>` into the file as XML, unescaped."""
    return f"{text} " if text.endswith("</r>") else text


class Book:
    """Only `write_string` and `write_number` are given users' data, so no text becomes a formula or a link."""

    def __init__(self, book: Any, title: str, warnings: list[str]) -> None:
        self._book, self._title, self._warnings = book, title, warnings

    @classmethod
    @contextmanager
    def written_to(cls, path: Path, title: str, warnings: list[str]) -> Iterator[Self]:
        # The zip is made in memory, since XlsxWriter does not fail cleanly when the disk fills under one.
        # Its scratch files go beside the workbook, where those of a killed run are cleared up with the rest.
        file = BytesIO()
        with tempfile.TemporaryDirectory(dir=path.parent, ignore_cleanup_errors=True) as scratch:
            options = {"constant_memory": True, "tmpdir": scratch, "default_format_properties": {**_FONT}}
            book = xlsxwriter.Workbook(file, options)
            book.set_properties({"title": title, "created": _UNDATED})
            yield cls(book, title, warnings)
            try:
                book.close()
            except FileCreateError as error:
                raise error.args[0] from None
        path.write_bytes(file.getbuffer())

    def _format(self, **properties: object) -> Any:
        return self._book.add_format({"valign": "top", **properties})

    def _add_page(self, name: str, title: str) -> Any:
        """With its title, and then the warnings that every sheet carries."""
        page = self._book.add_worksheet(name)
        page.set_landscape()
        page.fit_to_pages(1, 0)
        page.set_row(0, 1.5 * _LINE_HEIGHT)
        page.write_string(0, 0, title, self._format(bold=True, font_size=16))
        for row, warning in enumerate(self._warnings, 1):
            page.write_string(row, 0, warning, self._format(bold=True))
        return page

    def add_cover(self, sections: dict[str, list[str]]) -> None:
        page = self._add_page("Cover", self._title)
        page.set_column(0, 0, _WIDEST_PROSE)
        page.hide_gridlines(2)
        rows = itertools.count(1 + len(self._warnings))
        for heading, paragraphs in sections.items():
            if paragraphs:
                page.set_row(row := next(rows), 2 * _LINE_HEIGHT)
                page.write_string(row, 0, heading, self._format(bold=True, font_size=14, valign="bottom"))
            for text in paragraphs:
                page.set_row(row := next(rows), _height([text], [_WIDEST_PROSE]))
                page.write_string(row, 0, _as_text(text), self._format(text_wrap=True))

    def add_figures(self, name: str, sheet: Sheet, guide: str) -> None:
        widths = [_width(column, _WIDEST_NAME) for column in sheet.columns]
        page, top, styles = self._start_table(name, sheet, [guide], widths, wrap=False)
        writers = [
            page.write_string if column.decimals is None else page.write_number for column in sheet.columns
        ]
        layout = list(zip(itertools.count(), writers, styles, sheet.columns))
        for row, values in enumerate(zip(*map(_cells, sheet.columns), strict=True), top + 1):
            for (position, write, style, column), value in zip(layout, values, strict=True):
                if value == value:  # Only NaN differs from itself.
                    write(row, position, value, style)
                else:
                    page.write_string(row, position, column.missing, style)

    def add_prose(self, name: str, sheet: Sheet, *, links: bool = False) -> None:
        """With `links`, the first column names worksheets."""
        widths = [_width(column, _WIDEST_PROSE) for column in sheet.columns]
        page, top, styles = self._start_table(name, sheet, [], widths, wrap=True)
        for row, texts in enumerate(zip(*map(_cells, sheet.columns), strict=True), top + 1):
            page.set_row(row, _height(texts, widths))
            for position, text in enumerate(texts):
                page.write_string(row, position, text, styles[position])
            if links:
                style = self._format(font_color="#1d4f91", underline=1)
                page.write_url(row, 0, f"internal:{texts[0]}!A1", style, texts[0])

    def _start_table(
        self, name: str, sheet: Sheet, guides: list[str], widths: list[int], *, wrap: bool
    ) -> tuple[Any, int, list[Any]]:
        """Write down to the headings. Returns the worksheet, their row, and each column's style."""
        page = self._add_page(name, sheet.title)
        lines = [f"This worksheet contains one table. {sheet.description}", *guides]
        for row, line in enumerate(lines, 1 + len(self._warnings)):
            page.write_string(row, 0, line)
        top = 1 + len(self._warnings) + len(lines)
        headings = [column.heading for column in sheet.columns]
        page.set_row(top, _height(headings, [width - 3 for width in widths]) + _LINE_HEIGHT / 2)
        page.repeat_rows(top)
        page.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        _mark_up_table(page, name, sheet, top)

        styles = []
        for position, (column, width) in enumerate(zip(sheet.columns, widths, strict=True)):
            layout = (
                {"align": "left", "indent": int(position > 0)}
                if column.decimals is None
                else {"align": "right"}
            )
            page.set_column(position, position, width)
            style = self._format(bold=True, text_wrap=True, valign="bottom", bottom=1, **layout)
            page.write_string(top, position, column.heading, style)
            styles.append(self._format(num_format=_number_format(column, wrap), text_wrap=wrap, **layout))
        return page, top, styles


def _mark_up_table(page: Any, name: str, sheet: Sheet, top: int) -> None:
    """Call it before the headings are written.

    XlsxWriter refuses tables when it streams rows, since it would write their headings out of turn, and it keeps
    a record of every cell in one. So a table of one row is added as if it were not streaming, and stretched.
    """
    last = len(sheet.columns) - 1
    options = {"name": f"{name}_data", "description": sheet.title, "autofilter": False, "style": None}
    page.constant_memory = False
    page.add_table(
        top, 0, top + 1, last, options | {"columns": [{"header": each.heading} for each in sheet.columns]}
    )
    page.constant_memory = True
    page.tables[-1]["range"] = xl_range(top, 0, top + len(sheet.columns[0].values), last)


def _number_format(column: Column, prose: bool) -> str:
    if column.decimals is not None:
        return f"#,##0.{'0' * column.decimals}".rstrip(".")
    # The text format keeps a name text even after someone edits it, but older Excel shows long text in it as ###.
    return "General" if prose else "@"


def _cells(column: Column) -> list[Any]:
    if column.decimals is None:
        return list(map(_as_text, column.values.fillna(column.missing).tolist()))
    return column.values.tolist()


def _width(column: Column, widest: int) -> int:
    longest = 0 if column.decimals is not None else int(column.values.str.len().fillna(0).max())
    return min(max(longest + 4, _NARROWEST), widest)


def _height(texts: Sequence[str], widths: Sequence[int]) -> float:
    """Of a row of wrapped text. LibreOffice does not work it out on opening."""
    lines = max(len(textwrap.wrap(text, width)) for text, width in zip(texts, widths, strict=True))
    return min(_LINE_HEIGHT * (lines + 0.25), _TALLEST_ROW)
