"""Write `tables.xlsx`, following the UK Government Analysis Function's guidance on statistics in spreadsheets."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from wardlife.core.flags import Flag
from wardlife.core.text import banners_in
from wardlife.publish import wording
from wardlife.publish.main_points import main_points
from wardlife.publish.method_text import method_text, published_settings
from wardlife.publish.sheets import build_sheets
from wardlife.publish.sheets.columns import FlagColumn
from wardlife.publish.sheets.pivot import TableSheet
from wardlife.publish.sheets.shorthand import (
    NOT_APPLICABLE,
    SHORTHAND,
    notes_text,
    parse_flags,
    shorthand_marks,
)
from wardlife.publish.shown import ShownIndicator
from wardlife.publish.xlsx.book import write_book
from wardlife.publish.xlsx.content import SheetColumn, TextLine, Worksheet
from wardlife.publish.xlsx.layout import WIDEST_NAME, WIDEST_PROSE, split_text
from wardlife.publish.xlsx.limits import fits_in_cell, split_long_table
from wardlife.release.results import Results

_ONE_TABLE = "This worksheet contains one table."


def write_workbook(results: Results, indicators: Sequence[ShownIndicator], path: Path) -> None:
    """Write a release's workbook: its cover, contents, notes, numbered tables and settings."""
    sheets = build_sheets(results, indicators)
    shares = [_shares_flagged(sheet) for sheet in sheets]
    used = [flag for flag in Flag if any(flag in each for each in shares)]
    numbers = {flag: number for number, flag in enumerate(used, 1)}
    tables = [
        part
        for number, (sheet, flagged) in enumerate(zip(sheets, shares, strict=True), 1)
        for part in split_long_table(_table_sheet(results, number, sheet, flagged, numbers))
    ]
    listed = [_notes(results, numbers), *tables, _settings(results)]
    banners = [TextLine(note, bold=True) for note in banners_in(results.notes)]
    every = [_cover(results), _contents(listed), *listed]
    worksheets = [replace(each, lines=[*banners, *each.lines]) for each in every]
    title, author = wording.release_title(results), results.config.publish.publisher
    write_book(worksheets, path, title=title, author=author)


def _shares_flagged(sheet: TableSheet) -> dict[Flag, float]:
    """Map each flag that occurs in a table to the share of the table's figures that have it."""
    counts: Counter[Flag] = Counter()
    total = 0
    for column in sheet.columns:
        if isinstance(column, FlagColumn):
            for each in column.values.drop_null().value_counts().to_pylist():
                counts.update(dict.fromkeys(parse_flags(each["values"]), each["counts"]))
                total += each["counts"]
    return {flag: counts[flag] / total for flag in Flag if flag in counts}


def _table_sheet(
    results: Results,
    number: int,
    sheet: TableSheet,
    flagged: Mapping[Flag, float],
    numbers: Mapping[Flag, int],
) -> Worksheet:
    """Make the worksheet of one numbered table, with its title, description and guide to shorthand.

    `flagged` has the share of figures with each flag, and `numbers` the number of each flag's note. A note that
    applies to most figures is given in full above the table.
    """
    lines = [f"{_ONE_TABLE} {sheet.description}"]
    lines += [
        f"{'Every figure has' if share == 1 else 'Most figures have'} note {numbers[flag]}: "
        f"{wording.flag_text(results, flag)}"
        for flag, share in flagged.items()
        if share > 0.5
    ]
    lines += [" ".join(_reading_guide(sheet, list(flagged)))]
    return Worksheet(
        f"Table_{number}",
        f"Table {number}: {sheet.title}, {sheet.period or wording.period_text(results)}",
        [TextLine(text) for text in lines if text],
        [_flags_as_notes(column, numbers) for column in sheet.columns],
        sheet.id_columns,
    )


def _reading_guide(sheet: TableSheet, flags: list[Flag]) -> Iterator[str]:
    """Yield the sentences above a table that explain its marks, such as `[x]`, and say where its notes are.

    They also explain any lower and upper confidence limits that look equal.
    """
    used = {column.missing for column in sheet.columns if column.values.null_count}
    used.update(shorthand_marks(flags))
    if any(
        column.decimals is None and column.values.dictionary.index(NOT_APPLICABLE).as_py() >= 0
        for column in sheet.columns
    ):
        used.add(NOT_APPLICABLE)
    if marks := [f"{mark} = {meaning}" for mark, meaning in SHORTHAND.items() if mark in used]:
        yield f"Shorthand: {', '.join(marks)}."
    limits = [
        column.values for column in sheet.columns if column.keep_with_previous and column.decimals is not None
    ]
    if any(pc.any(pc.equal(*pair)).as_py() for pair in zip(limits[::2], limits[1::2], strict=True)):
        yield "Where two limits are equal, the interval is narrower than the last digit shown."
    if flags:
        yield "Numbered notes are on the Notes worksheet."


def _flags_as_notes(column: SheetColumn, numbers: Mapping[Flag, int]) -> SheetColumn:
    """Replace the labels in a column of flags with shorthand and note numbers. Other columns are unchanged."""
    if not isinstance(column, FlagColumn):
        return column
    words = [notes_text(labels, numbers) for labels in column.values.dictionary.to_pylist()]
    values = pa.DictionaryArray.from_arrays(column.values.indices, pa.array(words, pa.string()))
    return replace(column, values=values)


def _cover(results: Results) -> Worksheet:
    """Make the cover worksheet, with the release's details, main points and method.

    A title that is too long for one cell continues in the rows below it.
    """
    sections = {
        "This release": [f"{name}: {text}" for name, text in wording.release_facts(results).items()],
        "Main points": main_points(results),
        "Reading the figures": [wording.caution_text(results)],
        **{heading: [text] for heading, text in method_text(results).items()},
    }
    lines = []
    for heading, texts in sections.items():
        if texts:
            lines += [TextLine(heading, is_heading=True), *map(TextLine, texts)]
    title = wording.release_title(results)
    first, *rest = [title] if fits_in_cell(title) else split_text(title)
    return Worksheet("Cover", first, [*map(TextLine, rest), *lines])


def _prose_sheet(
    name: str, title: str, description: str, headings: Sequence[str], rows: Sequence[Sequence[str]]
) -> Worksheet:
    """Make a worksheet whose table holds only text. Overlong text in the second column continues in further rows."""
    width = WIDEST_PROSE if len(headings) == 2 else WIDEST_NAME
    rows = [(first, part, *rest) for first, text, *rest in rows for part in split_text(text, width)]
    columns = [
        SheetColumn.of_texts(heading, texts, NOT_APPLICABLE)
        for heading, texts in zip(headings, zip(*rows, strict=True), strict=True)
    ]
    return Worksheet(name, title, [TextLine(f"{_ONE_TABLE} {description}")], columns, prose=True)


def _contents(sheets: Sequence[Worksheet]) -> Worksheet:
    """Make the Contents worksheet, which lists the given worksheets with a link to each."""
    rows = [(sheet.name, sheet.title) for sheet in sheets]
    description = "Each name links to its worksheet."
    contents = _prose_sheet("Contents", "Contents", description, ["Worksheet", "Title"], rows)
    names, titles = contents.columns
    return replace(contents, columns=[replace(names, links=True), titles])


def _notes(results: Results, numbers: Mapping[Flag, int]) -> Worksheet:
    """Make the Notes worksheet, with a numbered note for each flag in use and the notes that apply to all tables."""
    rows = [(f"note {number}", wording.flag_text(results, flag)) for flag, number in numbers.items()]
    rows += [("All tables", note) for note in (wording.caution_text(results), *wording.public_notes(results))]
    description = "The tables refer to these notes by number."
    return _prose_sheet("Notes", "Notes", description, ["Note", "Text"], rows)


def _settings(results: Results) -> Worksheet:
    """Make the Settings worksheet, which lists the value and meaning of each public configuration key."""
    description = "With the same input, these settings give the same figures."
    rows = published_settings(results)
    return _prose_sheet("Settings", "Settings used", description, ["Setting", "Value", "Meaning"], rows)
