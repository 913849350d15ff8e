"""The writer alone. Excel is stricter than either reader, so the standard's rules are checked too."""

import itertools
import posixpath
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from openpyxl.utils import get_column_letter
from openpyxl.utils.escape import unescape
from python_calamine import CalamineWorkbook

from wardlife.core.errors import InputError
from wardlife.publish.xlsx import cells, limits
from wardlife.publish.xlsx.book import write_book
from wardlife.publish.xlsx.content import SheetColumn, TextLine, Worksheet
from workbooks import cells_of

TEXTS = [
    *(
        "=1+1",
        "0114",
        "a & b",
        "<r><t>x</t></r>",
        "]]>",
        '"Môn"',
        " padded ",
        "two\nlines",
        "tab\there",
        "a\rb",
    ),
    *("bell\x07", "_x0041_", "\uffff", "北京市 \U0001f3e5", "word " * 40),
]
NUMBERS = [0.1 + 0.2, -1e-7, 1e21, None, 75.0, *np.arange(10) / 7]
ORDER = (
    *(
        "sheetPr",
        "dimension",
        "sheetViews",
        "sheetFormatPr",
        "cols",
        "sheetData",
        "hyperlinks",
        "printOptions",
    ),
    *("pageMargins", "pageSetup", "headerFooter", "rowBreaks", "colBreaks", "ignoredErrors", "tableParts"),
)
"""Of a worksheet's elements, in ECMA-376's CT_Worksheet."""


def numbers(heading, values, **more):
    return SheetColumn(heading, pa.array(values, pa.float64()), "[x]", 1, **more)


def sheet_of(*columns, name="Figures"):
    return Worksheet(
        name, "R&D <title>", [TextLine("A warning & more.", bold=True), TextLine("About it.")], columns
    )


def written(path, *sheets):
    write_book(sheets, path, title="T & <U>", author="An office")
    return path


def wide_sheet():
    figures = [
        numbers(f"{year}: {end}", [year, 1.5], group=str(year)) for year in range(2001, 2021) for end in "abc"
    ]
    return sheet_of(SheetColumn.of_texts("Name", ["One", "Two"], "[z]"), *figures, name="Wide")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    awkward = sheet_of(SheetColumn.of_texts("A & <b>\n_x0041_", TEXTS, "[z]"), numbers("Figure", NUMBERS))
    links = sheet_of(
        replace(SheetColumn.of_texts("Sheet", ["Wide", "Figures"], "[z]"), links=True), name="Links"
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cells, "CELLS_PER_PIECE", 8)
        cover = Worksheet("Cover", "Title", [TextLine("Heading", is_heading=True), TextLine("long " * 8000)])
        return written(tmp_path_factory.mktemp("xlsx") / "a.xlsx", cover, awkward, wide_sheet(), links)


def test_two_readers_find_every_text_and_number_unchanged(path):
    expected = [
        [text, "[x]" if number is None else number] for text, number in zip(TEXTS, NUMBERS, strict=True)
    ]
    assert CalamineWorkbook.from_path(path).get_sheet_by_name("Figures").to_python()[4:] == expected
    _, *rows = cells_of(openpyxl.load_workbook(path)["Figures"])
    assert [[unescape(text.value), number.value] for text, number in rows] == expected
    assert {text.data_type for text, _ in rows} == {"s"}


def test_every_part_is_whole_typed_and_in_the_standards_order(path):
    with zipfile.ZipFile(path) as archive:
        assert archive.testzip() is None
        assert {each.date_time for each in archive.infolist()} == {(1980, 1, 1, 0, 0, 0)}
        parts = {name: ElementTree.fromstring(archive.read(name)) for name in archive.namelist()}
    typed = {each.get("PartName")[1:] for each in parts.pop("[Content_Types].xml").iterfind("{*}Override")}
    linked = {
        posixpath.normpath(posixpath.join(posixpath.dirname(name), "..", each.get("Target")))
        for name, root in parts.items()
        if name.endswith(".rels")
        for each in root
    }
    assert typed == linked == {name for name in parts if not name.endswith(".rels")}
    styles = len(parts["xl/styles.xml"].find("{*}cellXfs"))
    for number in range(1, 5):
        root = parts[f"xl/worksheets/sheet{number}.xml"]
        tags = [each.tag.partition("}")[2] for each in root]
        assert tags == [tag for tag in ORDER if tag in tags]
        rows = root.find("{*}sheetData")
        for at, row in enumerate(rows, 1):
            assert [each.get("r") for each in row] == [
                f"{get_column_letter(n + 1)}{at}" for n in range(len(row))
            ]
            assert row.get("r") == str(at)
            assert float(row.get("ht", 16)) <= 409
            assert max(int(each.get("s")) for each in row) < styles
        assert root.find("{*}dimension").get("ref") == f"A1:{rows[-1][-1].get('r')}"


def test_headings_are_the_tables_own_and_differ(tmp_path):
    headings = ["Ward code", "ward CODE", "Ward code", "a\nb & c", "x" * 300, "x" * 301]
    book = openpyxl.load_workbook(
        written(tmp_path / "a.xlsx", sheet_of(*(numbers(each, [1]) for each in headings)))
    )
    shown = [cell.value for cell in cells_of(book["Figures"])[0]]
    assert shown == [column.name for column in book["Figures"].tables["Figures_data"].tableColumns]
    assert shown[:4] == ["Ward code", "ward CODE (2)", "Ward code (3)", "a b & c"]
    assert len(set(shown)) == 6
    assert max(map(len, shown)) <= 255


def test_links_properties_and_long_text_arrive(path):
    book = openpyxl.load_workbook(path)
    assert [cell.hyperlink.location for (cell,) in cells_of(book["Links"])[1:]] == ["Wide!A1", "Figures!A1"]
    assert (book.properties.title, book.properties.creator) == ("T & <U>", "An office")
    paragraphs = [cell.value for cell in book["Cover"]["A"][2:]]
    assert " ".join(paragraphs).split() == ["long"] * 8000
    assert max(map(len, paragraphs)) < 2000
    heights = [
        book["Figures"].row_dimensions[5 + TEXTS.index(text)].height for text in ("0114", "two\nlines")
    ]
    assert heights == [None, 36]


def test_a_wide_table_prints_on_further_pages_in_legible_type(path):
    sheet = openpyxl.load_workbook(path)["Wide"]
    assert not sheet.sheet_properties.pageSetUpPr.fitToPage
    assert sheet["B5"].font.size * sheet.page_setup.scale / 100 >= 8
    assert (sheet.print_title_cols, sheet.print_title_rows) == ("$A:$A", "$4:$4")
    assert sheet.oddHeader.left.text == "A warning && more. R&&D <title>"
    starts = [1, *(each.id for each in sheet.col_breaks.brk), sheet.max_column]
    assert {sheet.cell(4, start + 1).value[-1] for start in starts[:-1]} == {"a"}
    widths = [sheet.column_dimensions[get_column_letter(at + 1)].width for at in range(sheet.max_column)]
    for start, end in itertools.pairwise(starts):
        # A digit of 12-point Arial is 6.75 points wide, and A4 on its side is 842.
        assert (widths[0] + sum(widths[start:end])) * 6.75 * sheet.page_setup.scale / 100 < 842 - 2 * 0.4 * 72


def test_a_table_that_passes_the_last_row_goes_on_in_another_sheet(tmp_path):
    count = 1_048_576
    decimals = np.append(np.ones(count - 1, int), 2)
    parts = limits.split_long_table(sheet_of(numbers("n", np.arange(count), decimals_by_row=decimals)))
    assert [part.name for part in parts] == ["Figures", "Figures_part_2"]
    assert parts[0].row_count + 100 < count == parts[0].row_count + parts[1].row_count
    sheet = openpyxl.load_workbook(written(tmp_path / "a.xlsx", parts[1]))["Figures_part_2"]
    assert sheet["A1"].value.endswith("(part 2 of 2)")
    _, (first,), *_, (last,) = cells_of(sheet)
    assert (first.value, first.number_format) == (parts[0].row_count, "#,##0.0")
    assert (last.value, last.number_format) == (count - 1, "#,##0.00")


@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        (
            lambda: sheet_of(SheetColumn.of_texts("Name", ["\U0001f3e5" * 16_384], "")),
            "32,768 characters in the column Name",
        ),
        (lambda: sheet_of(*[numbers("n", [1])] * 16_385), "16,385 columns"),
        (lambda: sheet_of(numbers("n", np.zeros(1_048_576))), "1,048,576 rows"),
        (lambda: sheet_of(numbers("n", [1]), name="n" * 32), "32 characters in its name"),
        (
            lambda: sheet_of(replace(SheetColumn.of_texts("To", ["A"] * 65_531, ""), links=True)),
            "65,531 links",
        ),
    ],
)
def test_what_excel_cannot_hold_is_refused(tmp_path, sheet, words):
    with pytest.raises(InputError, match=words):
        written(tmp_path / "a.xlsx", sheet())
    assert not (tmp_path / "a.xlsx").exists()


def test_the_same_sheets_give_the_same_bytes_whatever_the_clock_says(tmp_path, monkeypatch):
    first = written(tmp_path / "a.xlsx", wide_sheet()).read_bytes()
    monkeypatch.setattr("time.time", lambda: 1e9)
    assert written(tmp_path / "b.xlsx", wide_sheet()).read_bytes() == first


def test_only_a_sheet_too_large_for_a_plain_zip_file_uses_zip64(tmp_path, monkeypatch):
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 100_000)
    monkeypatch.setattr(limits, "LARGEST_PLAIN_MEMBER", 100_000)
    names = [f"{n} {'name ' * 200}" for n in range(100)]
    path = written(tmp_path / "a.xlsx", wide_sheet(), sheet_of(SheetColumn.of_texts("Name", names, "[z]")))
    with zipfile.ZipFile(path) as archive:
        (extended,) = (each for each in archive.infolist() if each.extract_version >= 45)
    assert (extended.filename, extended.file_size > 100_000) == ("xl/worksheets/sheet2.xml", True)
    rows = CalamineWorkbook.from_path(path).get_sheet_by_name("Figures").to_python()[4:]
    assert rows == [[name] for name in names]
