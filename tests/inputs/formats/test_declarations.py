"""What a format declares about its cells is used: value labels, dates, statuses and types."""

import datetime
import struct

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from numpy.testing import assert_array_equal

from wardlife.config import load_config
from wardlife.config.inputs import Source
from wardlife.core.errors import InputError
from wardlife.inputs.formats.format import TableFile, TableFiles
from wardlife.inputs.formats.readstat import READSTAT
from wardlife.inputs.table.contract import DEATHS

TWO_ROWS = {
    "area_code": ["A1", "A2"],
    "sex": ["m", "f"],
    "year": [2001, 2001],
    "age": [0, 1],
    "deaths": [3, 4],
}


def column(office, source, name):
    table, found = office.opened(source)
    assert not found.problems
    return [text for rows in table.rows() for text in rows.text[name].texts]


def stata(office, columns, **options):
    pyreadstat.write_dta(pd.DataFrame(TWO_ROWS | columns), office.folder / "d.dta", **options)
    return "d.dta"


@pytest.mark.parametrize(
    ("labels", "codes"),
    [
        ({1: "10", 2: "2"}, ["10", "2"]),
        ({1: "E05000026", 2: "E05000027"}, ["E05000026", "E05000027"]),
        ({1: "Ward 10", 2: "Ward 2"}, ["1", "2"]),
        ({1: "N1", 2: "N2", 70: "N3"}, ["1", "2"]),
    ],
)
def test_labels_replace_area_codes_only_if_they_are_codes(office, labels, codes):
    file = stata(office, {"area_code": [1, 2]}, variable_value_labels={"area_code": labels})
    assert column(office, file, "area_code") == codes


@pytest.mark.parametrize(
    ("display", "stored", "date"),
    [
        ("%tdDD/NN/CCYY", 15_156, "2001-06-30"),
        ("%tcCCYY-NN-DD", 15_156 * 86_400_000, "2001-06-30"),
        ("%tm", 41 * 12 + 11, "2001-12-01"),
        ("%tq", 41 * 4 + 1, "2001-04-01"),
        ("%tw", 41 * 52 + 1, "2001-01-08"),
        ("%ty", 2001, "2001"),
    ],
)
def test_statas_dates_are_dates_whatever_their_display(office, display, stored, date):
    name = stata(office, {"year": [float(stored)] * 2}, variable_format={"year": display})
    files = TableFiles([TableFile(office.folder / name, name, {})], name, DEATHS, Source(path=(name,)))
    assert READSTAT.sheets(files)[0].grid.columns[2][1].partition("T")[0] == date


def r_vector(values, **attributes):
    """A vector in R's binary serialisation. Bytes stand for vectors that are serialised already."""
    kind = {str: 16, float: 14, int: 13, bytes: 19}[type(values[0])]
    content = struct.pack(">ii", kind | bool(attributes) << 9 | ("class" in attributes) << 8, len(values))
    for value in values:
        if kind == 16:
            content += struct.pack(">ii", 0x40009, len(value)) + value.encode()
        else:
            content += value if kind == 19 else struct.pack(">d" if kind == 14 else ">i", value)
    for name, value in attributes.items():
        content += struct.pack(">iiii", 0x402, 1, 0x40009, len(name)) + name.encode() + value
    return content + struct.pack(">i", 254) * bool(attributes)


def classed(values, *classes, **attributes):
    return r_vector(values, **attributes, **{"class": r_vector(classes)})


def rds(office, **columns):
    columns = {name: r_vector(values) for name, values in TWO_ROWS.items()} | columns
    about = {"names": r_vector(list(columns)), "row.names": r_vector([-(2**31), -2])}
    frame = classed(list(columns.values()), "data.frame", **about)
    return office.save("d.rds", b"X\n" + struct.pack(">iii", 2, 0x40300, 0x20300) + frame)


@pytest.mark.parametrize("stored", [[1.0, 2.0], [1, 2], ["a", "b"]])
def test_havens_value_labels_are_used(office, stored):
    labels = r_vector(stored, names=r_vector(["Female", "Male"]))
    file = rds(office, sex=classed(stored, "haven_labelled", "vctrs_vctr", labels=labels))
    assert column(office, file, "sex") == ["Female", "Male"]


def test_a_value_that_r_declares_missing_is_no_count(office):
    deaths = classed([3.0, 999.0], "haven_labelled_spss", "haven_labelled", na_values=r_vector([999.0]))
    assert office.totals(rds(office, deaths=deaths)) == {"2001": 3}


def test_rs_dates_and_long_integers(office):
    day = (datetime.date(2001, 12, 31) - datetime.date(1970, 1, 1)).days
    late = classed([day * 86_400.0 + 84_600] * 2, "POSIXct", "POSIXt", tzone=r_vector(["Europe/Oslo"]))
    for dates, year in ((classed([day, day], "IDate", "Date"), 2001), (late, 2002)):
        file = rds(office, year=dates, extracted=classed([float(day), float("nan")], "Date"))
        assert office.opened(file)[0].years() == {year}
    bits = struct.unpack(">2d", struct.pack(">2q", 30, 4))
    assert office.totals(rds(office, deaths=classed(bits, "integer64"))) == {"2001": 34}


def sdmx(office, *rows, delimiter=","):
    lines = ["STRUCTURE ACTION REF_AREA SEX AGE TIME_PERIOD OBS_VALUE OBS_STATUS CONF_STATUS UNIT_MULT"]
    lines += [f"X {row[0]} A1 M Y{row[2]} 2001 {row[4:]}" for row in rows]
    return office.save("d.csv", "\n".join(lines).replace(" ", delimiter) + "\n")


def test_sdmx_deletions_are_carried_out_in_order(office):
    replaced = sdmx(office, "I 0 100 A F 0", "D 0 100 A F 0", "I 0 3 A F 0", "I 1 4 A F 0")
    assert office.totals(replaced) == {"2001": 7}
    withdrawn = sdmx(office, "I 0 100 A F 0", "I 1 4 A F 0", "D 0 100 A F 0")
    assert column(office, withdrawn, "deaths") == ["4", "[deleted]"]


@pytest.mark.parametrize(
    ("row", "cell"),
    [("0 Q F 0", "[suppressed]"), ("9 M F 3", "[missing]"), ("0 A C 0", "[suppressed]"), ("2 P C 0", "2")],
)
def test_an_sdmx_placeholder_is_no_count(office, row, cell):
    file = sdmx(office, "I 0 3 A F 0", f"I 1 {row}")
    assert column(office, file, "deaths") == ["3", cell]
    assert (f"'{cell}'" in office.refusal(input={"deaths": file})) == (cell != "2")


@pytest.mark.parametrize("settings", [{}, {"decimal": ","}])
def test_sdmx_multipliers_with_a_decimal_comma(office, settings):
    file = sdmx(office, "I 0 0,25 A F 3", "I 1 1,125 A F 3", delimiter=";")
    assert office.totals({"path": file, **settings}) == {"2001": 1375}


def test_sdmx_that_was_rearranged_under_a_title(office):
    text = (
        "Deaths\n\nobs_value,unit_mult,ref_area,sex,age,time_period\n0.25,3,A1,M,Y0,2001\n4,0,A1,F,Y1,2001\n"
    )
    assert office.totals(office.save("d.csv", text)) == {"2001": 254}


def test_eurostat_with_one_year(office):
    file = office.save("d.tsv", "freq,sex,age,geo\\TIME_PERIOD\t2001 \nA,M,Y_LT1,A1\t3 p\nA,F,Y1,A1\t4\n")
    assert office.totals({"path": file, "keep": {"freq": "A"}}) == {"2001": 7}


def test_commas_in_a_title_are_not_the_delimiter(office):
    rows = "".join(f"{age};{age + 2}\n" for age in range(20))
    file = office.save("d.csv", "Deaths, sex, year, age\nOld;Dead\n" + rows)
    settings = {
        "area": "A1",
        "sex": "male",
        "year": 2001,
        "columns": {"age": 1, "deaths": 2},
        "header_row": 2,
    }
    assert office.totals({"path": file, **settings}) == {"2001": 230}


def test_parquet_text_that_is_stored_as_bytes(office):
    def names(encoding):
        table = pa.table(dict(office.areas) | {"area_name": [b"St John's", "Môn".encode(encoding), b"C"]})
        pq.write_table(table.append_column("shape", [[b"\x01\xff"] * 3]), office.folder / "a.parquet")
        return list(office.read(input={"areas": "a.parquet"}).counts.geography.areas.names)

    assert names("utf-8") == ["St John's", "Môn", "C"]
    with pytest.raises(InputError, match="'area_name' holds bytes that are not text"):
        names("latin-1")


@pytest.mark.parametrize("settings", [{}, {"keep": {"file_index": "0"}}])
def test_a_parquet_column_does_not_hide_which_file_a_row_is_in(office, settings):
    for year, rows in office.deaths.groupby("year"):
        table = rows.drop(columns="year").assign(file_index=0, file_row_number="x")
        office.save(f"d/year={year}/part.parquet", table.to_parquet(index=False))
    inputs = office.read(input={"deaths": {"path": "d", **settings}})
    assert_array_equal(inputs.counts.deaths, office.cube(office.deaths))


@pytest.mark.parametrize(("other", "places"), [("SA", ["NA", "SA"]), ("North", ["North"])])
def test_na_is_a_place_among_codes_like_it(office, other, places):
    office.areas["province"] = ["NA", "NA", other]
    (level,) = office.read(geography={"levels": {"province": "province"}}).counts.geography.added
    assert list(level.codes) == places


def test_a_covariate_whose_heading_starts_with_a_sign(office):
    office.areas["% unemployed"] = [3, 8, 5]
    inputs = office.read(models={"run": ["hierarchical"], "covariates": ["% unemployed"]})
    assert list(inputs.counts.geography.covariates["% unemployed"]) == [3, 8, 5]


def test_a_name_too_long_for_the_workbook_is_refused_with_the_input(office):
    office.areas.loc[0, "area_name"] = "n" * 32_768
    assert "32,767 characters that Excel allows" in office.refusal(publish={"formats": ["xlsx"]})
    assert len(office.read(publish={"formats": ["csv"]}).counts.geography.areas.names[0]) == 32_768


@pytest.mark.parametrize(
    ("line", "named"), [("years =\u00a03", "no-break space"), ("a = “b”", "left double")]
)
def test_a_pasted_character_in_the_configuration_is_named(office, line, named):
    office.save("c.toml", f'# Môn\nnote = """é\né"""\nname = "a\u00a0b"\n{line}\n')
    with pytest.raises(InputError, match=f"Line 5 has the character .*{named}"):
        load_config(office.folder / "c.toml")
