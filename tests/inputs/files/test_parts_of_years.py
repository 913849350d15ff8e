"""Dates, weeks, months and quarters, down a column or across the headings, and what a title says of time and age."""

import datetime

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from wardlife.inputs.labels.dates import part_of_year, parts_of_years


@pytest.mark.parametrize(
    ("unit", "date", "labels"),
    [
        (
            "day",
            "2018-12-31",
            ["31.12.2018", "20181231", "31 décembre 2018", "Dec 31, 2018", "2018-12-31T00:00"],
        ),
        ("day", "2018-01-01", ["1 de enero de 2018", "1er janvier 2018", "1. Januar 2018"]),
        ("month", "2018-03-01", ["2018M03", "2018-03", "März 2018", "201803", "03/2018"]),
        ("quarter", "2018-04-01", ["2018Q2", "2018-Q2", "T2 2018", "2018K2"]),
        ("week", "2020-12-31", ["2020-W53", "2020V53", "KW 53 2020"]),
    ],
)
def test_labels(unit, date, labels):
    assert {part_of_year(label) for label in labels} == {(unit, datetime.date.fromisoformat(date))}


def test_years_and_periods_are_not_parts_of_years():
    assert (
        parts_of_years(["2018", "2018 [1]", "Décès 2018", "2010-11", "2011-12", "2019-W53", "31.02.2018"])
        == {}
    )


def divided(deaths, labels):
    """Share each count between the labels of its year."""
    rows = deaths.assign(year=deaths["year"].map(labels))
    return rows.assign(deaths=rows["deaths"] / rows["year"].map(len)).explode("year")


def months(form):
    return lambda year: [form.format(year, month) for month in range(1, 13)]


def weeks(year):
    return range(1, 54 if year == 2001 else 53)


@pytest.mark.parametrize(
    ("heading", "labels", "settings"),
    [
        ("year", months("{}M{:02}"), {}),
        ("year", lambda year: [f"{year}-Q{quarter}" for quarter in range(1, 5)], {}),
        ("päivä", months("{}-{:02}-01"), {}),
        ("date", months("{}-{:02}"), {"sum_over": "date"}),
    ],
)
def test_parts_of_years_are_added_up(office, heading, labels, settings):
    divided(office.deaths, labels).rename(columns={"year": heading}).to_parquet(office.folder / "d.parquet")
    inputs = office.read(input={"deaths": {"path": "d.parquet"} | settings})
    assert_allclose(inputs.counts.deaths, office.cube(office.deaths))
    assert inputs.warnings == ()


def test_a_month_twice_a_missing_month_and_a_total_are_caught(office):
    whole = office.deaths
    monthly = divided(whole, months("{}M{:02}"))
    office.deaths = pd.concat([monthly, monthly.query("year == '2001M05'").assign(year="May 2001")])
    assert "repeated row" in office.refusal()
    office.deaths = monthly.query("year != '2001M05'")
    assert "2001 looks incomplete" in office.warnings()
    office.deaths = pd.concat([monthly, whole.query("year == 2001").astype({"year": str})])
    assert 'drop = { year = ["2001"] }' in office.refusal()
    inputs = office.read(input={"deaths": {"path": "deaths.parquet", "drop": {"year": ["2001"]}}})
    assert_allclose(inputs.counts.deaths, office.cube(whole))


def test_a_year_of_53_weeks_is_flagged_unless_its_last_is_cut_short(office):
    def long_years(frame, **settings):
        _, found = office.opened({"path": office.save("d.csv", frame)} | settings)
        return [each.scope.years_concerned for each in found.warnings]

    frame = divided(office.deaths.query("age == 80"), lambda year: [(year, week) for week in weeks(year)])
    frame = frame.assign(uke=frame["year"].str[1], year=frame["year"].str[0])
    assert long_years(frame, sum_over="uke") == [[2001]]
    frame["deaths"] = frame["deaths"].where(frame["uke"] < 53, frame["deaths"] / 7)
    assert long_years(frame, sum_over="uke") == []


def test_53_weekly_dates_are_flagged(office):
    office.deaths = divided(
        office.deaths, lambda year: list(pd.date_range(f"{year}", f"{year}-12-31", freq="W-MON"))
    )
    (warning,) = office.read().warnings
    assert (warning.doubt.label, warning.scope.years_concerned) == ("long_year", [2001])


def growing(office):
    return office.population.assign(population=lambda rows: rows["population"] + 2 * (rows["year"] - 1999))


@pytest.mark.parametrize("form", ["31.12.{}", "Population 31 Dec {}"])
def test_dates_across(office, form):
    wide = growing(office).pivot(index=["area_code", "sex", "age"], columns="year", values="population")
    path = office.save("p.csv", wide.rename(columns=form.format).reset_index())
    counts = office.read(input={"population": path}).counts
    assert_allclose(
        counts.population[:, :, 1:],
        office.cube(growing(office).eval("population = population - 1"))[:, :, 1:],
    )


def test_a_population_counted_twice_a_year_is_never_summed(office):
    whole = growing(office)
    dated = [whole.assign(year=whole["year"].astype(str) + day) for day in ("-01-01", "-07-01")]
    given = {
        "path": office.save("p.csv", pd.concat([dated[0].eval("population = population - 1"), dated[1]]))
    }
    assert 'keep = { year = "*-07-01" }' in office.refusal(input={"population": given | {"repeats": "sum"}})
    inputs = office.read(input={"population": given | {"keep": {"year": "*-07-01"}}})
    assert_array_equal(inputs.counts.population, office.cube(whole))


@pytest.mark.parametrize(
    ("title", "footnote", "said"),
    [
        ("Habitants au 1er janvier", "", "start"),
        ("Bevölkerung am 31.12.", "", "end"),
        ("Residents", "Counted on December 31 of each year", "end"),
        ("Residents", "Last updated 1 January 2005", None),
        ("Residents", "On 1 January 2002 a parish was transferred", None),
    ],
)
def test_a_stated_reference_date_is_noted_and_compared_with_the_setting(office, title, footnote, said):
    path = office.save("p.csv", f"{title}\n{growing(office).to_csv(index=False)}\n{footnote}\n")

    def read(**settings):
        return office.read(input={"population": {"path": path} | settings})

    inputs = read()
    assert_array_equal(inputs.counts.population, office.cube(growing(office)))
    assert inputs.warnings == ()
    assert [f"at the {said} of the year" in note for note in inputs.notes] == [True] * bool(said)
    assert [each.setting for each in read(counted="middle").warnings] == ["counted"] * bool(said)
    assert read(counted=said or "end").warnings == ()


@pytest.mark.parametrize(("title", "warns"), [("âge atteint dans l'année", True), ("âge révolu", False)])
def test_deaths_by_age_reached_draw_a_warning(office, title, warns):
    _, found = office.opened(
        office.save("d.csv", f"Décès selon {title}\n{office.deaths.to_csv(index=False)}")
    )
    assert len(found.warnings) == warns
    assert any("says that age is" in line for line in found.descriptions["deaths"])
