import numpy as np
import pandas as pd
import polars as pl
import pytest

import wardlife
from countries import country

KEY = ["area_code", "sex", "year", "age"]


@pytest.fixture
def land():
    made = country({"P": {"0114": 30_000, "0115": 9000}, "Q": {"2001": 14_000}}, years=[2000, 2001, 2002])
    made.population["population"] += made.population["year"] - 2000
    return made


def assert_counts(joined, deaths, population, key=KEY):
    """Against pandas, for two frames with the same rows."""
    expected = deaths.merge(population).groupby(key)[["deaths", "population"]].sum()
    pd.testing.assert_frame_equal(
        joined.set_index(key).sort_index()[list(expected)],
        expected,
        check_dtype=False,
        check_index_type=False,
    )


@pytest.mark.filterwarnings("error")
def test_deaths_by_cause_with_no_zeros_and_older_ages_meet_each_population_once(land):
    some = land.deaths.assign(deaths=land.deaths["deaths"] // 3)
    rest = land.deaths.assign(deaths=land.deaths["deaths"] - some["deaths"])
    deaths = pd.concat(
        [
            some.assign(cause="heart", age=some["age"].replace(90, 103)),
            rest.assign(cause="other", age=rest["age"].replace(90, 103)),
            land.deaths.assign(cause="All causes", age=rest["age"].replace(90, 103)),
        ]
    ).query("deaths > 0")
    joined = wardlife.join_counts(deaths, land.population, bands=[*some["age"].unique(), 103])
    assert list(joined) == [*KEY, "deaths", "population"]
    assert_counts(joined, land.deaths, land.population)


def test_each_frame_may_have_its_own_headings_labels_and_library(land):
    deaths = land.deaths.assign(sex=land.deaths["sex"].str[0], area_code=land.deaths["area_code"].astype(int))
    deaths.columns = ["Ward code", "Gender", "Year of death", "Age group", "Count"]
    joined = wardlife.join_counts(pl.from_pandas(deaths), land.population.merge(land.areas))
    assert_counts(joined, land.deaths, land.population)
    assert joined.groupby("area_code")["parent_code"].first().tolist() == ["P", "P", "Q"]


@pytest.mark.parametrize("coarser", ["deaths", "population"])
def test_the_last_band_is_the_highest_that_both_have(land, coarser):
    to_85 = {
        name: frame.assign(age=frame["age"].clip(upper=85)).groupby(KEY, as_index=False).sum()
        for name, frame in (("deaths", land.deaths), ("population", land.population))
    }
    given = {"deaths": land.deaths, "population": land.population, coarser: to_85[coarser]}
    assert_counts(wardlife.join_counts(**given), **to_85)


def test_deaths_that_stop_short_are_not_taken_for_an_open_band(land):
    with pytest.raises(
        wardlife.InputError, match=r"highest age is 80, below open_age = 85\. Set open_age = 80$"
    ):
        wardlife.join_counts(land.deaths.query("age <= 80"), land.population)


def test_frames_need_no_keys_but_age(land):
    deaths, people = (
        f.groupby("age", as_index=False)[[f.columns[-1]]].sum() for f in (land.deaths, land.population)
    )
    joined = wardlife.join_counts(deaths, people)
    assert list(joined) == ["age", "deaths", "population"]
    assert_counts(joined, deaths, people, ["age"])
    assert_counts(wardlife.join_counts(deaths[14:], people[14:]), deaths[14:], people, ["age"])
    with pytest.raises(wardlife.InputError, match="lowest age is 0, but the population starts at 65"):
        wardlife.join_counts(deaths, people[14:])


def test_any_other_column_that_both_are_split_by_is_matched(land):
    deaths, people = (f.rename(columns={"area_code": "tenure"}) for f in (land.deaths, land.population))
    assert_counts(wardlife.join_counts(deaths[::-1], people), deaths, people, ["tenure", *KEY[1:]])
    with pytest.raises(wardlife.InputError, match="area_code is not in population"):
        wardlife.join_counts(deaths, people.query("tenure == '0114'"))


@pytest.mark.parametrize("column", ["area_code", "sex", "year"])
@pytest.mark.parametrize("lacking", ["deaths", "population"])
def test_a_key_that_only_one_frame_has_is_refused(land, column, lacking):
    given = {"deaths": land.deaths, "population": land.population}
    given[lacking] = (
        given[lacking].groupby([each for each in KEY if each != column], as_index=False)[[lacking]].sum()
    )
    with pytest.raises(wardlife.InputError, match=f"has rows by {column}, and {lacking} has no such column"):
        wardlife.join_counts(**given)


@pytest.mark.parametrize(("column", "value"), [("area_code", "0114"), ("sex", "male"), ("year", 2001)])
def test_so_is_one_with_a_single_value(land, column, value):
    whole = land.population.groupby([each for each in KEY if each != column], as_index=False)[
        ["population"]
    ].sum()
    with pytest.raises(wardlife.InputError, match=f"deaths: has rows by {column}"):
        wardlife.join_counts(land.deaths[land.deaths[column] == value], whole)


def test_years_under_an_unknown_heading_are_not_summed_as_causes(land):
    deaths = land.deaths.rename(columns={"year": "source_file"})
    with pytest.raises(wardlife.InputError, match="deaths: has rows by source_file"):
        wardlife.join_counts(deaths, land.population.query("year == 2001").drop(columns="year"))


def test_labels_that_say_the_frames_are_of_other_people_draw_a_warning(land):
    with pytest.warns(UserWarning, match="tenure is 'Rented' here and 'All' in population"):
        wardlife.join_counts(land.deaths.assign(tenure="Rented"), land.population.assign(tenure="All"))


def test_repeated_deaths_are_refused_though_another_column_tells_them_apart(land):
    lookup = pd.DataFrame({"area_code": ["0114", "0115", "0115", "2001"], "board": ["N", "N", "S", "S"]})
    with pytest.raises(wardlife.InputError, match="deaths is the same for every board"):
        wardlife.join_counts(land.deaths.merge(lookup), land.population)
    twice = pd.concat([land.deaths, land.deaths[15:17]], ignore_index=True).reset_index()
    with pytest.raises(wardlife.InputError, match="repeated row"):
        wardlife.join_counts(twice, land.population)


@pytest.mark.filterwarnings("error")
def test_numbered_registrations_are_counted(land):
    each = land.deaths.loc[land.deaths.index.repeat(land.deaths["deaths"])].merge(
        land.areas[["area_code", "area_name"]]
    )
    joined = wardlife.join_counts(each.assign(deaths=1, number=range(len(each))), land.population)
    assert_counts(joined, land.deaths, land.population)


def test_two_sets_of_estimates_are_not_added_together(land):
    both = pd.concat([land.population.assign(basis="old"), land.population.assign(basis="revised")])
    with pytest.raises(wardlife.InputError, match="population: has rows by basis"):
        wardlife.join_counts(land.deaths, both)


def test_totals_are_compared_and_left_out(land):
    nation = land.population.groupby(KEY[1:], as_index=False)[["population"]].sum().assign(area_code="Total")
    nation.loc[0, "population"] += 100
    with pytest.warns(UserWarning, match="the areas do not sum to"):
        joined = wardlife.join_counts(land.deaths, pd.concat([land.population, nation]))
    assert_counts(joined, land.deaths, land.population)


def test_persons_in_one_frame_meet_the_sum_of_the_sexes_in_the_other(land):
    persons = land.deaths.assign(sex="persons").groupby(KEY, as_index=False).sum()
    people = land.population.assign(sex="persons").groupby(KEY, as_index=False).sum()
    assert_counts(wardlife.join_counts(persons, land.population), persons, people)
    with pytest.raises(wardlife.InputError, match="population: has no rows for the sex female"):
        wardlife.join_counts(land.deaths, land.population.query("sex == 'male'"))


def test_a_year_with_no_population_takes_its_neighbours_and_says_so(land):
    with pytest.warns(UserWarning, match="no population for 2001. The mean of 2000 and 2002"):
        joined = wardlife.join_counts(land.deaths, land.population.query("year != 2001"))
    assert_counts(joined, land.deaths, land.population)


def test_a_year_with_no_deaths_is_never_given_zeros(land):
    with pytest.warns(UserWarning, match="no deaths for 2002, so the counts are for 2000-2001"):
        assert set(wardlife.join_counts(land.deaths.query("year < 2002"), land.population)["year"]) == {
            2000,
            2001,
        }
    with pytest.raises(wardlife.InputError, match="has no deaths in 2001"):
        wardlife.join_counts(land.deaths.query("year != 2001"), land.population)
    assert set(wardlife.join_counts(land.deaths, land.population, years=np.int64(2001))["year"]) == {2001}


def test_advice_names_only_the_arguments_that_there_are(land):
    land.deaths.loc[0, ["age", "deaths"]] = 999, 7
    with pytest.raises(wardlife.InputError, match=r'unknown age\. For deaths .* set unknown_age = "drop"'):
        wardlife.join_counts(land.deaths, land.population)
    with pytest.warns(UserWarning, match="unknown age in 2000-2002 were spread.*: 7"):
        joined = wardlife.join_counts(land.deaths.query("deaths > 0"), land.population, unknown_age="spread")
    assert joined["deaths"].sum() == pytest.approx(land.deaths["deaths"].sum())
    with pytest.raises(wardlife.InputError, match=r"a whole age from 0 to 130 or a band \("):
        wardlife.join_counts(land.deaths.replace({"age": {999: 140}}), land.population)
