"""Columns that are passed over or summed over are listed, and draw a warning if they could change a row's meaning."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from countries import country
from wardlife.config import load_config
from wardlife.inputs import read_inputs

KEY = ["area_code", "sex", "year", "age"]


def records(office):
    rows = office.deaths.loc[office.deaths.index.repeat(office.deaths["deaths"].astype(int)), KEY]
    return rows.reset_index(drop=True)


def read(office, frame, form="csv", table="deaths", **settings):
    if form == "csv":
        office.save("t.csv", frame)
    else:
        frame.to_parquet(office.folder / "t.parquet", index=False)
    if table == "deaths" and "deaths" not in frame:
        settings["one_row_per_death"] = True
    return office.read(input={table: {"path": f"t.{form}"} | settings})


def account(inputs):
    return "\n".join(line for block in inputs.review.account for line in block.lines)


def advised(inputs):
    return [each.setting for each in inputs.warnings if each.doubt.label == "unexplained_column"]


def flagged(inputs):
    return inputs.counts.geography.areas.codes[inputs.counts.doubted.any(axis=(1, 2))].tolist()


@pytest.fixture(params=["csv", "parquet"])
def form(request):
    return request.param


def test_harmless_columns_are_listed_with_their_values(office, form):
    deaths = office.deaths
    extra = deaths.assign(
        source="register",
        piiri=deaths["area_code"].map({"A1": 1, "A2": 1, "B1": 2}),
        version=np.where(deaths["year"] == 2003, "provisional", "final"),
        weight=1,
        per_head=(deaths["deaths"] / office.population["population"]).round(5),
    )
    inputs = read(office, extra, form)
    assert inputs.warnings == ()
    assert "not used: 'source', which is constant. Values: 'register'" in account(inputs)
    assert "not used: 'piiri', which follows from area_code. Values: '1', '2'" in account(inputs)


def test_a_mark_on_some_counts_flags_their_area_and_year_until_it_is_ignored(office, form):
    marked = office.deaths.eval("area_code == 'A2' and year == 2002 and age == 70")
    frame = office.deaths.assign(merkki=np.where(marked, "x", ""))
    inputs = read(office, frame, form)
    assert np.argwhere(inputs.counts.doubted.any(axis=1)).tolist() == [[1, 3]]
    assert read(office, frame, form, ignore="merkki").warnings == ()


def test_a_constant_unit_of_thousands_needs_scale(office, form):
    frame = office.population.assign(jednotka="Thousands")
    assert advised(read(office, frame, form, "population")) == ["scale"]
    inputs = read(
        office,
        frame.assign(population=frame["population"] / 1000),
        form,
        "population",
        scale=1000,
        decimal=".",
    )
    assert inputs.warnings == ()
    assert_allclose(inputs.counts.population, office.cube(office.population))


def test_a_constant_weight_matters_unless_it_is_one(office, form):
    frame = office.deaths.assign(Gewicht=1.05)
    assert advised(read(office, frame, form)) == ["weight"]
    assert_allclose(
        read(office, frame, form, weight="Gewicht").counts.deaths, 1.05 * office.cube(office.deaths)
    )


@pytest.mark.parametrize("heading", ["record_weight", "v17"])
def test_a_weight_flags_its_areas_until_it_is_named(office, heading):
    frame = records(office)
    frame[heading] = np.where(frame["area_code"] == "A2", 1.25, 1)
    inputs = read(office, frame)
    assert (advised(inputs), flagged(inputs)) == (["weight"], ["A2"])
    inputs = read(office, frame, weight=heading, drop={"year": 1999})
    expected = office.cube(office.deaths)[:, :, 1:4]
    expected[1] *= 1.25
    assert_allclose(inputs.counts.deaths, expected)
    assert not advised(inputs)
    assert any("too narrow" in note for note in inputs.notes)
    ledger = next(block.table for block in inputs.review.account if block.table)
    assert float(ledger.rows[-1][0].replace(",", "")) == frame[heading].sum()


def test_a_blank_weight_is_refused_until_it_is_explained(office):
    frame = records(office).assign(w="1")
    frame.loc[5, "w"] = ""
    given = {"path": office.save("d.csv", frame), "one_row_per_death": True, "weight": "w"}
    assert "line 7" in office.refusal(input={"deaths": given})
    inputs = office.read(input={"deaths": given | {"labels": {"weight": {"": 1}}}})
    assert_array_equal(inputs.counts.deaths, office.cube(office.deaths))


@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize("units", [("años", "días", "meses"), ("4", "2", "3")])
def test_infants_ages_in_days_and_months(office, units, counted):
    frame = records(office).assign(u=units[0])
    infants = frame.index[frame["age"] == 0]
    frame.loc[infants, "age"] = np.resize([3, 27, 11], len(infants))
    frame.loc[infants, "u"] = np.resize([units[1], units[1], units[2]], len(infants))
    frame.loc[frame.index[frame["age"] == 1][:2], ["age", "u"]] = 18, units[2]
    if counted:
        frame = frame.value_counts().rename("deaths").reset_index()
    else:
        assert advised(read(office, frame)) == ["age_unit"]
    labels = {"age_unit": {"4": "years", "2": "days", "3": "months"}}
    inputs = read(office, frame, age_unit="u", labels=labels)
    assert_array_equal(inputs.counts.deaths, office.cube(office.deaths))
    assert not advised(inputs)


def test_unclear_units_of_age_are_refused(office):
    def refusal(frame):
        return office.refusal(input={"deaths": {"path": office.save("d.csv", frame), "age_unit": "u"}})

    years = office.deaths.assign(u="years")
    assert "labels.age_unit" in refusal(years.assign(u="m"))
    assert "count them twice" in refusal(pd.concat([years, years.query("age == 0").assign(u="days")]))


@pytest.mark.parametrize("codes", [{}, {"A1": 7, "A2": 8, "B1": 9}])
def test_a_second_place_is_known_by_its_values(office, codes):
    frame = records(office)
    frame["koti"] = frame["area_code"].replace(codes)
    frame.loc[::6, "area_code"] = "A1"
    assert advised(read(office, frame)) == ["columns"]
    labels = {"area_code": {str(code): area for area, code in codes.items()}}
    inputs = read(office, frame, columns={"area_code": "koti"}, labels=labels)
    assert_array_equal(inputs.counts.deaths, office.cube(office.deaths))
    assert inputs.warnings == ()


def test_summing_over_residence_draws_a_warning(office):
    frame = records(office)
    frame["residence"] = frame["area_code"]
    frame.loc[::6, "area_code"] = "A1"
    frame = frame.value_counts().rename("deaths").reset_index()
    (warning,) = (
        each for each in read(office, frame, sum_over="residence").warnings if each.setting == "columns"
    )
    assert 'columns = { area_code = "residence" } and sum_over = "area_code"' in warning.remedy
    inputs = read(office, frame, sum_over="area_code", columns={"area_code": "residence"})
    assert_array_equal(inputs.counts.deaths, office.cube(office.deaths))
    assert inputs.warnings == ()


def test_a_second_date_matters_and_a_date_of_birth_does_not(office):
    frame = records(office)
    frame["d1"] = [f"05.03.{year}" for year in frame["year"] - frame["age"]]
    frame["d2"] = [f"30.12.{year}" for year in frame["year"]]
    assert read(office, frame).warnings == ()
    frame.loc[frame.query("area_code == 'B1' and year == 2000").index[:9], "year"] = 2001
    inputs = read(office, frame)
    assert np.argwhere(inputs.counts.doubted.any(axis=1)).tolist() == [[2, 1], [2, 2]]
    inputs = read(office, frame, columns={"year": "d2"})
    assert_array_equal(inputs.counts.deaths, office.cube(office.deaths))
    assert inputs.warnings == ()


def test_a_rare_status_flags_rows_and_an_ordinary_category_does_not(office):
    frame = records(office).assign(tila="ok")
    frame["marital_status"] = np.resize(["single", "married", "widowed"], len(frame))
    frame = pd.concat([frame, frame.query("area_code == 'A2'").tail(8).assign(tila="poistettu")])
    inputs = read(office, frame)
    assert ([each.setting for each in inputs.warnings], flagged(inputs)) == (["keep", "ignore"], ["A2"])
    inputs = read(office, frame, keep={"tila": "ok"}, ignore="marital_status")
    assert_array_equal(inputs.counts.deaths, office.cube(office.deaths))
    assert inputs.warnings == ()


def test_a_doubt_under_a_retired_code_reaches_the_current_area(office):
    old = office.deaths.replace({"area_code": {"B1": "OLD"}})
    office.save("d.csv", old.assign(weight=np.where(old["area_code"] == "OLD", 2, 1)))
    lookup = office.save("lookup.csv", "old_code,new_code\nOLD,B1\n")
    assert "B1" in flagged(office.read(input={"deaths": "d.csv", "lookup": lookup}))


def test_a_column_of_the_survey_concerns_only_health(office):
    health = office.population[KEY].assign(
        respondents=50, unhealthy=lambda rows: 2 + rows["age"] // 4, weight=3
    )
    inputs = read(office, health, table="health")
    assert (inputs.survey.doubted, flagged(inputs)) == (True, [])
    assert not read(office, health, table="health", ignore="weight").survey.doubted


def test_repeated_rows_are_summed_as_advised(office, form):
    whole = office.population
    frame = pd.concat([whole.assign(population=whole["population"] * share) for share in (0.25, 0.75)])
    assert 'repeats = "sum"' in office.refusal(input={"population": office.save("p.csv", frame)})
    inputs = read(office, frame, form, "population", repeats="sum")
    assert_allclose(inputs.counts.population, office.cube(whole))


def test_summing_repeats_does_not_hide_a_total(office):
    frame = pd.concat([office.deaths.assign(kind=kind) for kind in ("Total", "Natural")])
    assert advised(read(office, frame, repeats="sum")) == ["sum_over"]
    inputs = read(office, frame, repeats="sum", sum_over="kind")
    assert_array_equal(inputs.counts.deaths, office.cube(office.deaths))


@pytest.mark.slow
def test_values_reach_no_public_file(office, cli):
    office.save(
        "d.csv", records(office).assign(status=lambda rows: np.where(rows.index % 50, "Aino", "Zebedee"))
    )
    given = {"deaths": {"path": "d.csv", "one_row_per_death": True}}
    config = office.config(input=given, publish={"formats": ["csv", "html"]}, simulation={"replicates": 0})
    assert cli("run", config, "--year", 2001, "--out", office.folder / "out", "--direct").status == 0
    files = (file for file in (office.folder / "out").rglob("*") if file.is_file())
    assert {file.parent.name for file in files if b"Zebedee" in file.read_bytes()} == {"internal"}


def test_a_reversed_scale_of_deprivation(tmp_path):
    land = country({"P": {f"W{rank}": 9000 for rank in range(1, 9)}})
    land.areas["imd_rank"] = range(1, 9)
    rank = land.deaths["area_code"].str[1].astype(int)
    land.deaths["deaths"] = (land.deaths["deaths"] * (1.3 - 0.06 * rank)).round()

    def read_with(**areas):
        return read_inputs(
            load_config(land.write(tmp_path, input={"areas": {"path": "areas.csv"} | areas})), 2001
        )

    assert 'most_deprived = "lowest"' in str(read_with().warnings[-1])
    named = {"columns": {"deprivation": "imd_rank"}}
    assert "most_deprived" in [each.setting for each in read_with(**named).warnings]
    inputs = read_with(**named, most_deprived="lowest")
    assert "most_deprived" not in [each.setting for each in inputs.warnings]
    assert np.argsort(-inputs.counts.geography.covariates["deprivation"]).tolist() == list(range(8))
