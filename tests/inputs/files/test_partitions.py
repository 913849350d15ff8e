"""A folder such as `year=2001` never overrides a column, and is never lost."""

import io

import pandas as pd
import pytest

from wardlife.inputs.table.contract import SURVEYS


@pytest.fixture(params=["parquet", "csv", "xlsx"])
def save(office, request):
    def save(folder, **columns):
        given = {"area_code": "A1", "sex": "male", "age": [0, 1]} | columns
        frame, content = pd.DataFrame({k: v for k, v in given.items() if v is not None}), io.BytesIO()
        getattr(frame, f"to_{request.param.replace('xlsx', 'excel')}")(content, index=False)
        return office.save(f"{folder}/p.{request.param}", content.getvalue())

    return save


def labels(office, source, name):
    return [text for rows in office.opened(source)[0].rows() for text in rows.text[name].texts]


def test_folders_supply_columns(office, save):
    save("in/Year=2000/sex=male", sex=None, deaths=[1, 2])
    save("in/Year=2001/sex=__HIVE_DEFAULT_PARTITION__", sex=None, deaths=[3, 4])
    save("in/year=2002/sex=not%20known", sex=None, deaths=[5, 6])
    for path in ("in", "in/*/*/p.*"):
        assert office.totals(path) == {"2000": 3, "2001": 7, "2002": 11}
        assert labels(office, path, "sex") == ["male", "male", "", "", "not known", "not known"]


@pytest.mark.parametrize("heading", ["year", "Year of death"])
def test_a_column_outranks_a_folder(office, save, heading):
    save("in/year=2001/sex=male", sex=None, **{heading: [2000, 2001]}, deaths=[1, 2])
    assert office.totals("in") == {"2000": 1, "2001": 2}
    assert "not used: 'year" in office.account("in")


def test_years_across_outrank_a_folder(office, save):
    save("in/year=2003", **{"2000": [1, 2], "2001": [3, 4]})
    assert office.totals("in") == {"2000": 3, "2001": 7}


def test_a_district_is_not_taken_for_the_area_that_a_folder_names(office, save):
    save("in/area_code=007", area_code=None, district="P1", year=2001, deaths=[1, 2])
    assert labels(office, "in", "area_code") == ["007", "007"]


def test_a_folder_is_summed_over_kept_or_dropped(office, save):
    save("in/cause=a", year=2001, deaths=[1, 2])
    save("in/cause=b", year=2001, deaths=[10, 20])
    assert office.totals({"path": "in", "sum_over": "cause"}) == {"2001": 33}
    assert office.totals({"path": "in", "keep": {"cause": "b"}}) == {"2001": 30}
    assert office.opened({"path": "in", "drop": {"cause": "b"}})[1].left_out["deaths"] == {
        "left out by keep or drop": 30
    }
    assert "no rows left" in office.problems({"path": "in", "keep": {"cause": "c"}})


def test_a_total_in_a_folder_of_its_own_is_not_added(office, save):
    source = {"path": "in", "sum_over": "cause"}
    save("in/cause=a", year=2001, deaths=[1, 2])
    save("in/cause=b", year=2001, deaths=[10, 20])
    save("in/cause=All", year=2001, sex="M", Note="x", deaths=[11, 22])
    assert office.totals(source) == {"2001": 33}
    save("in/cause=All", year=2001, sex="M", Note="x", deaths=[11, 25])
    assert "total 25, parts 22" in office.problems(source)


def test_a_folder_above_the_path_is_no_partition(office, save):
    save("year=1999/in", deaths=[1, 2])
    assert "has no column year" in office.problems("year=1999/in")
    office.folder /= "year=2000"
    file = save(".", deaths=[1, 2])
    for path in (file, str(office.folder / file), "."):
        assert "has no column year" in office.problems(path)


def test_a_path_into_a_partition_gives_only_what_is_needed(office, save):
    file = save("in/year=2000", deaths=[1, 2], respondents=5, unhealthy=1)
    assert office.totals(file) == office.totals("in/year=2000") == {"2000": 3}
    assert "year" not in next(office.opened(file, SURVEYS["health"])[0].rows()).text
    assert not office.opened({"path": file, "year": 2001})[1].warnings
    assert "its folders say 2000" in str(office.opened({"path": "in", "year": 2001})[1].warnings[0])
