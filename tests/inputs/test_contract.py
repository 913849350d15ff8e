"""Clean input: the cube, its windows, and every way in which it is refused."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from wardlife.config import load_config
from wardlife.core.windows import Window
from wardlife.inputs import years_held
from wardlife.inputs.sums.sums import ExactSums


def test_cube_holds_the_files_counts(office):
    expected = office.cube(office.deaths)
    office.deaths = office.deaths.query("deaths > 0")
    inputs = office.read()
    assert_array_equal(inputs.counts.deaths, expected)
    assert_array_equal(inputs.counts.population, office.cube(office.population))
    assert tuple(inputs.windows) == (Window(2000, 2002), Window(1999, 2003))
    assert list(inputs.counts.geography.parents.place_of) == [0, 0, 1]
    assert inputs.notes == inputs.warnings == ()


def test_fractions_sum_exactly_in_any_order():
    terms = np.random.default_rng(0).uniform(1, 1e5, 5000)
    for order in (terms, terms[::-1], np.sort(terms)):
        sums = ExactSums((1,))
        for batch in np.array_split(order, 3):
            sums.add(np.zeros(len(batch), np.int64), batch)
        assert sums.total()[0] == math.fsum(terms)


def test_single_years_are_banded_whatever_the_order_of_rows(office):
    people = (
        office.population.query("age == 0")
        .drop(columns="age")
        .merge(pd.Series(range(101), name="age"), "cross")
    )
    office.population = people.assign(population=100.1 + people["age"] / 7)
    first = office.read().counts.population
    office.population = office.population.sample(frac=1, random_state=0)
    assert first.tobytes() == office.read().counts.population.tobytes()
    assert first[0, 0, 0, [0, 1, -1]] == pytest.approx([100.1, 400.4 + 10 / 7, 1601.6 + 1480 / 7])


def test_globs_lists_and_partitioned_folders(office):
    for year, rows in office.deaths.groupby("year"):
        rows.to_parquet(office.folder / f"d[{year}].parquet")
    office.population.to_parquet(office.folder / "people", partition_cols=["year", "sex"])
    (office.folder / "people" / "_SUCCESS").touch()
    late = office.save("late.csv", office.deaths.query("year >= 2000"))
    for deaths in ("d*].parquet", ["d[1999].parquet", late]):
        counts = office.read(input={"deaths": deaths, "population": "people"}).counts
        assert_array_equal(counts.deaths, office.cube(office.deaths))
        assert_array_equal(counts.population, office.cube(office.population))
    assert "repeated row" in office.refusal(input={"deaths": ["d[2000].parquet", late]})


def test_longer_window_slides_or_is_not_used(office):
    slid = office.read(2000)
    assert tuple(slid.windows) == (Window(1999, 2001), Window(1999, 2003))
    assert "1999-2003, not 1998-2002" in slid.notes[0]
    office.deaths = office.deaths.query("year > 1999")
    short = office.read(period={"years": 2, "max_years": 6})
    assert tuple(short.windows) == (Window(2001, 2002), Window(2000, 2003))
    assert "No window of 6 years" in short.notes[0]


def test_population_comes_from_the_nearest_years(office):
    base = office.population.query("year == 2001")
    office.population = pd.concat(
        [base.assign(year=1998), base.assign(year=2004, population=base["population"] + 2)]
    )
    inputs = office.read()
    assert list(inputs.counts.population[0, 0, :, 0]) == [480, 480, 481, 482, 482]
    assert "There is no population for 2001. The mean of 1998 and 2004 is used." in inputs.notes
    assert "no population for 2001, nor within population_gap = 2" in office.refusal(
        period={"population_gap": 2}
    )
    held = years_held(load_config(office.config()))
    assert (held.deaths, held.population) == (set(range(1999, 2004)), {1998, 2004})


def test_persons_are_summed_only_where_there_are_none(office):
    summed = office.cube(office.deaths).sum(axis=1)
    given = office.deaths.query("sex == 'male' and year == 2001").assign(sex="persons", deaths=7)
    office.deaths = pd.concat([office.deaths, given])
    counts = office.read(method={"sexes": ["persons"], "open_age": 90}).counts
    assert counts.sexes == ("male", "female", "persons")
    assert (counts.deaths[:, 2, 2] == 7).all()
    assert_array_equal(counts.deaths[:, 2, 0, :-2], summed[:, 0, :-1])


def cell(column, value):
    return lambda frame: frame.assign(**{column: frame[column].where(frame.index != 45, value)})


def ages(change):
    def banded(frame):
        key = ["area_code", "sex", "year", "age"]
        return frame.assign(age=frame["age"].map(change)).groupby(key, as_index=False).sum()

    return banded


def without(rows):
    return lambda frame: frame.query(f"not ({rows})")


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        (
            "deaths",
            cell("deaths", np.nan),
            "deaths is null (1 row)\n    row 46 (A1, male, 2001, age 20): null",
        ),
        ("deaths", cell("deaths", -1), "deaths is negative (1 row)"),
        ("population", cell("population", np.inf), "population is infinite"),
        ("deaths", cell("area_code", "Z9"), "unknown area"),
        ("deaths", cell("area_code", None), "area_code is blank"),
        ("deaths", cell("sex", "x"), "unknown sex"),
        ("deaths", cell("year", np.nan), "year is blank"),
        ("deaths", cell("age", -5), "age is not a whole age"),
        ("deaths", cell("age", 2.5), "age is not a whole age"),
        ("deaths", cell("age", 15), "repeated row"),
        ("deaths", lambda frame: frame.drop(columns="sex"), "has no column sex"),
        ("deaths", lambda frame: frame[:0], "has no deaths in 2000, 2001, 2002"),
        ("deaths", without("year == 2002"), "has no deaths in 2002"),
        (
            "deaths",
            lambda frame: frame.assign(deaths=frame["deaths"] * (frame["year"] != 2000)),
            "no deaths in 2000",
        ),
        ("deaths", without("year == 2002 and sex == 'female'"), "no deaths for the sex female in 2002"),
        ("deaths", without("sex == 'female'"), 'set sexes = ["male"]'),
        ("deaths", ages(lambda age: min(age, 80)), "Set open_age = 80"),
        ("deaths", without("year == 2002 and age >= 85"), "no row in 2002 has the age 85"),
        ("deaths", ages(lambda age: age + (age > 1)), "do not nest"),
        ("population", ages(lambda age: min(age, 70)), "It must be 75 or more"),
        ("population", lambda frame: frame.query("area_code == 'B1'").replace("B1", "P2"), "for any area"),
        ("deaths", without("sex == 'male' and age == 70"), "no row for male has the age 70"),
        ("population", without("age == 1"), "1-4 is missing"),
        ("population", without("age == 45"), "none starts at 45"),
        ("population", without("index == 45"), "(1 cell)\n    A1 (Ward A1), male, 2001, age 20"),
        ("population", without("year == 2002 and age == 90"), "A1 (Ward A1), male, 2002, age 90"),
        ("population", without("area_code == 'B1'"), "B1 (Ward B1), male, 1999, every age"),
        ("areas", lambda frame: pd.concat([frame, frame[:1]]), "an area_code is repeated"),
        ("areas", lambda frame: frame.assign(area_code=["A1", "A2", ""]), "area_code is blank"),
        ("areas", lambda frame: frame.assign(parent_code="P"), "more than one parent_name"),
        ("areas", lambda frame: frame.assign(care_home_share=[0, 2.5, 0]), "outside 0 to 1"),
        ("areas", lambda frame: frame.assign(deprivation=[1, "high", 3]), "deprivation is not a number"),
    ],
)
def test_refusals(office, table, change, message):
    setattr(office, table, change(getattr(office, table)))
    refusal = office.refusal()
    assert message in refusal
    assert f"{table}." in refusal


def test_a_single_year_of_age_missing_everywhere_is_a_gap(office):
    people = office.population.query("age == 0").drop(columns="age")
    office.population = people.merge(pd.Series(range(91), name="age").drop(47), "cross")
    assert "rows are missing for 47" in office.refusal()


def test_an_open_age_cannot_cut_a_band_of_deaths(office):
    people = office.population.query("age == 0").drop(columns="age")
    office.population = people.merge(pd.Series(range(91), name="age"), "cross")
    office.deaths = office.deaths.assign(deaths=1).query("area_code == 'A1'")
    assert "has the age 87" in office.refusal(method={"open_age": 87})


def test_an_age_with_no_deaths_anywhere_is_not_a_wider_band(office):
    full = office.deaths
    office.deaths = full.query("deaths > 0 and age != 10")
    assert_array_equal(office.read().counts.deaths, office.cube(office.deaths))
    office.deaths = full.query("deaths > 0 and age != 70")
    assert "bands = [" in office.refusal()
    stated = {"path": "deaths.parquet", "bands": [0, 1, *range(5, 95, 5)]}
    assert_array_equal(office.read(input={"deaths": stated}).counts.deaths, office.cube(office.deaths))


@pytest.mark.parametrize("table", ["deaths", "population"])
def test_a_first_band_of_five_years(office, table):
    deaths, people = office.cube(office.deaths), office.cube(office.population)
    setattr(office, table, ages(lambda age: 0 if age == 1 else age)(getattr(office, table)))
    inputs = office.read()
    assert inputs.counts.ages[:3] == (0, 5, 10)
    assert_array_equal(inputs.counts.deaths[..., 0], deaths[..., :2].sum(axis=-1))
    assert_array_equal(inputs.counts.population[..., 0], people[..., :2].sum(axis=-1))
    assert "0-4" in inputs.notes[0]


def test_all_problems_come_in_one_pass(office):
    office.deaths = cell("deaths", -1)(office.deaths)
    office.population = office.population.drop(45)
    refusal = office.refusal(
        input={"health": "absent.csv", "boundaries": "absent.geojson"},
        aggregation={"exclude": ["P1", "Q"], "strategy": "class"},
        models={"covariates": ["income"]},
    )
    for part in (
        "negative",
        "is missing",
        "absent.csv: file not",
        "absent.geojson",
        "'Q'",
        "area_class",
        "'income'",
    ):
        assert part in refusal
    assert "'P1'" not in refusal
    assert "negative" in office.refusal(input={"areas": "absent.csv", "population": "absent.parquet"})


def test_damaged_parquet_and_too_many_areas(office, monkeypatch):
    whole = office.deaths.to_parquet()
    assert "cut off" in office.refusal(input={"deaths": office.save("cut.parquet", whole[:-40])})
    monkeypatch.setattr("wardlife.inputs.geography.areas.MOST_AREAS", 2)
    assert "has 3 areas. The limit" in office.refusal()


def test_awkward_paths_codes_and_names(office):
    office.folder = office.folder / 'l\'été "x" [1] year=3; --'
    office.folder.mkdir()
    codes = {"A1": "'); DROP TABLE deaths; --", "A2": 'A"2,', "B1": "NA"}
    expected = office.cube(office.deaths.replace(codes))
    office.deaths, office.population = office.deaths.replace(codes), office.population.replace(codes)
    office.areas = office.areas.replace(codes).assign(area_name=['St "Mary\'s"', "=1+1", "two\nlines"])
    for deaths in ("deaths.parquet", office.save("d'é.csv", office.deaths)):
        counts = office.read(input={"deaths": deaths}).counts
        assert_array_equal(counts.deaths, expected)
    assert list(counts.geography.areas.names) == ['St "Mary\'s"', "=1+1", "two\nlines"]
