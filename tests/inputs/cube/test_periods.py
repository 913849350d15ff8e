"""Counts that are pooled over periods, or are for financial years."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from countries import write_config
from wardlife.config import load_config
from wardlife.inputs import read_inputs


def pooled(frame, first, last, label="{}-{}"):
    rows = frame.query(f"{first} <= year <= {last}").assign(year=label.format(first, last))
    return rows.groupby(["area_code", "sex", "year", "age"], as_index=False).sum()


def assert_window_sums(office, inputs, deaths, people):
    for read, frame in zip(inputs.counts.over(inputs.windows.standard), (deaths, people), strict=True):
        assert_array_equal(read, office.cube(frame.query("2000 <= year <= 2002")).sum(axis=2))


@pytest.mark.parametrize("tables", [["deaths"], ["population"], ["deaths", "population"]])
def test_of_rolling_periods_the_windows_own_is_read(office, tables):
    before = office.deaths, office.population
    for table in tables:
        frame = getattr(office, table)
        setattr(office, table, pd.concat(pooled(frame, first, first + 2) for first in (1999, 2000, 2001)))
    inputs = office.read()
    assert_window_sums(office, inputs, *before)
    assert inputs.warnings == ()


def test_periods_must_make_up_the_window(office):
    deaths = office.deaths
    office.deaths = pd.concat([pooled(deaths, 2000, 2001), pooled(deaths, 2002, 2002, "{}")])
    assert_window_sums(office, office.read(), deaths, office.population)
    office.deaths = pooled(deaths, 1999, 2001)
    assert "do not make up the window 2000-2002. It holds 1999-2001" in office.refusal()


def test_a_period_beside_its_years_is_not_added_to_them(office):
    expected = office.cube(office.deaths)
    wide = pd.concat([office.deaths, pooled(office.deaths, 2000, 2002)]).astype({"year": str})
    wide = wide.pivot_table("deaths", ["area_code", "sex", "age"], "year").reset_index()
    assert_array_equal(office.read(input={"deaths": office.save("d.csv", wide)}).counts.deaths, expected)


def test_a_yearly_mean_is_not_passed_for_person_years(office):
    people = office.population
    office.population = people.query("year == 2001").assign(year="2000-02")
    assert "set scale = 3" in office.warnings()
    inputs = office.read(input={"population": {"path": "population.parquet", "scale": 3}})
    assert_window_sums(office, inputs, office.deaths, people)
    assert inputs.warnings == ()


def test_small_counts_are_missed_in_a_period_too(office):
    office.deaths = pooled(office.deaths, 2000, 2002).query("deaths >= 5")
    assert "suppressed" in office.warnings()


def test_financial_years(office):
    deaths = office.deaths
    office.deaths = deaths.assign(year=[f"{year}/{(year + 1) % 100:02}" for year in deaths["year"]])
    inputs = office.read()
    assert_array_equal(inputs.counts.deaths, office.cube(deaths))
    assert "1999/00 is 1999" in inputs.notes[0]


@pytest.mark.parametrize("label", [lambda year: f"{year}-{year + 1}", lambda year: f"2001-0{year % 3 + 1}"])
def test_labels_that_may_be_months_or_rolling_periods_are_refused(office, label):
    office.deaths = office.deaths.assign(year=office.deaths["year"].map(label))
    assert "year is not one calendar year" in office.refusal()


def test_portugal_from_its_year_ends(shared, tmp_path):
    def population(**sources):
        config = write_config(tmp_path, shared / "portugal", input=sources, period={"max_years": 3})
        return read_inputs(load_config(config), 2018).counts.population

    year_ends = {"path": shared / "portugal" / "population_31_december.parquet", "counted": "end"}
    assert_allclose(population(population=year_ends), population(), rtol=0, atol=0)
