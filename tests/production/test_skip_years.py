"""`[period] skip_years`: a year that is left out reaches no figure, check or digest, and every page says so."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import reference
from countries import AGES, RATES, country
from releases import by_area, listing, manifest, run, table
from wardlife.config import load_config
from wardlife.core.errors import InputError
from wardlife.inputs import read_inputs
from wardlife.production.series import latest_full_year

PLAIN = {"simulation": {"replicates": 0}}
LARGE = {"P1": {"A1": 90000, "A2": 40000}, "P2": {"B1": 120000, "B2": 60000}}


def skipping(*years, **period):
    return {"period": {"skip_years": years, **period}, **PLAIN}


def spoiled(places, year):
    """Lose one area's deaths in a year, make another's impossible, and treble a third's people."""
    deaths, people = places.deaths, places.population
    deaths.loc[(deaths["year"] == year) & (deaths["area_code"] == "A2"), "deaths"] = -1
    places.deaths = deaths[(deaths["year"] != year) | (deaths["area_code"] != "A1")]
    people.loc[(people["year"] == year) & (people["area_code"] == "B1"), "population"] *= 3
    return places


def summed(frame, years, area=None):
    rows = frame[frame["year"].isin(years) & (frame["sex"] == "male")]
    rows = rows[rows["area_code"] == area] if area else rows
    return rows.groupby(rows["age"].clip(upper=85))[frame.columns[-1]].sum().to_numpy(float)


def expectancy(places, years, area=None):
    rates = summed(places.deaths, years, area) / summed(places.population, years, area)
    return reference.expectancy(AGES[:-1].tolist(), rates.tolist())


def with_causes(places):
    cancer = places.deaths.assign(cause="C50", deaths=places.deaths["deaths"] // 3)
    rest = places.deaths.assign(cause="I21", deaths=places.deaths["deaths"] - cancer["deaths"])
    return pd.concat([cancer, rest])


@pytest.mark.parametrize(
    ("skipped", "used"), [(2000, [2001, 2002]), (2001, [2000, 2002]), (2002, [2000, 2001])]
)
def test_figures_rest_on_the_years_that_remain_and_a_bad_year_draws_no_warning(cli, tmp_path, skipped, used):
    places = spoiled(country(), skipped)
    release = run(cli, places.write(tmp_path, **skipping(skipped)))
    rows = by_area(release)
    assert rows["life_expectancy"].iloc[-1] == pytest.approx(expectancy(places, used))
    assert rows.loc["A1", "person_years"] == summed(places.population, used, "A1").sum()
    assert rows.loc["A1", ["first_year", "last_year"]].tolist() == [2000, 2002]
    # A3 has 1,300 males a year, so four years reach the minimum of 5,000.
    assert rows.loc["A3", "deaths"] == summed(places.deaths, [1999, *used, 2003], "A3").sum()
    assert not rows["flags"].str.contains("doubtful|missing|incomplete").any()
    assert cli("check", tmp_path / "wards.toml", "--year", 2001).status == 0


def test_a_skipped_year_is_in_the_account_and_changing_or_removing_it_makes_no_release(cli, tmp_path):
    places = country()
    config = places.write(tmp_path, **skipping(2001))
    lost = places.deaths.query("year == 2001")["deaths"].sum()
    said = cli("check", config, "--year", 2001).out
    assert f"{lost:,} not used: left out by skip_years: 2001" in " ".join(said.split())
    first = run(cli, config)
    assert run(cli, spoiled(places, 2001).write(tmp_path, **skipping(2001))) == first
    places.deaths, places.population = (
        each.query("year != 2001") for each in (places.deaths, places.population)
    )
    assert run(cli, places.write(tmp_path, **skipping(2001))) == first


def test_a_skipped_years_population_is_never_borrowed(cli, tmp_path):
    places = spoiled(country(), 2001)
    places.population = places.population.query("year in (2001, 2003)")
    rows = by_area(run(cli, places.write(tmp_path, **skipping(2001, max_years=3))))
    assert rows.loc["B1", "person_years"] == 2 * summed(places.population, [2003], "B1").sum()


def test_causes_and_the_survey_leave_the_year_out_and_both_ways_of_recomputing_agree(cli, tmp_path):
    places = country()
    all_causes, places.deaths = places.deaths, with_causes(places)
    survey = places.population.query("area_code == 'A1'").drop(columns="population")
    survey = survey.assign(respondents=100, unhealthy=np.where(survey["year"] == 2001, 90, 20))
    survey.to_csv(tmp_path / "health.csv", index=False)
    files = {"deaths": {"path": "deaths.parquet", "cause": "cause"}, "health": "health.csv"}
    mortality = {"indicators": ["standardised_rate"], "causes": {"Cancer": "C00-C97"}}
    # The longer window adds only skipped years.
    sections = {"input": files, "mortality": mortality, "publish": {"smallest_count": 3}}
    release = run(cli, places.write(tmp_path, **skipping(1999, 2001, 2003), **sections))
    causes = table(release, "internal/causes").query("cause == 'Cancer' and first_year == 2000")
    assert causes["deaths"].sum() == (all_causes.query("year in (2000, 2002)")["deaths"] // 3).sum()
    assert set(table(release, "internal/survey").eval("unhealthy / respondents")) == {0.2}
    assert cli("verify", release, "--recompute").status == 0
    (tmp_path / "deaths.parquet").unlink()
    stored = cli("verify", release, "--recompute")
    assert (stored.status, "stored" in stored.out) == (0, True)


def test_the_trend_and_its_test_of_change_count_only_the_years_used(cli, tmp_path):
    places = spoiled(country(LARGE, years=range(1998, 2005)), 2001)
    sections = {"trend": {"first_year": 2001}, "method": {"open_band_variance": True}}
    config = places.write(tmp_path, **skipping(2001, max_years=3), **sections)
    release = run(cli, config, year=2003)
    trend = by_area(release, "trend").loc["B1"].set_index("year")
    used = {2001: [2000, 2002], 2002: [2002, 2003], 2003: [2002, 2003, 2004]}
    assert trend["life_expectancy"].tolist() == pytest.approx(
        [expectancy(places, used[y], "B1") for y in used]
    )
    then, now = (trend["upper"] - trend["life_expectancy"]).loc[[2001, 2003]]
    margin = np.sqrt(then**2 + now**2 - 2 * then * now / np.sqrt(2 * 3))  # They share 2002 alone.
    change = by_area(release, "change").loc["B1"]
    assert change["upper"] - change["change"] == pytest.approx(margin)

    earlier = run(cli, config, year=2001)
    done = cli("compare", earlier, release, "--out", tmp_path / "compared")
    assert "share 1 year" in done.out and "2000-2002 (without 2001)" in " ".join(done.out.split())
    compared = by_area(tmp_path / "compared", "revisions").loc["B1"]
    assert compared["change_upper"] - compared["change"] == pytest.approx(margin, rel=0.01)


@pytest.mark.slow
def test_the_model_over_time_keeps_a_skipped_years_place_and_a_period_of_no_years_has_no_point(cli, tmp_path):
    places = country(LARGE, years=range(1995, 2004))
    people = places.population
    fall = np.where(people["area_code"] == "B1", 0.93, 0.98) ** (people["year"] - 1995)
    places.deaths["deaths"] = (
        people["population"] * people["age"].map(dict(zip(AGES, RATES, strict=True))) * fall
    ).round()
    sections = {"trend": {"first_year": 1995}, "models": {"run": ["hierarchical-time"]}}
    sections |= {"publish": {"formats": ["html", "xlsx"]}, **skipping(1998, 1999, years=1, max_years=1)}
    release = run(cli, spoiled(places, 1998).write(tmp_path, **sections), year=2003)
    years = [1995, 1996, 1997, 2000, 2001, 2002, 2003]
    modelled = by_area(release, "modelled_trend").loc["B1"]
    assert modelled["year"].tolist() == by_area(release, "trend").loc["B1", "year"].tolist() == years
    # B1 gains about 0.8 years annually, so a year out of place would be far off.
    own = [expectancy(places, [year], "B1") for year in years]
    assert np.diff(modelled["life_expectancy"]) == pytest.approx(np.diff(own), abs=0.25)


def test_adding_or_removing_a_skipped_year_is_a_change_of_method_and_pools_are_checked_again(cli, tmp_path):
    places = country({"P1": {"A1": 9000, "A2": 2000, "A3": 1100}, "P2": {"B1": 12000}})
    first = by_area(run(cli, places.write(tmp_path, **PLAIN)))
    assert (first.loc["A2", "first_year"], first.loc["A3", "pooled_with"]) == (2000, "")
    for sections in (skipping(2002), PLAIN):
        release = run(cli, places.write(tmp_path, **sections))
        moved = table(release, "revisions").dropna(subset="change")
        assert (moved["change"] != 0).all() and not moved[["from_deaths", "from_population"]].any().any()
        assert moved["unit_changed"].all()
        assert moved["from_method"].tolist() == pytest.approx(moved["change"].tolist())
        assert [each["name"] for each in manifest(release)["revision"]["differences"]] == [
            "period.skip_years"
        ]
        assert (by_area(release)["person_years"] >= 5000).all()
    assert by_area(release.with_name("r002")).loc["A3", "pooled_with"] != ""


def test_no_page_names_a_period_without_saying_which_year_it_lacks(cli, tmp_path):
    places, sections = country(years=range(1997, 2004)), {"publish": {"formats": ["html", "xlsx"]}}
    run(cli, places.write(tmp_path, **PLAIN))
    release = run(cli, places.write(tmp_path, trend={"first_year": 1998}, **sections, **skipping(2000)))
    book = openpyxl.load_workbook(next(release.glob("*.xlsx")))
    cells = " ".join(str(cell) for sheet in book for row in sheet.values for cell in row)
    for text in (cells, (release / "report.html").read_text(encoding="utf-8")):
        assert "The deaths and population of 2000 are left out of every figure" in text
        for period in ("2000 to 2002", "1999 to 2003", "1999 to 2001"):
            assert text.count(period) == text.count(f"{period} (without 2000)") > 0
        assert "1997 to 1999" in text and "1997 to 1999 (without" not in text
    assert "2000 to 2002 (without 2000), revision 1" in (release / "revisions.html").read_text(
        encoding="utf-8"
    )


def test_a_period_with_no_year_left_and_counts_for_several_years_together_are_refused(cli, tmp_path):
    places = country()
    config = places.write(tmp_path, **skipping(2000, 2001, 2002))
    done = cli("run", config, "--year", 2001, "--out", tmp_path / "out", "--direct")
    assert (done.status, "leaves no year of the period 2000-2002" in done.err) == (2, True)
    pooled = places.deaths.query("2000 <= year <= 2002").assign(year="2000-2002")
    places.deaths = pooled.groupby(["area_code", "sex", "year", "age"], as_index=False).sum()
    done = cli(
        "run", places.write(tmp_path, **skipping(2001)), "--year", 2001, "--out", tmp_path / "out", "--direct"
    )
    assert (done.status, "cannot leave out 2001" in done.err) == (2, True)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("skipped", "latest"), [([], 2000), ([2002], 2002), ([2002, 2003], 2000), ([2004], 2000)]
)
def test_the_latest_full_year_needs_no_deaths_in_a_skipped_year(tmp_path, skipped, latest):
    places = country()
    places.deaths = places.deaths.query("year != 2002")
    assert latest_full_year(load_config(places.write(tmp_path, **skipping(*skipped)))) == latest


def test_a_series_counts_only_the_years_used_and_has_no_release_for_a_period_of_none(cli, tmp_path):
    places, out = country(LARGE, years=range(1999, 2005)), tmp_path / "out"
    config = places.write(tmp_path, **skipping(2001))
    assert cli("backfill", config, "--years", "2000-2003", "--out", out, "--direct").status == 0
    rows = by_area(out, "time_series_2000-2003").loc["A1"]
    assert rows["overlap_years"].tolist() == [0, 1, 1, 2]
    assert rows["unit_changed"].tolist() == [False, False, False, True]

    config, out = places.write(tmp_path, **skipping(2001, years=1)), tmp_path / "single"
    assert cli("backfill", config, "--years", "2000-2003", "--out", out, "--direct").status == 0
    assert listing(out) == ["2000", "2002", "2003", "time_series_2000_2002-2003.parquet"]


def test_two_years_of_growth_across_a_skipped_year_are_no_jump(cli, tmp_path):
    places = country()
    people = places.population
    people["population"] *= np.where(people["area_code"] == "A2", 1.15 ** (people["year"] - 2001), 1)
    done = cli("check", places.write(tmp_path, **skipping(2001)), "--year", 2001)
    assert (done.status, "population_jump" in done.out) == (0, False)


@pytest.mark.parametrize("name", ["deaths.parquet", "deaths.csv"])
def test_a_total_that_is_wrong_only_in_a_skipped_year_is_no_fault(tmp_path, name):
    land = country(LARGE)
    true = land.deaths
    cancer = true.assign(cause="Cancer", deaths=true["deaths"] // 3)
    heart = true.assign(cause="Heart", deaths=(true["deaths"] - cancer["deaths"]) * (true["year"] != 2000))
    land.deaths = pd.concat([true.assign(cause="All causes"), cancer, heart])
    land.deaths.to_csv(tmp_path / "deaths.csv", index=False)

    def read(*years):
        source = {"deaths": {"path": name, "cause": "cause"}}
        return read_inputs(load_config(land.write(tmp_path, input=source, **skipping(*years))), 2001)

    assert read(2000).counts.deaths.sum() == true.query("year != 2000")["deaths"].sum()
    with pytest.raises(InputError, match="do not add up to 'All causes'"):
        read(1999)
