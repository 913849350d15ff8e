"""Faults in the counts are named, and put in doubt the areas that they touch and no others."""

import numpy as np
import pandas as pd
import pytest

from countries import AGES, country
from wardlife.config import load_config
from wardlife.inputs import read_inputs
from wardlife.inputs.plausibility.outlier_search import OutlierSearch

pytestmark = pytest.mark.slow

SIZES = {
    f"P{p}": {f"{letter}{a}": 3000 * (1 + (3 * a + p) % 11) for a in range(10)}
    for p, letter in enumerate("ABCD")
}


@pytest.fixture
def land():
    return country(SIZES)


def checked(land, folder, **sections):
    """The warnings by name, and the areas that have a figure in doubt."""
    inputs = read_inputs(load_config(land.write(folder, **sections)), 2001)
    doubted = inputs.counts.doubted_in(inputs.windows.standard).any(axis=1)
    said = {}
    for each in inputs.warnings:
        said[each.doubt.label] = said.get(each.doubt.label, "") + str(each)
    return said, set(inputs.counts.geography.areas.codes[doubted])


def scale(frame, rows, factor):
    column = frame.columns[-1]
    frame[column] = frame[column].mask(frame.eval(rows), (frame[column] * factor).round())


def swap(frame, column, first, second, rows="year > 0"):
    frame[column] = frame[column].mask(
        frame.eval(rows), frame[column].replace({first: second, second: first})
    )


def every(land, parent=""):
    return set(land.areas.query("parent_code.str.startswith(@parent)")["area_code"])


def test_sound_counts_are_quiet(land, tmp_path):
    assert checked(land, tmp_path) == ({}, set())


@pytest.mark.parametrize(
    ("rows", "factor", "named"),
    [
        ("age >= 5 and age < 45", 0, "A3 (Ward A3), 1999-2003, ages 5-44: 0 deaths"),
        ("year == 2002", 0.5, "A3 (Ward A3), 2002: "),
        ("sex == 'male' and year == 2000", 2, "A3 (Ward A3), male, 2000: "),
        ("year > 0", 2, "A3 (Ward A3), 1999-2003: "),
    ],
)
def test_a_slice_of_one_area(land, tmp_path, rows, factor, named):
    scale(land.deaths, f"area_code == 'A3' and {rows}", factor)
    said, doubted = checked(land, tmp_path)
    assert (list(said), doubted) == (["unexpected_deaths"], {"A3"})
    assert named in said["unexpected_deaths"]


def test_part_of_a_year_in_one_parent(land, tmp_path):
    scale(land.deaths, "area_code.str.startswith('B') and year == 2002", 0.6)
    said, doubted = checked(land, tmp_path)
    assert ("P1 (District P1), 2002: " in said["unexpected_deaths"], doubted) == (True, every(land, "P1"))


def test_a_year_that_lacks_the_young_of_small_areas_is_a_fault_of_that_year(land, tmp_path):
    small = [code for members in SIZES.values() for code, size in members.items() if size <= 12_000]
    scale(land.deaths, f"area_code in {small} and year == 2001 and age < 65", 0.25)
    said, doubted = checked(land, tmp_path)
    assert "smallest fifth of the areas" in said["incomplete_year"]
    assert (
        set(small)
        <= doubted
        <= {code for members in SIZES.values() for code, size in members.items() if size <= 15_000}
    )


def test_an_epidemic_is_no_fault(land, tmp_path):
    scale(land.deaths, "year == 2001 and age >= 65", 1.3)
    scale(land.deaths, "year == 2001 and age >= 65 and area_code.str.startswith('C')", 1.25)
    assert checked(land, tmp_path) == ({}, set())


def test_both_of_two_areas_that_have_each_others_deaths(land, tmp_path):
    swap(land.deaths, "area_code", "A3", "B1", "sex == 'male' and year == 2001")
    assert checked(land, tmp_path)[1] == {"A3", "B1"}


def test_the_area_that_took_anothers_deaths_is_in_doubt_though_it_hardly_shows(land, tmp_path):
    moved = land.deaths.query("area_code == 'B1'")["deaths"].to_numpy() * 4 // 5
    land.deaths.loc[land.deaths["area_code"] == "A3", "deaths"] += moved
    assert checked(land, tmp_path) == ({}, set())
    land.deaths.loc[land.deaths["area_code"] == "B1", "deaths"] -= moved
    said, doubted = checked(land, tmp_path)
    assert ("They may be under A3" in said["unexpected_deaths"], doubted) == (True, {"A3", "B1"})


def test_codes_one_row_out(land, tmp_path):
    codes = land.areas["area_code"]
    land.deaths["area_code"] = land.deaths["area_code"].map(dict(zip(codes, np.roll(codes, 1), strict=True)))
    said, doubted = checked(land, tmp_path)
    assert ("codes_mixed" in said, doubted) == (True, every(land))


@pytest.mark.parametrize("tables", [["deaths"], ["population"], ["deaths", "population"]], ids=str)
def test_the_sexes_swapped_in_the_nation(land, tmp_path, tables):
    scale(land.population, "sex == 'female' and age >= 75", 1.8)
    scale(land.deaths, "sex == 'female' and age >= 75", 1.8)
    for table in tables:
        swap(getattr(land, table), "sex", "male", "female")
    said, doubted = checked(land, tmp_path)
    assert ("sexes_swapped" in said, doubted) == (True, every(land))


def test_the_sexes_swapped_in_one_area(land, tmp_path):
    swap(land.deaths, "sex", "male", "female", "area_code == 'A3'")
    said, doubted = checked(land, tmp_path)
    assert (list(said), doubted) == (["sexes_swapped"], {"A3"})


@pytest.mark.parametrize(
    ("table", "rows", "factor", "name", "message"),
    [
        ("deaths", "age == 90", 0, "implausible_rates", "the oldest band"),
        ("deaths", "age == 55", 0.3, "implausible_rates", "do not rise with age"),
        ("deaths", "age == 0", 5, "implausible_rates", "unknown ones be 0"),
        ("deaths", "year > 0", 6, "implausible_rates", "above those of any real population"),
        ("population", "year > 0", 3, "implausible_rates", "below those of any real population"),
        ("population", "age == 30", 0.1, "implausible_population", "ages 30-34"),
        ("population", "sex == 'male'", 2, "implausible_population", " males and "),
    ],
)
def test_a_nation_that_is_not_human(land, tmp_path, table, rows, factor, name, message):
    scale(getattr(land, table), rows, factor)
    said, doubted = checked(land, tmp_path, method={"open_age": 90})
    assert (message in said[name], doubted) == (True, every(land))


@pytest.mark.parametrize("hidden", ["deaths * (deaths >= 5)", "5 * ((deaths + 2) // 5)"])
def test_small_counts_suppressed_or_rounded(land, tmp_path, hidden):
    land.deaths["deaths"] = land.deaths.eval(hidden)
    said, doubted = checked(land, tmp_path)
    assert ("no count above 0 is under 5" in said["suppressed_counts"], doubted) == (True, every(land))


def test_a_poor_area_is_not_doubted_for_being_poor(tmp_path):
    land = country({f"P{p}": {f"W{p}{a:02}": 20_000 for a in range(40)} for p in range(3)})
    land.areas["deprivation"] = [12.0, *np.linspace(0, 6, 118), 12.0]
    factor = land.deaths["area_code"].map(
        np.exp(0.07 * land.areas.set_index("area_code")["deprivation"] - 0.2)
    )
    land.deaths["deaths"] = np.random.default_rng(1).poisson(land.deaths["deaths"] * factor)
    assert checked(land, tmp_path)[1] == set()
    land.areas = land.areas.drop(columns="deprivation")
    assert checked(land, tmp_path)[1] == {"W000", "W239"}


def test_a_country_where_life_is_short_is_quiet(tmp_path):
    """Life expectancy is near 58 and 62: a tenth die as children, and the population is young and growing."""
    land, random = country(SIZES), np.random.default_rng(2)
    rates = dict(
        zip(AGES, [0.065, 0.008, *(0.0025 + 0.00009 * np.exp(0.088 * (AGES[2:] + 2.5)))], strict=True)
    )
    widths = dict(zip(AGES, np.diff(AGES, append=95), strict=True))
    cells = land.population
    hazard = pd.Series(
        {
            age: sum(rates[x] * widths[x] for x in AGES if x < age) + rates[age] * widths[age] / 2
            for age in AGES
        }
    )
    assert 58 < (np.exp(-hazard) * pd.Series(widths)).sum() < 62
    size = cells.groupby("area_code")["population"].transform("max")
    alive = np.exp(-cells["age"].map(hazard) - 0.025 * (cells["age"] - cells["year"] + 2001))
    cells["population"] = (size * alive * cells["age"].map(widths) / 2).round()
    level = cells["area_code"].map(
        dict(zip(land.areas["area_code"], random.lognormal(0, 0.2, 40), strict=True))
    )
    by_sex = cells["sex"].map({"male": 1.1, "female": 0.9})
    land.deaths["deaths"] = random.poisson(cells["population"] * cells["age"].map(rates) * level * by_sex)
    assert checked(land, tmp_path) == ({}, set())


def test_a_share_of_all_deaths_lost_shows_in_a_population_that_ages(tmp_path):
    land, ages = country({"P": {"A": 1}}), np.arange(105)
    rates, rows = np.append(0.004, 0.0002 + 0.00002 * np.exp(0.098 * ages[1:])), []
    for sex, level in (("male", 1.2), ("female", 0.8)):
        people = 30_000 * (1 + 0.15 * np.sin(ages / 5)) * np.exp(-np.cumsum(level * rates))
        for year in range(1999, 2004):
            rows.append(
                pd.DataFrame(
                    {
                        "area_code": "A",
                        "sex": sex,
                        "year": year,
                        "age": ages,
                        "deaths": (people * level * rates).round(),
                        "population": people,
                    }
                )
            )
            people = np.append(
                people[0], (people * np.exp(-level * (rates + np.append(rates[1:], 1)) / 2))[:-1]
            )
    land.deaths, land.population = (pd.concat(rows).drop(columns=other) for other in ("population", "deaths"))
    assert checked(land, tmp_path)[0] == {}
    scale(land.deaths, "year > 0", 0.75)
    assert "times the deaths that the population implies" in checked(land, tmp_path)[0]["implausible_rates"]


def test_small_counts_all_given_as_one(land, tmp_path):
    land.deaths.loc[land.deaths["deaths"].between(2, 4), "deaths"] = 1
    assert "no count above 1 is under 5" in checked(land, tmp_path)[0]["suppressed_counts"]


@pytest.mark.parametrize(("males", "warned"), [(5_000, False), (200_000, True)])
def test_a_ward_may_be_mostly_students_and_a_nation_may_not(tmp_path, males, warned):
    land = country({"P": {"A": males}})
    scale(land.population, "age == 20", 7)
    assert ("implausible_population" in checked(land, tmp_path)[0]) == warned


def test_a_village_whose_oldest_are_two_men(tmp_path):
    land = country({"P": {"A": 170}})
    for table in (land.deaths, land.population):
        scale(table, "age == 90 and sex == 'female'", 0)
    assert checked(land, tmp_path, method={"open_age": 90}) == ({}, set())


@pytest.mark.parametrize(("factor", "warned"), [(1.5, False), (1.9, True)])
def test_a_region_may_be_as_badly_off_as_the_worst_real_ones(tmp_path, factor, warned):
    land = country({f"P{p:02}": {f"W{p:02}{a}": 1500 for a in range(6)} for p in range(30)})
    worse = land.deaths["deaths"] * land.deaths["area_code"].str.startswith("W00") * (factor - 1)
    land.deaths["deaths"] += np.random.default_rng(3).poisson(worse)
    assert ("P00 (District P00)" in "".join(checked(land, tmp_path)[0].values())) == warned


@pytest.mark.parametrize(("ages", "warned"), [("age >= 45", False), ("age >= 0", True)])
def test_the_year_before_an_epidemic_is_not_incomplete(tmp_path, ages, warned):
    """Only an epidemic leaves the young dying as they did before."""
    land = country(SIZES, years=range(2000, 2003))
    scale(land.deaths, f"year > 2000 and {ages}", 1.3)
    assert ("incomplete_year" in checked(land, tmp_path)[0]) == warned


def test_the_years_that_fit_are_in_doubt_if_they_are_the_ones_far_from_the_nation(land, tmp_path):
    scale(land.deaths, "area_code == 'A3' and year <= 2001", 0.5)
    counts = read_inputs(load_config(land.write(tmp_path)), 2001).counts
    plainest = OutlierSearch(counts, counts.deaths.copy()).find_anomalies()[0]
    assert (plainest.outlier.slice.years, plainest.cells.all()) == (slice(3, 5), True)


def test_one_areas_fault_is_not_laid_on_its_parent(tmp_path):
    land = country({f"P{p:02}": {f"W{p:02}{a}": 3000 if a else 20_000 for a in range(3)} for p in range(25)})
    scale(land.deaths, "area_code == 'W000' and year == 2001", 3)
    assert checked(land, tmp_path)[1] == {"W000"}


def test_a_fault_that_hardly_moves_the_nation_is_let_pass(tmp_path):
    """Deaths under 5 fall by 3 in 1,000 born, each of whom would live 72 years: about 0.2 years."""
    land = country({"P": {"A": 50_000_000}})
    scale(land.deaths, "year == 2001 and age < 5", 0.6)
    assert checked(land, tmp_path) == ({}, set())


def test_a_long_fall_in_mortality_is_no_fault(tmp_path):
    land = country({"P": {"A": 400_000}}, years=range(1991, 2012))
    land.deaths["deaths"] = land.deaths.eval("deaths * 0.975 ** (year - 2001)").round()
    assert checked(land, tmp_path, period={"years": 21, "max_years": 21}) == ({}, set())


def test_a_jump_in_one_broad_age(land, tmp_path):
    scale(land.population, "area_code == 'A3' and year == 2003 and age < 5", 2)
    assert "A3 (Ward A3), male, ages 0-4" in checked(land, tmp_path)[0]["population_jump"]


@pytest.mark.parametrize(("deaths", "doubted"), [(1, set()), (2, {"A0"})])
def test_a_few_may_pass_through_an_empty_band(land, tmp_path, deaths, doubted):
    """That is 3 or 6 in the window."""
    cells = land.deaths.eval("area_code == 'A0' and sex == 'male' and age == 90")
    land.population.loc[cells, "population"], land.deaths.loc[cells, "deaths"] = 0, deaths
    said, found = checked(land, tmp_path, method={"open_age": 90})
    assert (list(said), found) == (["no_population"], doubted)


def test_estimated_deaths_are_not_taken_for_suppressed(land, tmp_path):
    land.deaths["deaths"] = land.deaths.eval("deaths * 1.01 * (deaths >= 3)")
    assert "suppressed_counts" not in checked(land, tmp_path)[0]


def test_suppression_leaves_standing_an_area_with_no_small_count(tmp_path):
    land = country({"P": {"A": 4_000_000, **{f"B{n}": 20_000 for n in range(5)}}})
    land.deaths["deaths"] = land.deaths.eval("deaths * (deaths >= 3)")
    assert checked(land, tmp_path)[1] == every(land) - {"A"}


def test_one_sex_that_holds_both(land, tmp_path):
    males = land.deaths["sex"] == "male"
    land.deaths.loc[males, "deaths"] += land.deaths.loc[~males, "deaths"].to_numpy()
    assert "one sex may hold both" in checked(land, tmp_path)[0]["implausible_rates"]


def test_deaths_counted_at_the_hospital_put_the_whole_parent_in_doubt(land, tmp_path):
    others = land.deaths.eval("area_code.str.startswith('A') and area_code != 'A0'")
    moved = land.deaths.loc[others, "deaths"].to_numpy().reshape(9, -1) * 3 // 20
    land.deaths.loc[others, "deaths"] -= moved.ravel()
    land.deaths.loc[land.deaths["area_code"] == "A0", "deaths"] += moved.sum(axis=0)
    assert checked(land, tmp_path)[1] == every(land, "P0")


def test_a_mild_case_counts_where_many_areas_have_the_same_fault(tmp_path):
    """The area has about 250 deaths a year, so to lose three tenths is about 4 standard deviations."""
    land = country({f"P{p:02}": {f"W{p:02}{a}": 9000 for a in range(10)} for p in range(20)})
    scale(land.deaths, "area_code == 'W001' and year == 2001", 0.7)
    assert checked(land, tmp_path)[1] == set()
    scale(land.deaths, "area_code.str.endswith('0') and year == 2001", 0.3)
    assert "W001" in checked(land, tmp_path)[1]


def test_chance_in_a_few_small_areas_does_not_condemn_a_large_one(tmp_path):
    land = country({"P": {"city": 30000, "a": 1750, "b": 1300, "c": 700, "d": 600}})
    scale(land.deaths, "area_code in ('b', 'c', 'd') and sex == 'male' and year == 2001 and age >= 65", 0.3)
    assert checked(land, tmp_path) == ({}, set())
