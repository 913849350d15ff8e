"""`tables.xlsx`, to the UK Government Analysis Function's guidance on releasing statistics in spreadsheets."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from wardlife.core.flags import Flag
from wardlife.core.text import banners_in
from wardlife.indicators.results import Results
from wardlife.publish import wording
from wardlife.publish.book import Book
from wardlife.publish.method_text import method_text, settings
from wardlife.publish.sheets import SHORTHAND, Column, Sheet, notes_text, sheets_of
from wardlife.publish.shown import Indicator


def write_workbook(results: Results, indicators: Sequence[Indicator], path: Path) -> None:
    sheets = {f"Table_{n}": sheet for n, sheet in enumerate(sheets_of(results, indicators), 1)}
    columns = [column for sheet in sheets.values() for column in sheet.columns]
    flags = wording.flags_in(column.values for column in columns if column.holds_flags)
    numbers = {flag: number for number, flag in enumerate(flags, 1)}
    shorthand = "Shorthand: " + ", ".join(f"{mark} = {meaning}" for mark, meaning in SHORTHAND.items())
    guide = f"{shorthand}. Numbered notes, which give the reasons, are on the Notes worksheet."

    with Book.written_to(path, wording.title(results), list(banners_in(results.notes))) as book:
        book.add_cover(_cover(results))
        book.add_prose("Contents", _contents(sheets), links=True)
        book.add_prose("Notes", _notes(results, numbers))
        for name, sheet in sheets.items():
            title = f"{name.replace('_', ' ')}: {sheet.title}, {wording.period(results)}"
            worded = [_in_words(column, numbers) for column in sheet.columns]
            book.add_figures(name, Sheet(title, sheet.description, worded), guide)
        book.add_prose("Settings", _settings(results))


def _cover(results: Results) -> dict[str, list[str]]:
    release_facts = [f"{name}: {text}" for name, text in wording.release_facts(results).items()]
    sections = {
        "This release": release_facts,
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
