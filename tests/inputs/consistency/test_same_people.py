"""Deaths and population must be of the same ages, period and units."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

KEY = ["area_code", "sex", "year", "age"]


def in_bands(office, deaths):
    return {"deaths": office.save("d.csv", deaths.assign(age=deaths["age"].map(office.band)))}


@pytest.mark.parametrize(
    ("kept", "message"), [("age < 90", "the deaths end at 85-89"), ("age >= 65", "no deaths are under 65")]
)
def test_deaths_that_lack_the_oldest_or_the_youngest_are_refused(office, kept, message):
    deaths = office.deaths.query(f"{kept} and deaths > 0")
    assert message in office.refusal(input=in_bands(office, deaths))


def test_bands_labelled_by_their_upper_end_are_refused(office):
    office.deaths["age"] = office.deaths["age"].map(lambda age: {0: 1, 1: 5}.get(age, age + 5))
    assert "no row has the age 0" in office.refusal()
    office.deaths.loc[office.deaths["age"] == 1, "deaths"] = 0
    assert "labelled by its upper end" in office.refusal()


def test_99_that_holds_all_the_deaths_is_a_total(office):
    parts = office.deaths
    office.deaths = pd.concat([parts, parts.assign(age=99).groupby(KEY, as_index=False).sum()])
    assert_array_equal(office.read().counts.deaths, office.cube(parts))


def test_99_beside_five_year_bands_is_an_unknown_age(office):
    known = office.deaths
    office.deaths = pd.concat([known, known.query("age == 0").assign(age=99, deaths=1)])
    assert "99 stands apart" in office.refusal()
    dropped = office.read(input={"deaths": {"path": "deaths.parquet", "unknown_age": "drop"}})
    assert_array_equal(dropped.counts.deaths, office.cube(known))


def test_counts_in_thousands_need_their_scale(office):
    tables = {
        name: office.save(
            f"{name}.csv",
            frame.assign(n=frame[name] / 1000)
            .drop(columns=name)
            .rename(columns={"n": f"{name} (thousands)"}),
        )
        for name, frame in (("deaths", office.deaths), ("population", office.population))
    }
    assert office.refusal(input=tables).count("scale = 1000") == 2
    counts = office.read(
        input={name: {"path": path, "scale": 1000, "decimal": "."} for name, path in tables.items()}
    ).counts
    assert_allclose(counts.deaths, office.cube(office.deaths))
    assert_allclose(counts.population, office.cube(office.population))


@pytest.mark.parametrize(
    ("table", "message"), [("population", "too small for the deaths"), ("deaths", "far too few")]
)
def test_one_table_in_thousands_is_refused_whatever_its_heading(office, table, message):
    getattr(office, table)[table] /= 1000
    assert message in office.refusal()


def test_shares_are_not_a_population(office):
    totals = office.population.groupby(KEY[:3])["population"].transform("sum")
    office.population["population"] *= 100 / totals
    assert "holds shares, not counts" in office.refusal()


def test_a_period_given_the_name_of_one_year(office):
    deaths = (
        office.deaths.query("2000 <= year <= 2002")
        .assign(year="2000-2002")
        .groupby(KEY, as_index=False)
        .sum()
    )
    source = {"path": office.save("d.csv", deaths), "labels": {"year": {"2000-2002": 2001}}}
    assert "[periods_differ]" in office.warnings(
        input={"deaths": source}, period={"years": 1, "max_years": 1}
    )


@pytest.mark.parametrize(
    ("day", "setting", "years"),
    [
        ("{}-01-01", {}, (2001, 2002)),
        ("31/12/{}", {}, (2000, 2001)),
        ("{}", {"counted": "end"}, (2000, 2001)),
        ("{}-06-30", {}, (2001,)),
    ],
)
def test_a_population_counted_at_the_turn_of_the_year_is_averaged(office, day, setting, years):
    people = office.population.assign(
        population=office.population.eval("population + 3 * (year - 1999) ** 2")
    )
    source = {"path": office.save("p.csv", people.assign(year=people["year"].map(day.format))), **setting}
    counts = office.read(input={"population": source}, period={"years": 1, "max_years": 1}).counts
    assert_allclose(counts.population[:, :, 0], office.cube(people[people["year"].isin(years)]).mean(axis=2))


@pytest.fixture
def survey(office):
    rows = office.population.query("year == 2001").drop(columns=["year", "population"])
    respondents = rows["area_code"].map({"A1": 400, "A2": 100, "B1": 200})
    return rows.assign(respondents=respondents, unhealthy=respondents * (5 + rows["age"] // 2) // 100)


def test_shares_are_not_counts_of_the_unhealthy(office, survey):
    assert office.warnings(input={"health": office.save("h.csv", survey)}) == ""
    survey["unhealthy"] /= survey["respondents"]
    assert "holds shares" in office.refusal(input={"health": office.save("h.csv", survey)})


@pytest.mark.parametrize(
    ("given", "message"),
    [("respondents - unhealthy", "those in good health"), ("100 * unhealthy // respondents", "percentages")],
)
def test_a_survey_unlike_any_real_one(office, survey, given, message):
    inputs = office.read(input={"health": office.save("h.csv", survey.assign(unhealthy=survey.eval(given)))})
    assert (message in str(inputs.warnings[0]), inputs.survey.doubted, inputs.counts.doubted.any()) == (
        True,
        True,
        False,
    )


@pytest.mark.parametrize("table", ["deaths", "population"])
def test_a_table_in_bare_ages_that_ends_early(office, table):
    whole = getattr(office, table)
    setattr(office, table, whole.assign(age=whole["age"].clip(upper=85)).groupby(KEY, as_index=False).sum())
    assert office.warnings() == ""
    setattr(office, table, whole.query("age < 90"))
    assert f"{table}.parquet: its highest age is read as 85+" in office.warnings()
    assert office.read().counts.doubted.all()


@pytest.mark.parametrize(("in_last", "warned"), [(0.2, True), (1, False)])
def test_a_last_single_year_that_holds_no_older_ages(office, in_last, warned):
    deaths = office.deaths
    singles = [deaths.query("5 <= age < 90").eval(f"age = age + {year}") for year in range(5)]
    singles = pd.concat(singles).assign(deaths=lambda rows: rows["deaths"] / 5)
    last = deaths.query("age == 90").eval("deaths = deaths * @in_last")
    office.deaths = pd.concat([deaths.query("age < 5"), singles, last])
    assert ("deaths.parquet: its highest age is read as 90+" in office.warnings()) == warned


def test_a_small_country_with_no_deaths_in_childhood(office):
    office.deaths.loc[office.deaths["age"] < 15, "deaths"] = 0
    assert "none under 15" in office.warnings()


@pytest.mark.parametrize(("top", "code"), [(95, 99), (90, 88), (90, 110), (90, 120)])
def test_other_codes_for_an_unknown_age(office, top, code):
    known = pd.concat([office.deaths, office.deaths.query("age == 90 and age < @top").assign(age=top)])
    office.deaths = pd.concat([known, known.query("age == 0").assign(age=code, deaths=1)])
    assert f"{code} stands apart" in office.refusal()


@pytest.mark.parametrize("ages", [[100], [100, 110], [95, 96, 97]])
def test_ages_above_the_five_year_bands_are_no_codes(office, ages):
    oldest = office.deaths.query("age == 90").assign(deaths=1)
    office.deaths = pd.concat([office.deaths, *(oldest.assign(age=age) for age in ages)])
    assert_array_equal(office.read().counts.deaths, office.cube(office.deaths))
