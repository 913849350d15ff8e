"""Ages as publishers write them, and tables that leave out their zeros."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from countries import country
from wardlife.inputs.labels.infant_ages import days_of
from wardlife.inputs.labels.labels import OLDEST, Age, age_of

KEY = ["area_code", "sex", "year", "age"]


def summed(frame):
    return frame.groupby(KEY, as_index=False).sum()


@pytest.mark.parametrize(
    ("label", "age"),
    [
        ("1-Jährige", Age(1)),
        ("1- bis 4-Jährige", Age(1, 4)),
        ("85-Jährige und ältere", Age(85, OLDEST)),
        ("7-year-olds", Age(7)),
        ("85- år", Age(85, OLDEST)),
    ],
)
def test_a_hyphen_before_a_word_does_not_open_a_band(label, age):
    assert age_of(label) == age


@pytest.mark.parametrize(
    ("label", "days"),
    [
        ("6days", (6, 7)),
        ("28-364 días", (28, 365)),
        ("under 7 days", (0, 7)),
        ("1 bis unter 4 Wochen", (7, 28)),
        ("6-18 months", None),
        ("28 days and over", None),
        ("1 year 3 months", None),
    ],
)
def test_ages_in_short_units(label, days):
    assert days_of(label) == days


@pytest.mark.parametrize("name", ["d.csv", "deaths.parquet"])
def test_counts_of_infants_by_days_are_added_unless_they_overlap(office, name):
    expected, written = office.cube(office.deaths), office.deaths.astype({"age": str})
    infants = written.query("age == '0'")
    early = infants.assign(age="0-27 days", deaths=infants["deaths"] // 3)
    late = infants.assign(age="1-11 months", deaths=infants["deaths"] - early["deaths"])

    def sections(*more):
        office.deaths = pd.concat([written.query("age != '0'"), early, late, *more])
        office.save("d.csv", office.deaths)
        return {"input": {"deaths": name}}

    assert_array_equal(office.read(**sections()).counts.deaths, expected)
    assert "'0-27 days'" in office.refusal(**sections(infants))
    assert "'0-27 days'" in office.refusal(**sections(early.assign(age="under 7 days")))


def test_records_with_ages_in_months_or_of_minus_one(office):
    each = office.deaths.loc[office.deaths.index.repeat(office.deaths["deaths"]), KEY].astype(str)
    each.iloc[np.flatnonzero(each["age"] == "0")[::2], -1] = "11 months"
    each.iloc[np.flatnonzero(each["age"] == "1")[::2], -1] = "12 months"
    deaths = {"path": office.save("d.csv", pd.concat([each, each.head(1).assign(age="-1")]))}
    deaths["one_row_per_death"] = True
    assert 'unknown_age = "drop"' in office.refusal(input={"deaths": deaths})
    inputs = office.read(input={"deaths": deaths | {"unknown_age": "drop"}})
    assert_array_equal(inputs.counts.deaths, office.cube(office.deaths))


def test_a_closed_top_band_can_be_declared_open(office):
    frame = office.deaths.assign(age=office.deaths["age"].map(office.band).replace("90+", "90-94"))
    deaths = {"path": office.save("d.csv", frame)}
    assert 'labels.age = { "90-94" = "90+" }' in office.refusal(input={"deaths": deaths})
    inputs = office.read(input={"deaths": deaths | {"labels": {"age": {"90-94": "90+"}}}})
    assert_array_equal(inputs.counts.deaths, office.cube(office.deaths))


@pytest.mark.parametrize("zeros", [0, 3])
def test_absent_zeros_do_not_change_the_bands(office, zeros):
    made = country({"P": {"A": 900, "B": 700}})
    tables = made.deaths, made.population
    deaths, office.population = (summed(each.assign(age=each["age"].clip(upper=85))) for each in tables)
    deaths.loc[deaths["age"].isin([1, 5, 10, 20, 25, 30]), "deaths"] = 0
    deaths.loc[0, "deaths"] = 1
    stray = deaths.query("deaths == 0 and age == 40").head(zeros)
    office.areas, office.deaths = made.areas, pd.concat([deaths.query("deaths > 0"), stray])
    assert_array_equal(office.read(method={"preset": "ons-current"}).counts.deaths, office.cube(deaths))


def test_a_missing_population_is_not_read_as_nobody(office):
    frame = office.population.astype({"population": object})
    frame.loc[frame["age"] >= 85, "population"] = "Not Applicable"
    population = {"path": office.save("p.csv", frame), "labels": {"population": {"Not Applicable": 0}}}
    assert "no people in any area" in (refusal := office.refusal(input={"population": population}))
    assert "female, ages 85+" in refusal


@pytest.mark.parametrize(("lost", "warned"), [(0, True), (70, False)])
def test_infants_among_the_deaths_of_unknown_age(office, lost, warned):
    made = country({"P": {"A": 300_000}})
    deaths = made.deaths.assign(deaths=made.deaths["deaths"] // np.where(made.deaths["age"] == 1, 3, 1))
    ages = deaths["age"].replace(lost, 999)
    office.deaths = summed(deaths.assign(age=ages.replace({1: 0})))
    if not warned:
        office.deaths = pd.concat([office.deaths, deaths.query("age == 70")])
    office.population, office.areas = summed(made.population.replace({"age": {1: 0}})), made.areas
    warnings = office.warnings(input={"deaths": {"path": "deaths.parquet", "unknown_age": "spread"}})
    assert ("cut one year late" in warnings) == warned


def test_one_area_in_ten_year_bands_is_flagged_in_its_own_years(office):
    deaths = office.deaths
    wide = deaths.eval("area_code == 'A1' and year == 2001 and 10 <= age < 80")
    office.deaths = summed(deaths.assign(age=deaths["age"].mask(wide, deaths["age"] // 10 * 10))).query(
        "deaths > 0"
    )
    (warning,) = (each for each in office.read().warnings if "every second age band" in each.fault)
    assert warning.examples == ("A1 (Ward A1), 2001",)
    assert np.argwhere(warning.scope.cells[:, 0]).tolist() == [[0, 2]]
