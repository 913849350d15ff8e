"""`tables.xlsx`, to the UK Government Analysis Function's guidance on releasing statistics in spreadsheets."""

import itertools
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd
import xlsxwriter

from wardlife.flags import Flag
from wardlife.publish import wording
from wardlife.publish.indicators import Indicator
from wardlife.publish.method import method_text, settings
from wardlife.publish.sheets import SHORTHAND, Column, Sheet, notes_text, sheets_of
from wardlife.results import Results
from wardlife.stages import SIMULATED

_FONT = {"font_name": "Arial", "font_size": 12}
_NARROWEST, _WIDEST_NAME, _WIDEST_PROSE = 14, 42, 100
"""Columns, in characters."""
_LINE_HEIGHT, _TALLEST_ROW = 16, 409
_UNDATED = datetime(1980, 1, 1)
"""The first day that a zip file can hold. The real time would make two runs' files differ."""


def write_workbook(results: Results, indicators: Sequence[Indicator], path: Path) -> None:
    sheets = {f"Table_{n}": sheet for n, sheet in enumerate(sheets_of(results, indicators), 1)}
    columns = [column for sheet in sheets.values() for column in sheet.columns]
    flags = wording.flags_in(column.values for column in columns if column.holds_flags)
    numbers = {flag: number for number, flag in enumerate(flags, 1)}
    shorthand = "Shorthand: " + ", ".join(f"{mark} = {meaning}" for mark, meaning in SHORTHAND.items())
    guide = f"{shorthand}. Numbered notes, which give the reasons, are on the Notes worksheet."

    # In memory first: XlsxWriter does not fail cleanly when the disk is full.
    file = BytesIO()
    book = _Book(file, wording.title(results), [SIMULATED] * results.config.input.simulated)
    book.add_cover(_cover(results))
    book.add_prose("Contents", _contents(sheets), links=True)
    book.add_prose("Notes", _notes(results, numbers))
    for name, sheet in sheets.items():
        title = f"{name.replace('_', ' ')}: {sheet.title}, {wording.period(results)}"
        worded = [_in_words(column, numbers) for column in sheet.columns]
        book.add_figures(name, Sheet(title, sheet.description, worded), guide)
    book.add_prose("Settings", _settings(results))
    book.close()
    path.write_bytes(file.getbuffer())


def _cover(results: Results) -> dict[str, list[str]]:
    edition = [f"{name}: {text}" for name, text in wording.edition(results).items()]
    sections = {
        "This release": edition,
        "Main points": wording.main_points(results),
        "Reading the figures": [wording.CAUTION],
    }
    return sections | {heading: [text] for heading, text in method_text(results).items()}


def _prose(title: str, description: str, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Sheet:
    frame = pd.DataFrame(rows, columns=headings, dtype="str")
    return Sheet(title, description, [Column(heading, frame[heading]) for heading in headings])


def _contents(sheets: dict[str, Sheet]) -> Sheet:
    titles = {
        "Notes": "Notes",
        **{name: sheet.title for name, sheet in sheets.items()},
        "Settings": "Settings used",
    }
    return _prose(
        "Contents", "Each name links to its worksheet.", ["Worksheet", "Title"], list(titles.items())
    )


def _notes(results: Results, numbers: dict[Flag, int]) -> Sheet:
    rows = [(f"note {number}", flag.description) for flag, number in numbers.items()]
    rows += [("All tables", note) for note in (wording.CAUTION, *results.notes)]
    return _prose("Notes", "The tables refer to these notes by number.", ["Note", "Text"], rows)


def _settings(results: Results) -> Sheet:
    description = "With the same input, these settings give the same figures."
    return _prose("Settings used", description, ["Setting", "Value", "Meaning"], settings(results))


def _in_words(column: Column, numbers: dict[Flag, int]) -> Column:
    if not column.holds_flags:
        return column
    words = {labels: notes_text(labels, numbers) for labels in column.values.unique()}
    return replace(column, values=column.values.map(words))


def _as_text(text: str) -> str:
    """XlsxWriter passes a string between `<r>` and `</r>` into the file as XML, unescaped."""
    return f"{text} " if text.endswith("</r>") else text


class _Book:
    """Only `write_string` and `write_number` are given users' data, so no text becomes a formula or a link."""

    def __init__(self, file: BinaryIO, title: str, warnings: list[str]) -> None:
        options = {"in_memory": True, "default_format_properties": _FONT}
        self._book = xlsxwriter.Workbook(file, options)
        self._book.set_properties({"title": title, "created": _UNDATED})
        self._title, self._warnings = title, warnings

    def close(self) -> None:
        self._book.close()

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
        self._add_table(name, sheet, [guide], [_width(column, _WIDEST_NAME) for column in sheet.columns])

    def add_prose(self, name: str, sheet: Sheet, *, links: bool = False) -> None:
        """With `links`, the first column names worksheets."""
        widths = [_width(column, _WIDEST_PROSE) for column in sheet.columns]
        page, top = self._add_table(name, sheet, [], widths, wrap=True)
        for row, texts in enumerate(zip(*(column.values for column in sheet.columns), strict=True), top + 1):
            page.set_row(row, _height(texts, widths))
            if links:
                style = self._format(font_color="#1d4f91", underline=1)
                page.write_url(row, 0, f"internal:{texts[0]}!A1", style, texts[0])

    def _add_table(
        self, name: str, sheet: Sheet, guides: list[str], widths: list[int], *, wrap: bool = False
    ) -> tuple[Any, int]:
        """Returns the worksheet, and the row of the headings."""
        page = self._add_page(name, sheet.title)
        lines = [f"This worksheet contains one table. {sheet.description}", *guides]
        for row, line in enumerate(lines, 1 + len(self._warnings)):
            page.write_string(row, 0, line)
        top = 1 + len(self._warnings) + len(lines)
        headings = [column.heading for column in sheet.columns]
        page.set_row(top, _height(headings, [width - 3 for width in widths]) + _LINE_HEIGHT / 2)
        page.repeat_rows(top)

        headers = []
        for position, (column, width) in enumerate(zip(sheet.columns, widths, strict=True)):
            layout = (
                {"align": "left", "indent": int(position > 0)}
                if column.decimals is None
                else {"align": "right"}
            )
            style = self._format(bold=True, text_wrap=True, valign="bottom", bottom=1, **layout)
            headers.append({"header": column.heading, "header_format": style})
            page.set_column(position, position, width)
            style = self._format(num_format=_number_format(column, wrap), text_wrap=wrap, **layout)
            _write_column(page, top + 1, position, column, style)
        options = {"name": f"{name}_data", "description": sheet.title, "autofilter": False, "style": None}
        page.add_table(
            top, 0, top + len(sheet.columns[0].values), len(headers) - 1, options | {"columns": headers}
        )
        page.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        return page, top


def _number_format(column: Column, prose: bool) -> str:
    if column.decimals is not None:
        return f"#,##0.{'0' * column.decimals}".rstrip(".")
    # The text format keeps a name text even after someone edits it, but older Excel shows long text in it as ###.
    return "General" if prose else "@"


def _write_column(page: Any, top: int, position: int, column: Column, style: Any) -> None:
    if column.decimals is None:
        write, values = page.write_string, list(map(_as_text, column.values.fillna(column.missing).tolist()))
    else:
        write, values = page.write_number, column.values.tolist()
    for row, value in enumerate(values, top):
        if value == value:  # Only NaN differs from itself.
            write(row, position, value, style)
        else:
            page.write_string(row, position, column.missing, style)


def _width(column: Column, widest: int) -> int:
    longest = 0 if column.decimals is not None else int(column.values.str.len().fillna(0).max())
    return min(max(longest + 4, _NARROWEST), widest)


def _height(texts: Sequence[str], widths: Sequence[int]) -> float:
    """Of a row of wrapped text. LibreOffice does not work it out on opening."""
    lines = max(len(textwrap.wrap(text, width)) for text, width in zip(texts, widths, strict=True))
    return min(_LINE_HEIGHT * (lines + 0.25), _TALLEST_ROW)
