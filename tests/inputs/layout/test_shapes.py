"""Tables in other shapes give the cube that a plain one does."""

import zipfile

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from wardlife.inputs.labels import labels
from wardlife.inputs.table.contract import DEATHS, POPULATION

KEY = ["area_code", "sex", "year", "age"]


def banded(office):
    return office.deaths.assign(age=office.deaths["age"].map(office.band))


def stacked(frame, across):
    """With a row of headings for each of `across`, and each heading only over the first of its columns."""
    down = [name for name in KEY if name not in across]
    table = frame.pivot_table("deaths", down, across, sort=False).astype(int).sort_index(axis=1)
    lines = []
    for level in range(len(across)):
        upper = [column[: level + 1] for column in table.columns]
        cells = [str(own[-1]) * (own != left) for left, own in zip([None, *upper], upper, strict=False)]
        lines.append(",".join([*(name * (level == 0) for name in down), *cells]))
    return "\n".join(lines) + "\n" + table.to_csv(header=False)


def assert_read(office, content, **settings):
    source = {"path": office.save("d.csv", content), **settings}
    assert_array_equal(office.read(input={"deaths": source}).counts.deaths, office.cube(office.deaths))


@pytest.mark.parametrize(
    "across",
    [["age", "sex"], ["year", "sex"], ["area_code", "sex"], ["area_code", "year", "sex"], ["sex", "year"]],
    ids="-".join,
)
def test_several_rows_of_headings(office, across):
    assert_read(office, stacked(banded(office), across))


def test_a_higher_heading_that_is_not_understood_is_no_total(office):
    text = stacked(banded(office), ["age", "sex"]).replace("<1", "Babies")
    assert "'Babies'" in office.refusal(input={"deaths": office.save("d.csv", text)})


def test_areas_across(office):
    wide = banded(office).pivot_table("deaths", KEY[1:], "area_code").astype(int)
    assert_read(office, wide.assign(Total=wide.sum(axis=1)).reset_index())
    wide = banded(office).pivot_table("deaths", ["sex", "age"], ["area_code", "year"]).astype(int)
    assert_read(office, wide.set_axis([f"{area} {year}" for area, year in wide], axis=1).reset_index())


@pytest.mark.parametrize(
    "above",
    ["Deaths, by age\n\ndate,{1}\ngender,{0}\n", "date,{1}\ngender,{0}", "{0}\n{1}", "Sex: {0}\nYear: {1}"],
)
def test_blocks_with_their_labels_above(office, above):
    blocks = [
        above.format(*key) + "\n" + rows.pivot_table("deaths", "age", "area_code").astype(int).to_csv()
        for key, rows in banded(office).groupby(["sex", "year"])
    ]
    assert_read(office, "\n\n".join(blocks))
    areas = {"path": "d.csv", "distinct": True, "parent": "P"}
    geography = office.read(input={"deaths": "d.csv", "areas": areas}).counts.geography
    assert list(geography.areas.codes) == ["A1", "A2", "B1"]
    blocks[3] = blocks[3][blocks[3].index("age,A1") :]
    assert "is blank" in office.refusal(input={"deaths": office.save("d.csv", "\n\n".join(blocks))})


def test_an_area_to_a_file_or_a_sheet(office):
    files = []
    with pd.ExcelWriter(office.folder / "d.xlsx", engine="xlsxwriter") as book:
        for area, rows in office.deaths.groupby("area_code"):
            rows[[*KEY[1:], "deaths"]].to_excel(book, sheet_name=area, index=False)
            files.append({"path": office.save(f"{area}.csv", rows.drop(columns="area_code")), "area": area})
    for source in (files, {"path": "d.xlsx", "sheets": "areas"}):
        assert_array_equal(office.read(input={"deaths": source}).counts.deaths, office.cube(office.deaths))
    assert 'give area = "…"' in office.refusal(input={"deaths": "A1.csv"})
    assert "repeated row" in office.refusal(input={"deaths": {"path": "deaths.parquet", "area": "A1"}})


def test_deaths_and_population_together(office):
    both = office.deaths.assign(population=office.population["population"])
    long = both.melt(KEY, var_name="MEASURE: Measure", value_name="OBS_VALUE")
    long = long.replace({"deaths": "4: Deaths", "population": "1: Population", "A1": "A1: Ward A1"})
    wide = both.pivot_table(["deaths", "population"], ["area_code", "sex", "age"], "year")
    wide = wide.sort_index(axis=1, level=1)
    for table in (long, wide.set_axis([f"{name}_{year}" for name, year in wide], axis=1).reset_index()):
        file = office.save("both.csv", table)
        counts = office.read(input={"deaths": file, "population": file}).counts
        assert_array_equal(counts.deaths, office.cube(office.deaths))
        assert_array_equal(counts.population, office.cube(office.population))


def test_row_names_from_r(office):
    rows = office.deaths.set_axis(office.deaths.index + 1)
    assert_read(office, rows.to_csv(index_label=False))


@pytest.mark.parametrize(
    ("file", "contract", "settings", "year", "males"),
    [
        (
            "ons_deaths_by_area_2014.csv",
            DEATHS,
            {"year": 2014, "keep": {"1": "ENGLAND AND W*"}},
            2014,
            245_142,
        ),
        ("statsnz/V*", DEATHS, {"area": "NZ"}, 2021, 18_006),
        ("statsnz/D*", POPULATION, {"area": "NZ"}, 2021, 2_537_010),
        (
            "germany/*Deaths.txt",
            DEATHS,
            {"delimiter": " ", "columns": {"area_code": "PopName"}},
            2019,
            465_885,
        ),
        ("nomis/*", POPULATION, {"keep": {"area_code": "London"}}, 2020, 4_514_378),
        ("iceland/MAN05*", DEATHS, {"area": "IS"}, 2020, 1_169),
        ("iceland/MAN02*", POPULATION, {"area": "IS"}, 2020, 187_992),
    ],
)
def test_publishers_totals(office, shared, file, contract, settings, year, males):
    (path,) = (shared / "as_saved").glob(file)
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            path = archive.extract(path.stem, office.folder)
    table, _ = office.opened({"path": str(path), **settings}, contract)
    (rows,) = table.rows()
    wanted = (rows.text["sex"].read(labels.sex_of) == labels.MALE) & rows.text["year"].equals(str(year))
    by_age = rows.text["age"].read(lambda text: 0 <= labels.age_of(text).first <= labels.OLDEST, bool)
    assert rows.numbers[contract.name][wanted & by_age].sum() == males
