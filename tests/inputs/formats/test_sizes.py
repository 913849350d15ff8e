"""A small file that asks for much memory is refused, and one that is only padded is read.

Each case is just over a limit, so that a broken guard fails its test without exhausting the machine.
"""

import bz2
import gzip
import io
import lzma
import struct
import zipfile

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlwt

HEAD = ["area_code", "sex", "year", "age", "deaths"]
ROW = ["A1", "male", 2001, 0, 3]
CSV = "area_code,sex,year,age,deaths\nA1,male,2001,0,3\nA1,female,2001,1,4\n"


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def ods(last_cell):
    cell = '<table:table-cell office:value-type="string" office:string-value="{}"/>'
    rows = "".join(
        f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in (HEAD, ROW)
    )
    rows += '<table:table-row table:number-rows-repeated="20000"><table:table-cell/></table:table-row>'
    rows += f'<table:table-row><table:table-cell table:number-columns-repeated="1023"/>{last_cell}</table:table-row>'
    content = (
        f'<office:document-content><table:table table:name="S">{rows}</table:table></office:document-content>'
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def xlsx(stray):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.active.append(HEAD)
    book.active.append(ROW)
    book.active["AMJ20003"] = stray
    book.active["AMJ20003"].number_format = "0.0"
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize(
    ("saved", "filled", "empty"),
    [
        (xlsx, "x", None),
        (ods, '<table:table-cell office:value-type="float" office:value="1"/>', "<table:table-cell/>"),
    ],
)
def test_a_far_cell_is_refused_by_name_unless_it_is_empty(office, saved, filled, empty):
    assert "reaches AMJ20003, which makes 20,483,072 cells" in office.problems(
        office.save("d", saved(filled))
    )
    assert office.totals(office.save("d", saved(empty))) == {"2001": 3}


def test_an_xls_cell_beyond_the_last_column(office):
    book, out = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("S").write(20_002, 255, 0.1234567)
    book.save(out)
    content = out.getvalue().replace(struct.pack("<HH", 20_002, 255), struct.pack("<HH", 20_002, 1023))
    assert "reaches AMJ20003" in office.problems(office.save("d.xls", content))


def test_a_workbook_that_lacks_its_sheet(office):
    with zipfile.ZipFile(io.BytesIO(xlsx(None))) as archive:
        members = {name: archive.read(name) for name in archive.namelist() if "sheet1" not in name}
    assert "cannot be read as a workbook" in office.problems(office.save("d.xlsx", zipped(members)))


def test_rows_padded_to_excels_width_are_read(office):
    padded = CSV.replace("\n", "," * 16_379 + "\r\n")
    table, _ = office.opened(office.save("d.csv", padded))
    assert table.totals == {"2001": 7}
    assert "more cells than" in office.problems(office.save("d.csv", padded + "A1,male,2001,5,1,234\r\n"))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (lambda: "1," * 20_001, "has 20,002 columns"),
        (lambda: "1 " * 20_001, "has 20,001 columns"),
        (lambda: "x" * 13_000_000, "has a line of over"),
        (lambda: CSV + "," * 16_383 + "x\n", "has 4 lines and up to 16,384 columns"),
        (lambda: CSV + "\n" * 4_000_000, "has 4,000,003 lines"),
    ],
)
def test_text_that_is_too_wide_or_too_empty(office, text, said):
    assert said in office.problems(office.save("d.csv", text()))


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda content: zipped({"d.csv": content})]
)
def test_a_file_that_unpacks_hugely(office, monkeypatch, pack):
    monkeypatch.setattr("wardlife.core.size_limits.BYTES_ALWAYS_ALLOWED", 1000)
    assert "times its packed size" in office.problems(office.save("d", pack(CSV.encode() + b" " * 2_000_000)))
    honest = CSV + "".join(f"B{number},male,2001,0,1\n" for number in range(500))
    assert office.totals(office.save("d", pack(honest.encode()))) == {"2001": 507}


def test_pc_axis_whose_keys_leave_out_nearly_everything(office):
    values = ",".join(f'"{number}"' for number in range(200))
    text = 'CHARSET="ANSI";STUB="a","b";HEADING="c";KEYS("a")=VALUES;KEYS("b")=VALUES;'
    text += "".join(f'VALUES("{name}")={values};' for name in "abc") + 'DATA="0","0",' + "1 " * 200
    assert "8,000,000 rows of 4 columns" in office.problems(office.save("d.px", text))


def test_a_stata_file_that_overstates_its_rows(office):
    pyreadstat.write_dta(pd.DataFrame([ROW], columns=HEAD), office.folder / "d.dta")
    one, many = (b"<N>" + struct.pack("<Q", rows) for rows in (1, 5_000_000))
    office.save("d.dta", (office.folder / "d.dta").read_bytes().replace(one, many))
    assert "says that it has 5,000,000 rows" in office.problems("d.dta")


def test_an_r_sequence_that_stands_for_too_many_rows(office):
    def symbol(name):
        return struct.pack(">iiii", 2, 1, 0x40009, len(name)) + name

    about = symbol(b"compact_intseq") + symbol(b"base") + struct.pack(">5i", 2, 13, 1, 13, 254)
    sequence = struct.pack(">i", 238) + about + struct.pack(">ii3di", 14, 3, 21e6, 1, 1, 254)
    content = b"X\n" + struct.pack(">4i", 3, 0x40300, 0x30500, 5) + b"UTF-8" + sequence
    assert "a column of 21,000,000 rows" in office.problems(office.save("d.rds", content))


def test_parquet_with_far_more_rows_than_bytes(office, monkeypatch):
    monkeypatch.setattr("wardlife.core.size_limits.CELLS_ALWAYS_ALLOWED", 1000)
    pq.write_table(pa.table({"deaths": pa.repeat(0, 1_000_000)}), office.folder / "d.parquet")
    assert "each column has 1,000,000 rows" in office.problems("d.parquet")


@pytest.mark.parametrize(("sheets", "row"), [(1, 65_535), (3, 15_000)])
def test_stray_cells_of_an_xls_are_counted_over_all_its_sheets(office, sheets, row):
    book, out = xlwt.Workbook(), io.BytesIO()
    for number in range(sheets):
        book.add_sheet(f"S{number}").write(row, 255, 1)
    book.save(out)
    assert f"makes {sheets * (row + 1) * 256:,} cells" in office.problems(
        office.save("d.xls", out.getvalue())
    )
