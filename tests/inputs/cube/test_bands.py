"""Bands other than the usual ones, and tables that end sooner."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import wardlife
from countries import country
from wardlife.config import Method
from wardlife.core.counts import band_names
from wardlife.estimation.rates import bands_of

KEY = ["area_code", "sex", "year", "age"]
TENS = (0, 1, *range(5, 90, 10))
GERMAN = (0, 1, 20, 30, *range(35, 90, 5))


def banded(frame, starts, *, bare=False):
    names = np.array(starts if bare else band_names(starts))
    ages = names[np.searchsorted(starts, frame["age"], side="right") - 1]
    return frame.assign(age=ages).groupby(KEY, as_index=False, sort=False).sum()


def joined(cube, starts):
    usual = [0, 1, *range(5, 90, 5)]
    return np.add.reduceat(cube, [usual.index(age) for age in starts], axis=-1)


@pytest.mark.parametrize("bare", [False, True])
@pytest.mark.parametrize(
    ("tables", "starts"),
    [
        (["deaths"], TENS),
        (["population"], TENS),
        (["deaths"], GERMAN),
        (["deaths", "population"], tuple(range(0, 90, 10))),
        (["deaths", "population"], (0, 1, 15, 45, 65, 75)),
    ],
)
def test_the_wider_bands_are_used(office, tables, starts, bare):
    deaths, people = office.cube(office.deaths), office.cube(office.population)
    for table in tables:
        setattr(office, table, banded(getattr(office, table), starts, bare=bare))
    inputs = office.read()
    assert inputs.counts.ages == starts
    assert_array_equal(inputs.counts.deaths, joined(deaths, starts))
    assert_array_equal(inputs.counts.population, joined(people, starts))
    assert [each.doubt.label for each in inputs.warnings] == ["wide_last_band"] * (starts[-1] == 75)
    assert f"allows: {', '.join(band_names(starts))}." in " ".join(inputs.notes)


def test_only_the_edges_that_both_tables_have_are_kept(office):
    office.deaths = banded(office.deaths, GERMAN)
    office.population = banded(office.population, TENS)
    assert "\n    1-34" in office.refusal()


def test_edges_need_not_be_multiples_of_five(office):
    people = office.population.query("age == 0").drop(columns="age")
    office.population = people.merge(pd.Series(range(91), name="age"), "cross")
    names = {"15-19": "15-17", "20-29": "18-29"}
    office.deaths = banded(office.deaths, (0, 1, 5, 10, 15, 20, *range(30, 90, 5))).replace({"age": names})
    counts = office.read().counts
    assert counts.ages[4:7] == (15, 18, 30)
    assert list(counts.population[0, 0, 0, 4:6]) == [3 * 480, 12 * 480]


@pytest.mark.parametrize("tables", [["deaths"], ["population"], ["deaths", "population"]])
@pytest.mark.parametrize("lost", [[45], [45, 50], [20, 25, 30], [30, 70]])
def test_lost_rows_are_not_taken_for_wide_bands(office, tables, lost):
    for table in tables:
        setattr(office, table, getattr(office, table).query(f"age not in {lost}"))
    assert office.refusal()


def test_the_open_age_falls_unless_it_was_asked_for(office):
    whole = office.deaths
    office.deaths = banded(whole, (0, 1, *range(5, 85, 5)))
    for method in ({}, {"preset": "ons-current"}):
        inputs = office.read(method=method)
        assert inputs.counts.ages[-1] == 80
        assert "starts at 80" in inputs.notes[0]
    assert "Set open_age = 80" in office.refusal(method={"open_age": 85})
    assert "method.a names 80" in office.refusal(method={"a": {80: 0.5}})
    office.deaths = whole.query("age < 85")
    assert "below open_age = 85" in office.refusal()


def test_a_bare_top_age_is_open_only_if_it_holds_enough_people(office):
    tables = office.deaths, office.population
    office.deaths, office.population = (banded(each, range(0, 85, 5), bare=True) for each in tables)
    assert office.read().counts.ages[-1] == 80
    frame = office.deaths.merge(office.population)
    with pytest.warns(UserWarning) as said:
        wardlife.life_expectancy(frame, by="sex")
    assert "starts at 80" in str(said[0].message)
    office.deaths, office.population = (each.query("age < 85") for each in tables)
    assert "below open_age = 85" in office.refusal()


def test_one_sex_may_end_sooner_among_the_oldest(office):
    people = office.population.query("age == 0").drop(columns="age")
    people = people.merge(pd.Series(range(105), name="age"), "cross")
    office.population = people.query("sex == 'female' or age <= 100")
    assert list(office.read().counts.population[0, :, 0, -1]) == [16 * 480, 20 * 499]
    office.population = people.query("sex == 'female' or age <= 90")
    assert "population is missing" in office.refusal()


def test_a_in_a_wide_band():
    """Greville: a = 1/2 + n (k - m) / 12, where rates rise by k a year. Here m is 0.023 at 70."""
    a = bands_of((0, 1, 5, 65, 75, 80), Method(a={5: 0.4})).a
    assert list(a[:5]) == [0.1, 0.5, 0.4, pytest.approx(0.5 + 10 * (0.095 - 0.023) / 12, abs=0.005), 0.5]


@pytest.mark.parametrize("name", ["sweden", "portugal"])
def test_ten_year_bands_are_near_five_year_ones(shared, name):
    deaths, people = (
        pd.read_parquet(shared / name / f"{table}.parquet").query("2016 <= year <= 2018 and sex != 'persons'")
        for table in ("deaths", "population")
    )
    figures = []
    for starts in (range(0, 90, 5), (0, *range(5, 90, 10))):
        sums = [banded(each, starts).groupby(["area_code", "sex", "age"]).sum() for each in (deaths, people)]
        frame = sums[1][["population"]].join(sums[0]["deaths"]).fillna(0).reset_index()
        figures.append(
            wardlife.life_expectancy(frame, by=["area_code", "sex"]).set_index(["area_code", "sex"])
        )
    gaps = figures[1]["life_expectancy"] - figures[0]["life_expectancy"]
    assert gaps.groupby("sex").mean().abs().max() < 0.1


def test_a_release_in_wide_bands(cli, tmp_path):
    """No band starts at 65 or 85. It is then revised in other bands, and rebuilt from its own record."""
    made, out = country(), tmp_path / "out"
    deaths = made.deaths
    for number, starts in enumerate((range(0, 90, 10), TENS), 1):
        made.deaths = banded(deaths, starts)
        config = made.write(
            tmp_path, method={"preset": "calibrated"}, publish={"formats": ["parquet", "html"]}
        )
        assert cli("run", config, "--year", 2001, "--out", out, "--direct").status == 0
        release = out / "2001" / f"r00{number}"
        assert cli("verify", release, "--recompute").status == 0
    assert "0 to 9, 10 to 19, 20 to 29" in (out / "2001" / "r001" / "report.html").read_text(encoding="utf-8")
    made.deaths = banded(deaths, TENS)
    config = made.write(tmp_path, simulation={"quantities": ["life_expectancy:60"]})
    assert cli("check", config, "--year", 2001).status == 2


def test_ages_that_end_at_75_put_every_figure_in_doubt_unless_that_was_asked_for(office):
    for name in ("deaths", "population"):
        frame = getattr(office, name)
        setattr(
            office,
            name,
            frame.assign(age=frame["age"].clip(upper=75)).groupby(list(frame)[:4], as_index=False).sum(),
        )
    inputs = office.read()
    assert ([each.doubt.label for each in inputs.warnings], inputs.counts.doubted.all()) == (
        ["wide_last_band"],
        True,
    )
    assert office.read(method={"open_age": 75}).warnings == ()
