"""`tables.xlsx`, to the UK Government Analysis Function's guidance on releasing statistics in spreadsheets."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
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
_LINE_HEIGHT = 16
_UNDATED = datetime(1980, 1, 1)
"""The first day that a zip file can hold. The real time would make two runs' files differ."""


def write_workbook(results: Results, indicators: Sequence[Indicator], path: Path) -> None:
    sheets = {f"Table_{n}": sheet for n, sheet in enumerate(sheets_of(results, indicators), 1)}
    columns = [column for sheet in sheets.values() for column in sheet.columns]
    flags = wording.flags_in(column.values for column in columns if column.holds_flags)
    numbers = {flag: number for number, flag in enumerate(flags, 1)}
    shorthand = "Shorthand: " + ", ".join(f"{mark} = {meaning}" for mark, meaning in SHORTHAND.items())
    guide = f"{shorthand}. Numbered notes, which give the reasons, are on the Notes worksheet."

    with path.open("wb") as file:
        book = _Book(file, wording.title(results), [SIMULATED] * results.config.input.simulated)
        book.add_cover(_cover(results))
        book.add_table("Contents", _contents(sheets), links=True)
        book.add_table("Notes", _notes(results, numbers))
        for name, sheet in sheets.items():
            title = f"{name.replace('_', ' ')}: {sheet.title}, {wording.period(results)}"
            worded = [_in_words(column, numbers) for column in sheet.columns]
            book.add_table(name, Sheet(title, sheet.description, worded), guide)
        book.add_table("Settings", _settings(results))
        book.close()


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

    def add_cover(self, sections: dict[str, list[str]]) -> None:
        page = self._book.add_worksheet("Cover")
        page.set_column(0, 0, _WIDEST_PROSE + 10)
        page.hide_gridlines(2)
        page.fit_to_pages(1, 0)
        lines: list[tuple[str, dict[str, object]]] = [(self._title, {"bold": True, "font_size": 16})]
        lines += [(warning, {"bold": True}) for warning in self._warnings]
        for heading, paragraphs in sections.items():
            if paragraphs:
                page.set_row(len(lines), 2 * _LINE_HEIGHT)
                lines.append((heading, {"bold": True, "font_size": 14, "valign": "bottom"}))
            lines += [(paragraph, {}) for paragraph in paragraphs]
        for row, (text, style) in enumerate(lines):
            page.write_string(row, 0, _as_text(text), self._format(text_wrap=True, **style))

    def add_table(self, name: str, sheet: Sheet, guide: str = "", *, links: bool = False) -> None:
        """A sheet with a `guide` to its shorthand holds figures; any other holds prose."""
        page = self._book.add_worksheet(name)
        page.write_string(0, 0, sheet.title, self._format(bold=True, font_size=16))
        lines = [
            *self._warnings,
            f"This worksheet contains one table. {sheet.description}",
            *filter(None, [guide]),
        ]
        for row, line in enumerate(lines, 1):
            page.write_string(row, 0, line, self._format(bold=line in self._warnings))

        top, headers, heading_lines = len(lines) + 1, [], 1
        for position, column in enumerate(sheet.columns):
            align = "left" if column.decimals is None else "right"
            style = self._format(bold=True, text_wrap=True, align=align, valign="bottom", bottom=1)
            headers.append({"header": column.heading, "header_format": style})
            width = _width(column, _WIDEST_NAME if guide else _WIDEST_PROSE)
            page.set_column(position, position, width)
            heading_lines = max(heading_lines, math.ceil(1.3 * len(column.heading) / width))
        page.set_row(top, _LINE_HEIGHT * (heading_lines + 0.5))
        last = top + len(sheet.columns[0].values)
        options = {"name": f"{name}_data", "columns": headers, "autofilter": False, "style": None}
        page.add_table(top, 0, last, len(headers) - 1, options | {"description": sheet.title})

        for position, column in enumerate(sheet.columns):
            self._write_column(page, top + 1, position, column, wrap=not guide)
        if links:
            style = self._format(font_color="#1d4f91", underline=1)
            for row, target in enumerate(sheet.columns[0].values, top + 1):
                page.write_url(row, 0, f"internal:{target}!A1", style, target)
        page.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        page.set_landscape()
        page.fit_to_pages(1, 0)
        page.repeat_rows(top)

    def _write_column(self, page: Any, top: int, position: int, column: Column, *, wrap: bool) -> None:
        if column.decimals is None:
            # The text format keeps a cell text even after someone edits it.
            style = self._format(text_wrap=True) if wrap else self._format(num_format="@")
            write, values = page.write_string, column.values.fillna(column.missing).tolist()
            values = list(map(_as_text, values))
        else:
            style = self._format(num_format=f"#,##0.{'0' * column.decimals}".rstrip("."), align="right")
            write, values = page.write_number, column.values.tolist()
        for row, value in enumerate(values, top):
            if value == value:  # Only NaN differs from itself.
                write(row, position, value, style)
            else:
                page.write_string(row, position, column.missing, style)


def _width(column: Column, widest: int) -> float:
    longest = 0 if column.decimals is not None else column.values.str.len().fillna(0).max()
    return min(max(longest + 3, _NARROWEST), widest)
