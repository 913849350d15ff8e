"""The writer alone. Excel is stricter than either reader, so the standard's rules are checked too."""

import posixpath
import re
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from openpyxl.utils import get_column_letter, range_boundaries
from openpyxl.utils.escape import unescape
from python_calamine import CalamineWorkbook

from wardlife.core.errors import InputError
from wardlife.core.language import Language, speaking
from wardlife.publish.xlsx import cells, limits
from wardlife.publish.xlsx.book import open_book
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
    with open_book(path, title="T & <U>", author="An office") as book:
        named = [replace(sheet, name=book.add_tab(sheet.name)) for sheet in sheets]
        for sheet in reversed(named):
            book.write(sheet)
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
    headings = ["Ward code", "ward CODE", "Ward code", "a\nb & c", "x" * 300, "x" * 301, " ", ""]
    book = openpyxl.load_workbook(
        written(tmp_path / "a.xlsx", sheet_of(*(numbers(each, [1]) for each in headings)))
    )
    shown = [cell.value for cell in cells_of(book["Figures"])[0]]
    assert shown == [column.name for column in book["Figures"].tables["Figures_data"].tableColumns]
    assert shown[:4] == ["Ward code", "ward CODE (2)", "Ward code (3)", "a b & c"]
    assert len({each.strip() for each in shown} - {""}) == 8
    assert max(map(len, shown)) <= 255


def test_links_properties_and_long_text_arrive(path):
    book = openpyxl.load_workbook(path)
    assert [cell.hyperlink.location for (cell,) in cells_of(book["Links"])[1:]] == [
        "'Wide'!A1",
        "'Figures'!A1",
    ]
    assert (book.properties.title, book.properties.creator) == ("T & <U>", "An office")
    paragraphs = [cell.value for cell in book["Cover"]["A"][2:]]
    assert " ".join(paragraphs).split() == ["long"] * 8000
    assert max(map(len, paragraphs)) < 2000
    heights = [
        book["Figures"].row_dimensions[5 + TEXTS.index(text)].height for text in ("0114", "two\nlines")
    ]
    assert heights == [None, 36]


def test_a_wide_table_prints_its_title_with_its_first_figures_and_the_rest_in_legible_type(path):
    sheet = openpyxl.load_workbook(path)["Wide"]
    assert sheet.sheet_properties.pageSetUpPr.fitToPage
    assert (sheet.print_title_cols, sheet.print_title_rows) == ("$A:$A", "$4:$4")
    assert sheet.oddHeader.left.text == "A warning && more. R&&D <title>"
    first, *others = sorted(range_boundaries(each.partition("!")[2]) for each in sheet.print_area.split(","))
    assert (first[:2], first[3]) == ((1, 1), 6)
    assert {(top, bottom) for _, top, _, bottom in others} == {(4, 6)}
    assert {sheet.cell(4, left).value[-1] for left, *_ in others} == {"a"}
    pages = [range(max(left, 2), right + 1) for left, _, right, _ in (first, *others)]
    assert [at for page in pages for at in page] == list(range(2, sheet.max_column + 1))
    for page in pages:
        digits = sum(sheet.column_dimensions[get_column_letter(at)].width for at in (1, *page))
        # A digit of 8-point Arial is 4.5 points wide, and A4 on its side is 842.
        assert 40 < digits < (842 - 2 * 0.4 * 72) / 4.5


def test_a_title_that_would_run_off_the_first_page_is_smaller(tmp_path):
    sheets = [replace(wide_sheet(), name=f"S{n}", title="word " * n) for n in (4, 29)]
    usual, long = (
        sheet["A1"].font.size for sheet in openpyxl.load_workbook(written(tmp_path / "a.xlsx", *sheets))
    )
    assert 12 <= long < usual == 16


def test_long_names_do_not_leave_the_first_page_without_figures(tmp_path):
    names = [replace(SheetColumn.of_texts(f"Name {n}", ["long " * 9], "[z]"), group="a") for n in range(5)]
    figures = [numbers(f"Figure {n}", [n], group="b", keep_with_previous=n % 3 > 0) for n in range(9)]
    sheet = openpyxl.load_workbook(written(tmp_path / "a.xlsx", sheet_of(*names, *figures)))["Figures"]
    first, _ = sorted(range_boundaries(each.partition("!")[2]) for each in sheet.print_area.split(","))
    assert first[2] > len(names)


def test_any_text_gives_legal_and_distinct_names_of_worksheets_and_tables(tmp_path):
    wanted = ["R1C1", "r1c1", "history", "'It's'", "a/b:[c]*?\\", " ", "", "1 & <2>", "_x0041_", "_x0041"]
    wanted += ["n" * 30 + "'n", "n" * 40, "n" * 41, "\U0001f3e5" * 20, "Таблица ½"]
    with speaking(Language(messages={("", "{sheet}_data"): ("{sheet}",)})):
        path = written(tmp_path / "a.xlsx", *(replace(wide_sheet(), name=name) for name in wanted))
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == CalamineWorkbook.from_path(path).sheet_names
    assert book.sheetnames[:4] == ["R1C1", "r1c1 (2)", "history (2)", "It's"]
    tables = [name for sheet in book for name in sheet.tables]
    for names in (book.sheetnames, tables):
        assert len({name.casefold() for name in names}) == len(wanted)
        assert [unescape(name) for name in names] == names
    for sheet in book:
        assert re.fullmatch(r"(?!')[^][:*?/\\]+(?<!')", sheet.title)
        assert len(sheet.title.encode("utf-16-le")) <= 2 * 31
        assert sheet.print_title_rows == "$4:$4"
    for name in tables:
        assert re.fullmatch(r"[A-Za-zА-я_][A-Za-zА-я_0-9.]*", name)  # noqa: RUF001
        assert not re.fullmatch(r"[a-z]+\d+|r\d*c\d*", name, re.IGNORECASE)


def test_a_translated_footer_keeps_its_page_numbers_and_no_other_code(tmp_path):
    with speaking(Language("cy", messages={("", "Page {page} of {pages}"): ("{pages} &B {page}",)})):
        path = written(tmp_path / "a.xlsx", wide_sheet())
    with zipfile.ZipFile(path) as archive:
        footer = ElementTree.fromstring(archive.read("xl/worksheets/sheet1.xml")).find(".//{*}oddFooter")
    assert footer.text == "&R&N &&B &P"
    assert openpyxl.load_workbook(path).properties.language == "cy"


def test_a_table_that_passes_the_last_row_goes_on_in_another_sheet(tmp_path):
    count = 1_048_576
    last_row = np.arange(count) == count - 1
    column = numbers("n", pa.array(np.arange(count, dtype=float), mask=last_row), exception=("[c]", last_row))
    parts = limits.split_long_table(sheet_of(column))
    assert [part.name for part in parts] == ["Figures", "Figures_part_2"]
    assert parts[0].row_count + 100 < count == parts[0].row_count + parts[1].row_count
    sheet = openpyxl.load_workbook(written(tmp_path / "a.xlsx", parts[1]))["Figures_part_2"]
    assert sheet["A1"].value.endswith("(part 2 of 2)")
    _, (first,), *_, (last,) = cells_of(sheet)
    assert (first.value, first.number_format) == (parts[0].row_count, "#,##0.0")
    assert (last.value, last.number_format) == ("[c]", "#,##0.0")


@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        (
            lambda: sheet_of(SheetColumn.of_texts("Name", ["\U0001f3e5" * 16_384], "")),
            "32,768 characters in the column Name",
        ),
        (lambda: sheet_of(*[numbers("n", [1])] * 16_385), "16,385 columns"),
        (lambda: sheet_of(numbers("n", np.zeros(1_048_576))), "1,048,576 rows"),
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
