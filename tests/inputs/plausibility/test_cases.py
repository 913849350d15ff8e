"""A warning names the right places and years, quotes the input's own counts, and is the same from year to year."""

import warnings

import numpy as np
import pytest

from countries import country
from wardlife.config import load_config
from wardlife.core.doubts import Doubt
from wardlife.core.errors import InputError
from wardlife.inputs import read_inputs

YEARS = range(1990, 2004)
TREND = {"trend": {"first_year": 1991}}


def read(land, folder, year=2001, **sections):
    return read_inputs(load_config(land.write(folder, **sections)), year)


def in_doubt(inputs):
    """Each area, sex and year that is in doubt."""
    counts = (inputs.series or inputs).counts
    cells = np.argwhere(counts.doubted[:, :2]).tolist()
    return {(counts.geography.areas.codes[area], sex, counts.years[year]) for area, sex, year in cells}


def swap_sexes(frame, rows):
    frame["sex"] = frame["sex"].mask(frame.eval(rows), frame["sex"].map({"male": "female", "female": "male"}))


@pytest.fixture
def cities():
    """Six parents of six areas. The first area of each is a city, and women outnumber men in old age."""
    sizes = {
        f"P{p}": {f"W{p}{a}": 12_000 + 900 * a if a else 90_000 + 9000 * p for a in range(6)}
        for p in range(6)
    }
    land = country(sizes, YEARS)
    for frame in (land.deaths, land.population):
        frame.loc[frame.eval("sex == 'female' and age >= 75"), frame.columns[-1]] *= 2
    return land


@pytest.mark.parametrize(
    ("tables", "named"),
    [
        (["deaths"], "the deaths"),
        (["population"], "the population"),
        (["deaths", "population"], "both tables"),
    ],
)
def test_swapped_cities_are_one_warning_for_those_cities_in_every_year(cities, tmp_path, tables, named):
    swapped = ["W00", "W20", "W40"]
    for table in tables:
        swap_sexes(getattr(cities, table), f"area_code in {swapped}")
    inputs = read(cities, tmp_path, **TREND)
    (warning,) = inputs.warnings
    assert sorted(warning.examples) == [f"{code} (Ward {code}), 1990-2003: in {named}" for code in swapped]
    assert warning.source == "deaths.parquet and population.parquet"
    assert in_doubt(inputs) == {(code, sex, year) for code in swapped for sex in (0, 1) for year in YEARS}


def test_a_swapped_parent_is_one_case_with_its_own_years(cities, tmp_path):
    swap_sexes(cities.deaths, "area_code.str.startswith('W1') and 1993 <= year <= 1995")
    (warning,) = read(cities, tmp_path, **TREND).warnings
    assert warning.examples == ("P1 (District P1), 1993-1995: in the deaths",)


def test_a_steady_population_is_not_said_to_be_swapped_in_one_year(cities, tmp_path):
    """The deaths of that year are just those that a swapped population would have."""
    own = cities.deaths.eval("area_code == 'W10' and year == 2001 and age >= 75")
    cities.deaths.loc[own, "deaths"] = (
        cities.deaths.loc[own, "deaths"] * cities.deaths.loc[own, "sex"].map({"male": 2, "female": 0.5})
    ).round()
    inputs = read(cities, tmp_path)
    assert ("W10", 0, 2001) in in_doubt(inputs)
    assert not any("in the population" in each for warning in inputs.warnings for each in warning.examples)


def test_a_lasting_excess_is_one_case_with_the_deaths_of_the_file(cities, tmp_path):
    """The search replaces the lost year by its prediction, which must not be quoted as the file's count."""
    own = cities.deaths["area_code"] == "W11"
    cities.deaths.loc[own, "deaths"] *= 3
    cities.deaths.loc[own & cities.deaths.eval("year == 1995 and age >= 75"), "deaths"] = 0
    cases = [case for warning in read(cities, tmp_path, **TREND).warnings for case in warning.cases]
    total = cities.deaths.loc[own, "deaths"].sum()
    assert any(str(case).startswith(f"W11 (Ward W11), 1990-2003: {total:,} deaths, where") for case in cases)
    assert any(str(case).startswith("W11 (Ward W11), 1995, ages 75+: 0 deaths") for case in cases)


def test_next_years_release_says_the_same_of_earlier_years(cities, tmp_path):
    cities.deaths.loc[cities.deaths.eval("area_code == 'W11' and year == 1993"), "deaths"] *= 3
    said = {
        tuple(map(str, read(cities, tmp_path, year, period={"max_years": 3}, **TREND).warnings))
        for year in range(1996, 2001)
    }
    assert [len(each) for each in said] == [1]


@pytest.mark.parametrize("parent", range(5))
def test_one_of_few_parents_that_loses_a_third_of_a_year_is_wholly_in_doubt(tmp_path, parent):
    land = country({f"P{p}": {f"W{p}{a}": 4000 + 1500 * a for a in range(10)} for p in range(5)})
    lost = land.deaths.eval(f"area_code.str.startswith('W{parent}') and year == 2002")
    land.deaths.loc[lost, "deaths"] = np.random.default_rng(parent).binomial(
        land.deaths["deaths"][lost], 2 / 3
    )
    assert in_doubt(read(land, tmp_path)) == {
        (f"W{parent}{a}", sex, 2002) for a in range(10) for sex in (0, 1)
    }


@pytest.mark.parametrize(("kept_by_females", "sexes"), [(0.8, {0, 1}), (1, {0})])
def test_the_other_sex_of_a_parent_is_in_doubt_if_it_lost_nearly_as_much(tmp_path, kept_by_females, sexes):
    land = country({f"P{p}": {f"W{p}{a}": 60_000 + 1500 * a for a in range(10)} for p in range(5)})
    kept = land.deaths["sex"].map({"male": 0.68, "female": kept_by_females})
    lost = land.deaths.eval("area_code.str.startswith('W2') and year == 2002")
    land.deaths["deaths"] = land.deaths["deaths"].mask(lost, (land.deaths["deaths"] * kept).round())
    assert in_doubt(read(land, tmp_path)) == {(f"W2{a}", sex, 2002) for a in range(10) for sex in sexes}


@pytest.mark.parametrize("empty", ["age >= 90", "age >= 75", "age >= 55", "age >= 75 and sex == 'male'"])
def test_ages_with_no_people_in_the_nation_draw_no_numerical_warning(cities, tmp_path, empty):
    cities.population.loc[cities.population.eval(empty), "population"] = 0
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(InputError, match="many deaths but no people in any area"):
            read(cities, tmp_path, method={"open_age": 90})
        few = cities.deaths.eval("area_code == 'W11' and year == 2001").astype(int)
        cities.deaths["deaths"] = cities.deaths["deaths"].mask(cities.deaths.eval(empty), few)
        inputs = read(cities, tmp_path, method={"open_age": 90})
    assert Doubt.NO_POPULATION in {each.doubt for each in inputs.warnings}


def test_deaths_given_for_a_period_are_quoted_for_that_period(cities, tmp_path):
    rows = cities.deaths.query("2000 <= year <= 2002")
    cities.deaths = (
        rows.groupby(["area_code", "sex", "age"], as_index=False)["deaths"].sum().assign(year="2000-2002")
    )
    own = cities.deaths["area_code"] == "W11"
    cities.deaths.loc[own, "deaths"] *= 3
    (warning,) = read(cities, tmp_path).warnings
    assert warning.examples[0].startswith(
        f"W11 (Ward W11), 2000-2002: {cities.deaths['deaths'][own].sum():,} deaths"
    )
    assert warning.cases[0].evidence.title == "Deaths in 2000-2002, by age"
