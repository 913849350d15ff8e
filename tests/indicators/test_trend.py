import numpy as np
import pandas as pd
import pytest

import reference
from countries import AGES, RATES, country
from published import first_release, lose_deaths, results_of
from releases import QUICK, manifest, run
from wardlife.config import load_config
from wardlife.core.errors import InputError

YEARS = range(1990, 2004)
TREND = {"trend": {"first_year": 1991}}
KEY = ["level", "area_code", "sex"]


def improving(sizes=None):
    """Mortality falls by 3% a year, and the people grow by 1%."""
    land = country(sizes, YEARS)
    since = land.population["year"] - 2001
    land.population["population"] = (land.population["population"] * 1.01**since).round()
    rates = land.deaths["age"].map(dict(zip(AGES, RATES, strict=True))) * 0.97**since
    rates *= land.deaths["sex"].map({"male": 1.2, "female": 0.8})
    land.deaths["deaths"] = np.random.default_rng(0).poisson(land.population["population"] * rates)
    return land


def rows_of(results, name, **key):
    frame = results.tables[name].frame
    return frame[(frame[list(key)] == pd.Series(key)).all(axis=1)]


def by_hand(land, areas, sex, first, last):
    """Life expectancy, and its variance with the open band's."""
    deaths, people = (
        frame[frame["area_code"].isin(areas) & (frame["sex"] == sex) & frame["year"].between(first, last)]
        .groupby(frame["age"].clip(upper=85))[frame.columns[-1]]
        .sum()
        for frame in (land.deaths, land.population)
    )
    ages, rates = list(AGES[:-1]), list(deaths / people)
    return reference.expectancy(ages, rates), reference.chiang_variance(ages, rates, list(people), True)


@pytest.mark.parametrize("preset", ["ons-2003", "calibrated"])
def test_each_year_is_a_separate_run_with_the_same_units(tmp_path, preset):
    land = improving(
        {"P1": {"A1": 9000, "A3": 1300, "A4": 700, "A5": 600}, "P2": {f"B{n}": 3000 + n for n in range(6)}}
    )
    land.areas["deprivation"] = np.arange(10) * 3 % 10
    settings = {"method": {"preset": preset}, "simulation": {"replicates": 0}}
    results = results_of(land, tmp_path, **TREND, **settings)
    assert {"merged", "years_extended"} <= set(";".join(results.headline["flags"]).split(";"))
    config = load_config(land.write(tmp_path, **settings))
    for year in (1991, 1996, 2001):
        alone = first_release(config, year)
        assert alone.headline["unit_code"].equals(results.headline["unit_code"])
        for name, expected in (
            ("trend", alone.headline),
            ("inequality_trend", alone.tables["inequality"].frame),
        ):
            ours = rows_of(results, name, year=year).reset_index(drop=True)
            shared = [column for column in ours if column in expected]
            pd.testing.assert_frame_equal(ours[shared], expected[shared], check_exact=True)
    assert results.tables["inequality_trend"].frame["slope_index"].notna().any()
    for name, table in alone.tables.items():
        pd.testing.assert_frame_equal(results.tables[name].frame, table.frame, obj=name)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    land = improving({"P": {"big": 30000, "grown": 1750, "long": 1300, "x": 700, "y": 600}})
    return land, results_of(land, tmp_path_factory.mktemp("trend"), **TREND)


@pytest.mark.parametrize(
    ("code", "areas", "now", "earlier"),
    [
        ("big", ["big"], (2000, 2002), {1998: (1997, 1999), 1991: (1990, 1992)}),
        ("x", ["x", "y"], (1999, 2003), {1996: (1994, 1998), 1991: (1990, 1994)}),
    ],
)
def test_change_by_hand(made, code, areas, now, earlier):
    land, results = made
    rows = rows_of(results, "change", area_code=code, sex="female")
    assert list(rows["from_year"]) == list(earlier)
    for row in rows.itertuples():
        (before, first), (after, second) = (
            by_hand(land, areas, "female", *each) for each in (earlier[row.from_year], now)
        )
        margin = 1.959964 * (first + second) ** 0.5
        assert (row.lower, row.change, row.upper) == pytest.approx(
            after - before + np.array([-margin, 0, margin])
        )
        assert row.verdict == (
            "similar" if abs(after - before) < margin else "rose" if after > before else "fell"
        )


def test_the_minimum_applies_to_each_year(made):
    rows = rows_of(made[1], "trend", area_code="grown", sex="male").set_index("year")
    assert rows.loc[1991, "flags"] == "below_minimum"
    assert rows["life_expectancy"].notna().loc[[1991, 2001]].tolist() == [False, True]
    first = rows_of(made[1], "change", area_code="grown", sex="male", from_year=1991).iloc[0]
    assert pd.isna(first["change"]) and pd.isna(first["verdict"]) and "below_minimum" in first["flags"]


def test_windows_that_overlap_share_their_variance(tmp_path):
    land = improving({"P": {"big": 30000}})
    row = rows_of(
        results_of(land, tmp_path, trend={"first_year": 2000}), "change", area_code="big", sex="male"
    )
    first, second = (by_hand(land, ["big"], "male", year - 1, year + 1)[1] for year in (2000, 2001))
    variance = first + second - 2 * (2 / 3) * (first * second) ** 0.5
    assert (row["upper"] - row["change"]).tolist() == pytest.approx([1.959964 * variance**0.5])


def test_faults_in_earlier_years_mark_those_years_alone(tmp_path):
    land = lose_deaths(improving({"P": {name: 9000 + 500 * n for n, name in enumerate("abcdef")}}), "a", 1993)
    land.deaths.loc[land.deaths.eval("area_code == 'b' and year == 1996"), "deaths"] *= 3
    results = results_of(land, tmp_path, **TREND)
    flags = rows_of(results, "trend", sex="male").pivot(index="year", columns="area_code", values="flags")

    def years(code, flag):
        return list(flags.index[flags[code].str.contains(flag)])

    assert years("a", "deaths_missing") == years("P", "incomplete") == [1992, 1993, 1994]
    assert years("b", "doubtful_input") == [1995, 1996, 1997]
    assert not results.headline["flags"].any()
    assert {each.doubt.label for each in results.warnings} == {"deaths_missing", "unexpected_deaths"}


def test_a_pool_is_withheld_in_a_year_when_any_of_its_areas_lost_deaths(tmp_path):
    land = lose_deaths(improving({"P": {"big": 30000, "x": 3000, "y": 3100}}), "y", 1993)
    results = results_of(land, tmp_path, method={"minimum_population": 20000}, trend={"first_year": 1993})
    rows = rows_of(results, "trend", area_code="x", sex="female")
    assert list(rows["year"][rows["flags"].str.contains("deaths_missing")]) == [1993, 1994, 1995]
    parent = rows_of(results, "change", area_code="P", sex="male", from_year=1993).iloc[0]
    assert pd.isna(parent["verdict"]) and parent["flags"] == "incomplete"


def test_with_no_true_change_chance_gives_what_the_note_says(tmp_path):
    sizes = {f"P{p}": {f"A{p}-{a}": 1800 + 40 * a for a in range(100)} for p in range(20)}
    settings = {"method": {"preset": "calibrated"}, "period": {"max_years": 3}, "trend": {"first_year": 1998}}
    results = results_of(country(sizes, range(1997, 2003)), tmp_path, **settings)
    verdicts = rows_of(results, "change", level="area")["verdict"]
    note = next(note for note in results.notes if note.startswith("Since"))
    by_chance = [float(word) for word in note.partition("give about")[2].split() if word.isdigit()]
    for verdict, expected in zip(("rose", "fell"), by_chance, strict=True):
        assert 0.015 < (verdicts == verdict).mean() < 0.035
        assert 0.015 < expected / len(verdicts) < 0.035
        assert f"{(verdicts == verdict).sum()} " in note


@pytest.mark.parametrize(
    ("first_year", "message"),
    [(2002, "after the year asked for"), (1989, "single years 1988-1989, which a trend")],
)
def test_a_trend_that_the_years_cannot_give_is_refused(tmp_path, first_year, message):
    with pytest.raises(InputError, match=message):
        results_of(improving(), tmp_path, trend={"first_year": first_year})


def test_a_trend_of_one_year_has_no_change(tmp_path):
    results = results_of(improving(), tmp_path, trend={"first_year": 2001})
    assert len(results.tables["trend"].frame) == len(results.headline)
    assert results.tables["change"].frame.empty


def test_a_corrected_early_year_makes_a_new_release_which_verifies(cli, tmp_path):
    land = improving()
    run(cli, land.write(tmp_path, **TREND, **QUICK))
    land.deaths.loc[land.deaths.eval("area_code == 'A1' and year == 1992 and age == 70"), "deaths"] += 1
    release = run(cli, land.write(tmp_path, **TREND, **QUICK))
    assert manifest(release)["release"] == "r002"
    assert cli("verify", release, "--recompute").status == 0
    (tmp_path / "deaths.parquet").unlink()
    done = cli("verify", release, "--recompute")
    assert done.status == 0
    assert "does not keep all that these need" in done.out


def test_a_longer_window_avoids_an_incomplete_year_as_a_run_for_that_year_would(tmp_path):
    land = improving({"P": {"long": 1300} | {name: 20000 + 900 * n for n, name in enumerate("abcdef")}})
    land.deaths.loc[land.deaths["year"] == 1994, "deaths"] //= 2
    rows = rows_of(results_of(land, tmp_path, **TREND), "trend", area_code="long", sex="male").set_index(
        "year"
    )
    assert rows.loc[1996, ["first_year", "last_year", "flags"]].tolist() == [1995, 1999, "years_extended"]
    assert "doubtful_input" in rows.loc[1995, "flags"]


def test_later_years_may_leave_out_the_zeros_that_earlier_ones_write(tmp_path):
    land = improving()
    land.deaths = land.deaths.query("year < 1999 or deaths > 0")
    assert not results_of(land, tmp_path, **TREND).warnings
