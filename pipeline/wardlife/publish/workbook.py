"""`tables.xlsx`, to the UK Government Analysis Function's guidance on releasing statistics in spreadsheets."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from wardlife.core.flags import Flag
from wardlife.core.text import banners_in
from wardlife.indicators.results import Results
from wardlife.publish import wording
from wardlife.publish.main_points import main_points
from wardlife.publish.method_text import method_text, settings
from wardlife.publish.sheets import sheets_of
from wardlife.publish.sheets.columns import FlagColumn
from wardlife.publish.sheets.grid import Sheet
from wardlife.publish.sheets.shorthand import NOT_APPLICABLE, SHORTHAND, flags_named, marks_of, notes_text
from wardlife.publish.shown import Indicator
from wardlife.publish.xlsx.book import write_book
from wardlife.publish.xlsx.content import Column, Line, Worksheet
from wardlife.publish.xlsx.layout import WIDEST_NAME, WIDEST_PROSE, paragraphs
from wardlife.publish.xlsx.limits import fits_in_cell, in_parts

_ONE_TABLE = "This worksheet contains one table."


def write_workbook(results: Results, indicators: Sequence[Indicator], path: Path) -> None:
    sheets = sheets_of(results, indicators)
    shares = [_shares_flagged(sheet) for sheet in sheets]
    used = [flag for flag in Flag if any(flag in each for each in shares)]
    numbers = {flag: number for number, flag in enumerate(used, 1)}
    tables = [
        part
        for number, (sheet, flagged) in enumerate(zip(sheets, shares, strict=True), 1)
        for part in in_parts(_table(results, number, sheet, flagged, numbers))
    ]
    listed = [_notes(results, numbers), *tables, _settings(results)]
    banners = [Line(note, bold=True) for note in banners_in(results.notes)]
    worksheets = [
        replace(each, lines=[*banners, *each.lines]) for each in (_cover(results), _contents(listed), *listed)
    ]
    write_book(worksheets, path, title=wording.title(results), author=results.config.publish.publisher)


def _shares_flagged(sheet: Sheet) -> dict[Flag, float]:
    """Of the sheet's figures, for each flag that any has."""
    counts: Counter[Flag] = Counter()
    total = 0
    for column in sheet.columns:
        if isinstance(column, FlagColumn):
            for each in column.values.drop_null().value_counts().to_pylist():
                counts.update(dict.fromkeys(flags_named(each["values"]), each["counts"]))
                total += each["counts"]
    return {flag: counts[flag] / total for flag in Flag if flag in counts}


def _table(
    results: Results, number: int, sheet: Sheet, flagged: Mapping[Flag, float], numbers: Mapping[Flag, int]
) -> Worksheet:
    """A note that most rows have is given in full above them."""
    lines = [f"{_ONE_TABLE} {sheet.description}"]
    lines += [
        f"{'Every figure has' if share == 1 else 'Most figures have'} note {numbers[flag]}: "
        f"{wording.flag_text(results, flag)}"
        for flag, share in flagged.items()
        if share > 0.5
    ]
    lines += [" ".join(_guide(sheet, list(flagged)))]
    return Worksheet(
        f"Table_{number}",
        f"Table {number}: {sheet.title}, {sheet.period or wording.period(results)}",
        [Line(text) for text in lines if text],
        [_in_words(column, numbers) for column in sheet.columns],
        sheet.naming,
    )


def _guide(sheet: Sheet, flags: list[Flag]) -> Iterator[str]:
    used = {*marks_of(flags), *(column.missing for column in sheet.columns if column.values.null_count)}
    if any(
        column.decimals is None and column.values.dictionary.index(NOT_APPLICABLE).as_py() >= 0
        for column in sheet.columns
    ):
        used.add(NOT_APPLICABLE)
    if marks := [f"{mark} = {meaning}" for mark, meaning in SHORTHAND.items() if mark in used]:
        yield f"Shorthand: {', '.join(marks)}."
    limits = [column.values for column in sheet.columns if column.follows and column.decimals is not None]
    if any(pc.any(pc.equal(*pair)).as_py() for pair in zip(limits[::2], limits[1::2], strict=True)):
        yield "Where two limits are equal, the interval is narrower than the last digit shown."
    if flags:
        yield "Numbered notes are on the Notes worksheet."


def _in_words(column: Column, numbers: Mapping[Flag, int]) -> Column:
    if not isinstance(column, FlagColumn):
        return column
    words = pa.array(
        [notes_text(labels, numbers) for labels in column.values.dictionary.to_pylist()], pa.string()
    )
    return replace(column, values=pa.DictionaryArray.from_arrays(column.values.indices, words))


def _cover(results: Results) -> Worksheet:
    sections = {
        "This release": [f"{name}: {text}" for name, text in wording.release_facts(results).items()],
        "Main points": main_points(results),
        "Reading the figures": [wording.caution(results)],
        **{heading: [text] for heading, text in method_text(results).items()},
    }
    lines = [
        line
        for heading, texts in sections.items()
        if texts
        for line in (Line(heading, is_heading=True), *map(Line, texts))
    ]
    title = wording.title(results)
    first, *rest = [title] if fits_in_cell(title) else paragraphs(title)
    return Worksheet("Cover", first, [*map(Line, rest), *lines])


def _prose(
    name: str, title: str, description: str, headings: Sequence[str], rows: Sequence[Sequence[str]]
) -> Worksheet:
    """A second column that is too long for a row goes on in the next."""
    width = WIDEST_PROSE if len(headings) == 2 else WIDEST_NAME
    rows = [(first, part, *rest) for first, text, *rest in rows for part in paragraphs(text, width)]
    columns = [
        Column.of_texts(heading, texts, NOT_APPLICABLE)
        for heading, texts in zip(headings, zip(*rows, strict=True), strict=True)
    ]
    return Worksheet(name, title, [Line(f"{_ONE_TABLE} {description}")], columns, prose=True)


def _contents(sheets: Sequence[Worksheet]) -> Worksheet:
    rows = [(sheet.name, sheet.title) for sheet in sheets]
    contents = _prose(
        "Contents", "Contents", "Each name links to its worksheet.", ["Worksheet", "Title"], rows
    )
    names, titles = contents.columns
    return replace(contents, columns=[replace(names, links=True), titles])


def _notes(results: Results, numbers: Mapping[Flag, int]) -> Worksheet:
    rows = [(f"note {number}", wording.flag_text(results, flag)) for flag, number in numbers.items()]
    rows += [("All tables", note) for note in (wording.caution(results), *wording.notes(results))]
    return _prose("Notes", "Notes", "The tables refer to these notes by number.", ["Note", "Text"], rows)


def _settings(results: Results) -> Worksheet:
    description = "With the same input, these settings give the same figures."
    return _prose(
        "Settings", "Settings used", description, ["Setting", "Value", "Meaning"], settings(results)
    )
