"""Write `tables.xlsx`, following the UK Government Analysis Function's guidance on statistics in spreadsheets."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from wardlife.core.flags import Flag
from wardlife.core.language import _, current_language, in_context, joined, listed, own_text, translated
from wardlife.core.text import banners_in
from wardlife.indicators.observations import OBSERVATIONS
from wardlife.publish import wording
from wardlife.publish.main_points import main_points
from wardlife.publish.method_text import method_text
from wardlife.publish.reasons import flag_reasons
from wardlife.publish.settings_text import published_settings
from wardlife.publish.sheets import build_sheets
from wardlife.publish.sheets.columns import equal_limits, is_short, shown_values
from wardlife.publish.sheets.notes import Notes, count_flags, has_notes
from wardlife.publish.sheets.pivot import TableSheet
from wardlife.publish.sheets.shorthand import NOT_APPLICABLE, SHORTHAND, parse_flags, qualifying_marks
from wardlife.publish.shown import ShownIndicator
from wardlife.publish.xlsx.book import open_book
from wardlife.publish.xlsx.content import SheetColumn, TextLine, Worksheet
from wardlife.publish.xlsx.layout import WIDEST_NAME, WIDEST_PROSE, split_text
from wardlife.publish.xlsx.limits import fits_in_cell, split_long_table
from wardlife.release.results import Results


def write_workbook(results: Results, indicators: Sequence[ShownIndicator], path: Path) -> None:
    """Write a release's workbook in the current language: its cover, contents, notes, numbered tables and settings."""
    banners = [TextLine(translated(note), bold=True) for note in banners_in(results.notes)]
    technical = {flag: translated(flag.description) for flag in Flag}
    notes = Notes(flag_reasons(results) if is_short(results) else technical)
    title, author = wording.release_title(results), own_text(results.config.publish.publisher)
    with open_book(path, title=title, author=author) as book:
        titles = {}

        def write(sheet: Worksheet) -> None:
            titles[sheet.name] = sheet.title
            book.write(replace(sheet, lines=[*banners, *sheet.lines]))

        cover_tab = book.add_tab(in_context("name of a worksheet", "Cover"))
        contents_tab = book.add_tab(in_context("name of a worksheet", "Contents"))
        notes_tab = book.add_tab(in_context("name of a worksheet", "Notes"))
        tabs = [notes_tab]
        for sheet in _numbered_sheets(results, indicators, notes, notes_tab):
            tabs.append(book.add_tab(sheet.name))
            write(replace(sheet, name=tabs[-1]))
        write(_notes(notes_tab, results, notes))
        write(_contents(contents_tab, [(tab, titles[tab]) for tab in tabs]))
        write(_cover(cover_tab, results))


def _numbered_sheets(
    results: Results, indicators: Sequence[ShownIndicator], notes: Notes, notes_tab: str
) -> Iterator[Worksheet]:
    """Yield the worksheets that follow the notes, each made only when it is asked for: the tables and the settings."""
    for number, sheet in enumerate(build_sheets(results, indicators), 1):
        yield from split_long_table(_table_sheet(results, number, sheet, notes, notes_tab))
    if _describes_method(results):
        yield _settings(results)


def _describes_method(results: Results) -> bool:
    """Return whether the workbook gives the method and the settings. The short one leaves them to any report."""
    return not (is_short(results) and "html" in results.config.publish.formats)


def _table_sheet(results: Results, number: int, sheet: TableSheet, notes: Notes, notes_tab: str) -> Worksheet:
    """Make the worksheet of one numbered table, with its title, description and guide to shorthand.

    Its notes are added to `notes`. One that applies to most figures is also given in full above the table.
    """
    flags = count_flags(sheet.columns)
    marks = _marks_shown(sheet, flags)
    notes.add(flags, marks)
    guide = joined(_reading_guide(sheet, marks, notes_tab if has_notes(flags) else ""))
    lines = [_one_table(sheet.description), *notes.above_table(flags), guide]
    columns = [notes.in_cells(column) for column in sheet.columns]
    period = sheet.period or wording.period_text(results)
    return Worksheet(
        # Translators: the name of a worksheet, of at most 31 characters.
        _("Table_{number}", number=number),
        _("Table {number}: {title}, {period}", number=number, title=sheet.title, period=period),
        [TextLine(text) for text in lines if text],
        list(map(_rounded, columns)) if is_short(results) else columns,
        sheet.id_columns,
    )


def _one_table(description: str) -> str:
    return joined([_("This worksheet contains one table."), description])


def _rounded(column: SheetColumn) -> SheetColumn:
    """Return a column whose numbers are stored as they are shown, which takes far less room."""
    if column.decimals is None:
        return column
    return replace(column, values=pa.array(shown_values(column), from_pandas=True))


def _marks_shown(sheet: TableSheet, flags: Counter[str]) -> set[str]:
    """Return the shorthand marks, such as `[x]`, that some cell of a table shows."""
    used = {text for column in sheet.columns for text in column.missing_texts}
    used.update(mark for labels in flags for mark in qualifying_marks(parse_flags(labels)))
    if any(
        column.decimals is None and column.values.dictionary.index(NOT_APPLICABLE).as_py() >= 0
        for column in sheet.columns
    ):
        used.add(NOT_APPLICABLE)
    return used


def _reading_guide(sheet: TableSheet, marks: set[str], notes_tab: str) -> Iterator[str]:
    """Yield the sentences above a table that explain its marks and any confidence limits that look equal.

    If the table refers to notes, `notes_tab` names the worksheet that has them.
    """
    if keys := [key for mark, key in SHORTHAND.items() if mark in marks]:
        yield _("Shorthand: {marks}.", marks=joined(keys, ", "))
    if equal_limits(sheet.columns):
        yield _("Where two limits are equal, the interval is narrower than the last digit shown.")
    if notes_tab:
        yield _("Numbered notes are on the {sheet} worksheet.", sheet=notes_tab)


def _cover(name: str, results: Results) -> Worksheet:
    """Make the cover worksheet, with the release's details, main points and method.

    A title that is too long for one cell continues in the rows below it.
    """
    facts = wording.release_facts(results).items()
    sections: list[tuple[str, Sequence[str]]] = [
        (_("This release"), [_("{heading}: {text}", heading=heading, text=text) for heading, text in facts]),
        (_("Main points"), main_points(results)),
        (_("Reading the figures"), [wording.caution_text(results)]),
    ]
    if is_short(results):
        sections.append((_("Where to find more"), list(_describe_the_rest(results))))
    if _describes_method(results):
        sections += [(heading, [text]) for heading, text in method_text(results).items()]
    lines = []
    for heading, texts in sections:
        if texts:
            lines += [TextLine(heading, is_heading=True), *map(TextLine, texts)]
    title = wording.release_title(results)
    first, *rest = [title] if fits_in_cell(title) else split_text(title)
    return Worksheet(name, first, [*map(TextLine, rest), *lines])


def _describe_the_rest(results: Results) -> Iterator[str]:
    """Yield the sentences that say where to find what the short workbook leaves out."""
    formats = results.config.publish.formats
    extension = "csv" if "csv" in formats else "parquet"
    names = [
        name for name, table in results.tables.items() if table.spec.public and name != OBSERVATIONS.name
    ]
    yield _("This is a short workbook. It has only the main tables, and its figures are rounded as shown.")
    yield _(
        "Every table is given in full in the data files that are published with it: {files}.",
        files=listed([f"{name}.{extension}" for name in names]),
    )
    if "html" in formats:
        report = current_language().file_name("report.html")
        yield _("The report, {file}, shows each place's figures and describes the method.", file=report)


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
    return Worksheet(name, title, [TextLine(_one_table(description))], columns, prose=True)


def _contents(name: str, rows: Sequence[tuple[str, str]]) -> Worksheet:
    """Make the Contents worksheet, which has a link to each of the worksheets whose names and titles are given."""
    description = _("Each name links to its worksheet.")
    contents = _prose_sheet(name, _("Contents"), description, [_("Worksheet"), _("Title")], rows)
    names, titles = contents.columns
    return replace(contents, columns=[replace(names, links=True), titles])


def _notes(name: str, results: Results, notes: Notes) -> Worksheet:
    """Make the Notes worksheet, with the numbered notes and then those that apply to all tables."""
    general = (wording.caution_text(results), *wording.public_notes(results))
    rows = [*notes.rows(), *((_("All tables"), note) for note in general)]
    description = _("The tables refer to these notes by number.")
    return _prose_sheet(name, _("Notes"), description, [_("Note"), _("Text")], rows)


def _settings(results: Results) -> Worksheet:
    """Make the Settings worksheet, which lists the value and meaning of each setting of the method that was used."""
    return _prose_sheet(
        in_context("name of a worksheet", "Settings"),
        _("Settings used"),
        _("With the same input, these settings give the same figures."),
        [_("Setting"), _("Value"), _("Meaning")],
        published_settings(results),
    )
