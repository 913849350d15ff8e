"""Each Parquet file is read by its own columns, types and time zones."""

import os
import subprocess
import sys

import pandas as pd
import pytest


def parquet(**columns):
    given = {"area_code": ["A1"], "sex": "male", "year": 2001, "age": 0, "deaths": 1} | columns
    return pd.DataFrame({name: values for name, values in given.items() if values is not None}).to_parquet()


@pytest.mark.parametrize("sex", ["sex", "gender"], ids=["streamed", "grid"])
def test_a_time_is_read_in_its_own_zone(office, sex):
    zones = {2000: "UTC", 2001: "Asia/Tokyo", 2002: "+05:30", 2003: "-03:00", 2004: None}
    for year, zone in zones.items():
        midnight = pd.Timestamp(year, 1, 1).tz_localize(zone).as_unit("ns" if year % 2 else "ms")
        office.save(f"in/{year}.parquet", parquet(**{"sex": None} | {sex: "male"}, year=midnight))
    assert office.totals("in") == {f"{year}-01-01 00:00:00": 1 for year in zones}


def test_the_machines_zone_and_locale_do_not_matter():
    sql = "SELECT CAST(TIMESTAMPTZ '2001-01-01 00:00:00+00' AS VARCHAR) AS t"
    code = f"from wardlife.inputs.formats.database import query; print(next(query('', {sql!r}))['t'][0])"
    machine = os.environ | {"TZ": "America/New_York", "LC_ALL": "th_TH.UTF-8"}
    printed = subprocess.run([sys.executable, "-c", code], env=machine, capture_output=True, text=True)
    assert printed.stdout.strip() == "2001-01-01 00:00:00+00"


def test_files_whose_headings_differ(office):
    office.save("in/1.parquet", parquet())
    office.save("in/2.parquet", parquet(sex=None, gender="female"))
    office.save("in/3.parquet", pd.DataFrame().to_parquet())
    assert [rows.text["sex"][0] for rows in office.opened("in")[0].rows()] == ["male", "female"]
    assert "with no rows: in/3.parquet" in office.account("in")
    office.save("in/2.parquet", parquet(sex=None))
    assert "in/2.parquet: has no column sex" in office.problems("in")


@pytest.mark.parametrize("settings", [{}, {"fill_down": True}], ids=["streamed", "grid"])
def test_a_row_is_placed_in_its_own_file(office, settings):
    office.save("in/1.parquet", parquet(area_code=["A1", "A2"]))
    office.save("in/2.parquet", parquet(area_code=["B1", "B2"]))
    table, _ = office.opened({"path": "in", **settings})
    places = [rows.place(row) for rows in table.rows() for row in range(len(rows))]
    assert places[1:3] == ["in/1.parquet, row 2", "in/2.parquet, row 1"]


def test_unused_columns_are_named(office):
    assert "not used: 'cause'" in office.account(office.save("d.parquet", parquet(cause="a")))
