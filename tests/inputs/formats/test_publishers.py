"""Formats other than plain text, Parquet and workbooks. Each file's deaths are few enough to add by hand."""

import bz2
import gzip
import io
import lzma
import sqlite3
import sys
import zipfile

import pandas as pd
import pyreadstat
import pytest
import rdata

from wardlife.inputs.labels import labels
from wardlife.inputs.table.contract import AREAS, DEATHS, POPULATION

CSV = b"area_code,sex,year,age,deaths\nA1,male,2001,0,3\nA1,female,2001,1,4\n"


def cells(office, source):
    """Area, sex, year, first age and count."""
    table, found = office.opened(source)
    assert not found.problems
    (rows,) = table.rows()
    sexes, ages = (
        rows.text["sex"].read(labels.sex_of),
        rows.text["age"].read(lambda t: labels.age_of(t).first),
    )
    keys = (
        rows.text["area_code"].texts,
        ["MFP"[sex] for sex in sexes],
        rows.text["year"].read(labels.year_of),
        ages,
    )
    return list(zip(*keys, rows.numbers["deaths"], strict=True))


TWO_CELLS = [("A1", "M", 2001, 0, 3), ("A1", "F", 2001, 1, 4)]


def zipped(**members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


@pytest.mark.parametrize(
    "pack",
    [
        bz2.compress,
        lzma.compress,
        lambda text: zipped(**{"d.csv": text, "__MACOSX/._d.csv": "x", "d_MetaData.csv": "x"}),
    ],
)
def test_compressed_text(office, pack):
    assert cells(office, office.save("d.zip", pack(CSV))) == TWO_CELLS
    assert "cut off" in office.problems(office.save("d.zip", pack(CSV)[:-25]))


def test_an_archive_of_two_tables_is_not_half_read(office):
    assert "zip archive of 2 files" in office.problems(office.save("d.zip", zipped(a=CSV, b=CSV)))


def test_a_copy_in_another_format_is_not_counted_with_its_folder(office):
    office.save("in/d.zip", zipped(a=CSV))
    office.save("in/d.csv", CSV)
    assert office.totals("in") == {"2001": 7}


def test_eurostat(office):
    text = "freq,sex,age,geo\\TIME_PERIOD\t2001 \t2002 \nA,M,Y_LT5,A1\t3 b\t1.5 ep\nA,F,Y_GE90,A1\t: c\t4\n"
    first, second, missing, _ = cells(office, office.save("d.tsv.gz", gzip.compress(text.encode())))
    assert (first, second) == (("A1", "M", 2001, 0, 3), ("A1", "M", 2002, 0, 1.5))
    assert pd.isna(missing[-1])
    assert "line 4 does not have 4 keys" in office.problems(office.save("d.tsv", text + "A,F,Y_"))


def test_sdmx_is_multiplied_as_it_says(office):
    text = "DATAFLOW,FREQ,REF_AREA,SEX,AGE,TIME_PERIOD,OBS_VALUE,UNIT_MULT\n"
    text += "X,A,A1,M,Y0,2001,0.003,3\nX,A,A1,F,Y1,2001,4,0\n"
    assert cells(office, office.save("d.csv", text)) == TWO_CELLS


def test_wonder(office):
    groups = ("State", "County", "Ten-Year Age Groups", "Sex", "Year")
    rows = [
        ["Notes", *(name for group in groups for name in (group, f"{group} Code")), "Deaths", "Population"],
        ["", "S", "1", "C", "A1", "< 1 year", "1", "Male", "M", "2001 (provisional)", "2001", "3", "90"],
        ["", "S", "1", "C", "A1", "1-4 years", "1-4", "Female", "F", "2001 (provisional)", "2001", "4", "80"],
        ["Total", "S", "1", "C", "A1", "", "", "", "", "", "", "7", "170"],
        ["---"],
        ["2001"],
    ]
    assert cells(office, office.save("d.txt", "".join("\t".join(row) + "\n" for row in rows))) == TWO_CELLS


def test_columns_of_spaces(office):
    text = "Here, Deaths\n\n  Year  Age  Male  Female\n" + "".join(
        f"  2001 {a:4} {a:5}  0.5\n" for a in range(6)
    )
    assert office.totals({"path": office.save("d.txt", text + "\nA note\n"), "area": "A1"}) == {"2001": 18}
    gap = text.replace("   3     3", "   3      ")
    assert "line 7 has 3 cells" in office.problems({"path": office.save("d.txt", gap), "area": "A1"})
    from_r = '"area" "sex" "year" "age" "deaths"\n"1" "A 1" "m" 2001 0 3\n"2" "A 1" "f" 2001 1 4\n'
    assert cells(office, office.save("d.txt", from_r)) == [("A 1", *cell[1:]) for cell in TWO_CELLS]


PX = """CHARSET="ANSI";\nCODEPAGE="windows-1250";\nTITLE="One; two";\nSTUB="area","sex";\nHEADING="year","age";
VALUES("area")="Łó"\n"dź";\nVALUES[en]("area")="Lodz";\nVALUES("sex")="men","women";\nVALUES("year")="2001";
VALUES("age")="0","1";\n"""


@pytest.mark.parametrize(
    ("data", "counts"),
    [
        ('DATA=\n3 "-"\n2 4;', [3, 0, 2, 4]),
        ('KEYS("area")=VALUES;KEYS("sex")=VALUES;DATA="Łódź","women",2 4;', [0, 0, 2, 4]),
    ],
)
def test_pc_axis(office, data, counts):
    keys = [("Łódź", sex, 2001, age) for sex in "MF" for age in (0, 1)]
    read = cells(office, office.save("d.px", (PX + data).encode("cp1250")))
    assert read == [(*key, count) for key, count in zip(keys, counts, strict=True)]
    assert "cut off" in office.problems(office.save("d.px", (PX + data[:-3]).encode("cp1250")))


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_value_labels_say_what_a_sex_is_but_do_not_replace_a_code(office, write):
    frame = pd.DataFrame({"area_code": [7, 7], "sex": [2, 1], "year": 2001, "age": [0, 1], "deaths": [3, 4]})
    meanings = {"sex": {1: "Female", 2: "Male"}, "area_code": {7: "Abbey"}}
    write(frame, str(office.folder / "d"), variable_value_labels=meanings)
    assert cells(office, "d") == [("7", *cell[1:]) for cell in TWO_CELLS]
    assert "cut off" in office.problems(office.save("d", (office.folder / "d").read_bytes()[:300]))


def test_sas_and_r(office, monkeypatch):
    frame = pd.read_csv(io.BytesIO(CSV))
    frame = frame.astype(
        {"area_code": object, "sex": object, "year": "int32", "age": "int32", "deaths": float}
    )
    pyreadstat.write_xport(frame, str(office.folder / "d.xpt"))
    rdata.write_rds(office.folder / "d.rds", frame.astype({"sex": "category"}))
    rdata.write_rda(office.folder / "d.RData", {"died": frame, "other": frame[:1]})
    for source in ("d.xpt", "d.rds", {"path": "d.RData", "sheet": "died"}):
        assert cells(office, source) == TWO_CELLS
    assert "has the data frames 'died', 'other'" in office.problems("d.RData")
    monkeypatch.setitem(sys.modules, "rdata", None)
    assert "wardlife[stats]" in office.problems("d.rds")


def test_a_format_that_is_not_read_is_named(office):
    sqlite3.connect(office.folder / "d.db").execute("CREATE TABLE t (a)").connection.close()
    assert "is an SQLite database, which is not read" in office.problems("d.db")
    for start, kind in {
        b"\0\0\x27\x0a\xff": "a shapefile",
        b"%PDF-1.7": "a PDF",
        b'[{"a": 1}]': "JSON",
    }.items():
        assert f"is {kind}, which is not read" in office.problems(office.save("d.csv", start))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", "Москва Новосибирск Екатеринбург Казань Самара Челябинск"),
        ("cp1253", "Αθήνα Θεσσαλονίκη Πάτρα Ηράκλειο Λάρισα Βόλος"),
        ("cp932", "千代田区 中央区 港区 新宿区 さいたま市 つくば市"),
    ],
)
def test_the_likely_encoding_is_named(office, encoding, names):
    text = "area_code,area_name,parent_code,parent_name\n" + "".join(f"{n},{n},P,P\n" for n in names.split())
    assert f'encoding = "{encoding}"' in office.problems(office.save("a.csv", text.encode(encoding)), AREAS)


@pytest.mark.parametrize(("value", "refused"), [("", False), ("x", True)])
def test_a_far_cell_counts_only_if_it_holds_something(office, value, refused):
    with pd.ExcelWriter(office.folder / "d.xlsx", engine="xlsxwriter") as writer:
        pd.read_csv(io.BytesIO(CSV)).to_excel(writer, index=False)
        writer.sheets["Sheet1"].write("AD1048576", value, writer.book.add_format({"bg_color": "red"}))
        writer.book.add_worksheet("Notes").write("XFD1048576", "", writer.book.add_format({"bold": True}))
    if refused:
        assert "reaches AD1048576" in office.problems("d.xlsx")
    else:
        assert office.totals("d.xlsx") == {"2001": 7}


@pytest.mark.parametrize(
    ("file", "contract", "settings", "year", "males"),
    [
        ("ine_*", POPULATION, {"year": 2005, "drop": {"area_code": "Total"}}, 2005, 48_400),
        ("cdc_wonder/*5Yr*", DEATHS, {}, 2018, 1_458_360),
        ("cdc_wonder/*10Yr*", POPULATION, {}, 2018, 161_128_679),
        ("abs/*", POPULATION, {"keep": {"IND_STATUS": "TOT*", "REGION": "50*"}}, 2014, 8_302_915),
        ("hmd/P*", POPULATION, {"area": "PT"}, 2014, 4_940_895.98),
        ("germany/*Deaths*", DEATHS, {"columns": {"area_code": "PopName"}}, 2019, 465_885),
    ],
)
def test_the_publishers_own_totals(office, shared, file, contract, settings, year, males):
    (path,) = (shared / "as_saved").glob(file)
    (rows,) = office.opened({"path": str(path), **settings}, contract)[0].rows()
    wanted = (rows.text["sex"].read(labels.sex_of) == labels.MALE) & rows.text["year"].equals(str(year))
    wanted &= rows.text["age"].read(lambda text: 0 <= labels.age_of(text).first <= labels.OLDEST, bool)
    assert round(rows.numbers[contract.name][wanted].sum(), 2) == males
