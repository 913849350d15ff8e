"""`[population_error]` in a run: every table counts it, and what two figures share cancels."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import reference
import wardlife
from causes import BY_CAUSE, with_causes
from countries import AGES, RATES, country
from declared import DECLARED
from published import even_country, results_of, table
from releases import run, scale
from wardlife.core.columns import Figure
from wardlife.publish.method_text import method_text
from wardlife.publish.settings_text import published_settings
from wardlife.release.revision.comparison import compare_releases

Z = norm.ppf(0.975)
SIZES = {"common": 0.02, "by_age": 2.6}
CURRENT = {"method": {"preset": "ons-current"}}
PARENTS = ("P0", "P1", "P2")
NOT_COUNTED = {"covariate_effects", "care_home_risks"}
"""The tables whose limits come from the variation that a model finds between areas, and are not widened."""
MADE_FROM_OTHERS = {"observations", "time_series"}


def every_table(folder, sizes=None, raised=None):
    """The tables of a run with every feature. `raised` is a parent whose people are 0.1% more."""
    land = country({p: {f"{p}-{a}": 30_000 + 900 * a for a in range(10)} for p in PARENTS}, range(1997, 2004))
    land.areas["deprivation"] = np.arange(30.0) * 7 % 12 + np.arange(30) // 10 * 6
    land.areas["care_home_share"] = np.arange(30) * 5 % 7 / 250
    land.areas["region"] = ["North"] * 14 + ["South"] * 16
    land.deaths = with_causes(land.deaths)
    survey = land.population.query("year == 2001").drop(columns="population")
    folder.mkdir()
    survey.assign(respondents=900, unhealthy=40 + 3 * survey["age"]).to_csv(
        folder / "health.csv", index=False
    )
    land.population["population"] *= np.where(land.population["area_code"].str[:2] == raised, 1.001, 1)
    quantities = ["life_expectancy:65", "life_expectancy:20-65", "survival:60-80", "probability_of_death:70"]
    results = results_of(
        land,
        folder,
        input=BY_CAUSE | {"health": "health.csv", "disability": "health.csv"},
        method={"preset": "ons-current", "sexes": ["female"]},
        population_error=sizes or {},
        geography={"levels": {"region": {"code": "region"}}},
        trend={"first_year": 1998},
        simulation={"quantities": [*quantities, "healthy_share"]},
        mortality={"indicators": ["smr", "standardised_rate:0-75", "years_of_life_lost"], "gaps": True},
        models={"run": ["hierarchical", "hierarchical-time", "fines-offset", "quantile", "care-homes"]}
        if not raised
        else {},
        publish={"life_tables": ["parent"], "further_confidence": [] if raised else [0.998]},
    )
    return {name: each.frame for name, each in results.tables.items()}


def added_variance(after, before, figure, z=Z, end="upper"):
    return ((after[end] - after[figure]) ** 2 - (before[end] - before[figure]) ** 2) / z**2


@pytest.mark.slow
def test_every_table_with_limits_gains_the_variance_that_moving_each_parents_people_gives(tmp_path):
    common = 0.03
    exact, counted = every_table(tmp_path / "exact"), every_table(tmp_path / "error", {"common": common})
    moved = [every_table(tmp_path / parent, raised=parent) for parent in PARENTS]
    at_true_rates = reference.population_variance(at_birth, list(0.8 * RATES), RATES, common, 0)
    for spec in DECLARED:
        name = spec.name
        if "upper" not in spec.columns or name in NOT_COUNTED | MADE_FROM_OTHERS or name not in exact:
            continue
        figure = next(each for each in spec.names_of(Figure) if type(spec.columns[each]) is Figure)
        before, after = exact[name], counted[name]
        assert after[figure].equals(before[figure]), name
        added = added_variance(after, before, figure)
        if "upper_99_8" in after and "mortality" not in name:
            further = added_variance(after, before, figure, norm.ppf(0.999), "upper_99_8")
            assert_allclose(further, added, rtol=0.1, atol=1e-3, err_msg=name)
        if "change" in name or "modelled" in name:
            # A parent's error passes whole into a model's figure. Periods with no year in common do not share it.
            areas = added[before["level"] == "area"].dropna() / (1 + ("change" in name))
            assert_allclose(areas, at_true_rates, rtol=0.15, err_msg=name)
            continue
        slopes = [(each[name][figure] - before[figure]) / np.log(1.001) for each in moved]
        expected = common**2 * sum(each**2 for each in slopes)
        # A place's error is shared among its parents by people, where the exact weights would be by deaths.
        ratio = added.sum() / expected[added.notna()].sum()
        assert ratio == pytest.approx(1, abs=0.03), name
        if "level" in before and name not in ("gaps", "gap_parts"):
            is_area = (before["level"] == "area") & added.notna()
            assert_allclose(added[is_area], expected[is_area], rtol=0.1, atol=1e-9, err_msg=name)
    missing = {spec.name for spec in DECLARED if "upper" in spec.columns} - exact.keys()
    # The next test has `longer_trend`, and the tests of queries have `differences`.
    assert missing <= NOT_COUNTED | MADE_FROM_OTHERS | {"longer_trend", "differences"}

    for name in ("comparisons", "modelled_comparisons"):
        before, after = (each[name].query("level == 'area'") for each in (exact, counted))
        within_parent = ["versus_parent", "rank_lower", "rank_upper"]
        assert (before[within_parent] == after[within_parent]).mean().min() > 0.9, name


def test_a_longer_period_has_the_limits_of_a_release_of_that_length(tmp_path):
    sections = CURRENT | {"population_error": SIZES}
    land, columns = country(years=range(1997, 2004)), ["life_expectancy", "lower", "upper"]
    longer = results_of(land, tmp_path, **sections, trend={"first_year": 2000}).tables["longer_trend"].frame
    whole = results_of(land, tmp_path, **sections, period={"years": 5}).headline
    assert_allclose(
        longer.query("first_year == 1999 and last_year == 2003")[columns],
        whole.query("area_code in ['P1', 'national']")[columns],
    )


def counts_of(land, codes, years):
    rows = land.deaths.assign(people=land.population["population"])
    rows = rows[rows["area_code"].isin(codes) & rows["year"].isin(years) & (rows["sex"] == "female")]
    sums = rows.groupby("age")[["deaths", "people"]].sum()
    return list(sums["deaths"] / sums["people"]), (sums["people"] / len(years)).to_numpy()


def at_birth(rates):
    return reference.expectancy(AGES.tolist(), rates)


def test_each_place_has_one_years_people_and_the_nation_averages_its_parents(tmp_path):
    land = country()
    sections = CURRENT | {
        "period": {"skip_years": [2000]},
        "mortality": {"indicators": ["smr"], "gaps": True},
    }
    exact = results_of(land, tmp_path, **sections)
    counted = results_of(land, tmp_path, **sections, population_error=SIZES)
    before, after = (table(each, "life_expectancy").xs("female", level="sex") for each in (exact, counted))
    assert "sampling_lower" not in before and after["flags"].equals(before["flags"])
    assert_allclose(after[["sampling_lower", "sampling_upper"]], before[["lower", "upper"]])
    everyone, in_p1 = land.areas["area_code"], 15_600 / 36_100
    for code, areas, years, left in (
        ("A1", ["A1"], [2001, 2002], 1),
        ("A3", ["A3"], [1999, 2001, 2002, 2003], 1),
        ("A4", ["A4", "A5"], [1999, 2001, 2002, 2003], 1),
        ("national", everyone, [2001, 2002], in_p1**2 + (1 - in_p1) ** 2),
    ):
        expected = reference.population_variance(
            at_birth, *counts_of(land, areas, years), 0.02 * left**0.5, 2.6
        )
        found = after.loc[code, "standard_error"] ** 2 - before.loc[code, "standard_error"] ** 2
        assert found == pytest.approx(expected, rel=1e-3), code

    # P1 less the nation, from the independent errors of P1 and P2.
    (ours, people), (national, whole) = (
        counts_of(land, each, [2001, 2002]) for each in (everyone[:5], everyone)
    )
    g, h = (np.array(reference.log_slopes(at_birth, rates)) for rates in (ours, national))
    share = people / whole
    own = 2.6 * ((g - h * share) ** 2 / people + (h * (1 - share)) ** 2 / (whole - people)).sum()
    common = 0.02**2 * ((g.sum() - in_p1 * h.sum()) ** 2 + ((1 - in_p1) * h.sum()) ** 2)
    gaps = [table(each, "gap_parts").query("by == 'all'").loc["P1", "female"] for each in (counted, exact)]
    assert np.ravel(added_variance(*gaps, "years")) == pytest.approx(own + common, rel=1e-3)
    ratios = [table(each, "mortality").loc["national"] for each in (counted, exact)]
    assert_allclose(ratios[0]["upper"], ratios[1]["upper"])


def test_the_error_cancels_in_a_change_as_far_as_the_periods_share_years(tmp_path):
    land = even_country(2, 2, 30_000)
    reports = [
        wardlife.run(
            land.write(tmp_path, **CURRENT, population_error=SIZES, trend={"first_year": 2000}),
            year,
            tmp_path / "out",
        )
        for year in (2000, 2001)
    ]
    first, second = (each.life_expectancy["standard_error"] for each in reports)
    margin = Z * np.sqrt(first**2 + second**2 - 2 * (2 / 3) * first * second)
    change = reports[1].tables["change"]
    assert_allclose(change["upper"] - change["change"], margin)
    rows = compare_releases(*reports).rows
    both = change.merge(rows, on=["level", "area_code", "sex"])
    assert_allclose(both["change_upper"], both["upper"])


@pytest.mark.slow
def test_with_no_true_differences_few_are_called_higher_or_lower_and_the_tally_says_how_many(tmp_path):
    land, random = even_country(400, 4, 8000), np.random.default_rng(0)
    people = land.population["population"].to_numpy().reshape(400, 4, 2, 5, len(AGES))
    error = random.normal(0, 0.03, (400, 1, 1, 1, 1)) + random.normal(
        size=people[..., :1, :].shape
    ) * np.sqrt(2.6 / people)
    land.deaths["deaths"] = random.poisson(people * RATES).ravel()
    land.population["population"] = (people * np.exp(error)).ravel()
    sections = {"method": {"preset": "calibrated"}, "period": {"years": 5, "max_years": 5}}
    exact = results_of(land, tmp_path, **sections).tables["comparisons"].frame
    results = results_of(land, tmp_path, **sections, population_error={"common": 0.03, "by_age": 2.6})
    rows = results.tables["comparisons"].frame
    for level, column in (("area", "versus_parent"), ("area", "versus_nation"), ("parent", "versus_nation")):
        assert (exact.loc[exact["level"] == level, column] != "similar").mean() > 0.08
        shares = rows.loc[rows["level"] == level, column].value_counts(normalize=True)
        assert shares[["higher", "lower"]].between(0.015, 0.035).all(), (level, column, shares)
    for note in (each for each in results.notes if "chance alone would give" in each):
        by_chance = [
            int(word) for word in note.split("would give")[1].split(",")[0].split() if word.isdigit()
        ]
        assert len(by_chance) == 2 and all(0.015 <= count / 3200 <= 0.035 for count in by_chance), note

    # Every true rank is the same, so the intervals are judged by their width: a parent's error widens only its own.
    widths = [
        (each["rank_upper"] - each["rank_lower"]).groupby(each["level"]).mean() for each in (exact, rows)
    ]
    assert (widths[1] > widths[0])[["area", "parent"]].all()


def test_a_figure_is_withheld_by_the_width_of_its_interval_from_the_deaths_alone(tmp_path):
    sections = {
        "method": {"preset": "ons-current", "widest_interval": 6},
        "models": {"run": ["fines-offset"]},
    }
    exact, counted = (
        results_of(country(), tmp_path, **sections, population_error=sizes) for sizes in ({}, {"common": 0.3})
    )
    for name in ("life_expectancy", "quantities", "modelled"):
        before, after = (each.tables[name].frame for each in (exact, counted))
        assert after["flags"].equals(before["flags"]) and (after["upper"] - after["lower"]).min() > 6, name
    assert exact.headline["flags"].str.contains("implausible").any()


def test_noise_and_the_error_of_the_population_both_widen_the_limits(tmp_path):
    (tmp_path / "secret").write_text("0123456789abcdef" * 4)
    land, noise = even_country(3, 3, 9000), {"smallest_count": 5, "protection": "noise", "secret": "secret"}
    land.deaths = with_causes(land.deaths)
    sections = {"input": BY_CAUSE, "mortality": {"indicators": ["smr"], "gaps": True}, "publish": noise}
    exact, counted = (
        results_of(land, tmp_path, **sections, population_error=sizes)
        for sizes in ({}, {"common": 0.2, "by_age": 9})
    )
    for name in ("mortality", "gaps", "gap_parts"):
        before, after = (each.tables[name].frame.eval("upper - lower") for each in (exact, counted))
        assert before.isna().equals(after.isna()) and after.mean() > 1.1 * before.mean(), name


def test_the_pages_say_which_errors_an_interval_counts(tmp_path):
    exact, counted = (results_of(country(), tmp_path, population_error=sizes) for sizes in ({}, SIZES))
    assert "not for error in the population" in method_text(exact)["Confidence intervals"]
    text = method_text(counted)["Confidence intervals"]
    assert "also for error in the population" in text and "of 2%" in text and "is 5.1%" in text
    listed = [{each.key for each in published_settings(results)} for results in (exact, counted)]
    assert listed[1] - listed[0] == {"population_error.common", "population_error.by_age"}


def test_few_deaths_get_no_second_pair_of_limits_under_disclosure_control(tmp_path):
    land = country({"P1": {"A1": 900, "A2": 9000, "A3": 8000}})
    sections = {"method": {"minimum_population": 2000}, "publish": {"smallest_count": 5}}
    rows = results_of(land, tmp_path, **sections, population_error=SIZES).headline.dropna(subset="lower")
    few = rows["deaths"] < 50
    assert few.any() and rows["sampling_lower"].isna().equals(few)
    assert rows["sampling_upper"].equals(rows["sampling_upper"].round(1))


@pytest.mark.slow
def test_setting_the_key_revises_the_limits_and_a_revised_population_suggests_the_study(cli, tmp_path):
    land, sections = country(), {"publish": {"formats": ["html"], "smallest_count": 3}}
    run(cli, land.write(tmp_path, **sections))
    config = land.write(tmp_path, **sections, population_error=SIZES)
    options = ("run", config, "--year", 2001, "--out", tmp_path / "out", "--direct")
    assert "study population" not in cli(*options).out
    release = tmp_path / "out" / "2001" / "r002"
    counts = pd.read_parquet(release / "revision_counts.parquet").query("table == 'life_expectancy'")
    assert counts["figures"].sum() == 0 and counts["limits_only"].sum() == counts["rows"].sum()
    assert "error in the population" in (release / "revisions.html").read_text(encoding="utf-8")
    assert json.loads((release / "manifest.json").read_text())["configuration"]["population_error"] == SIZES
    assert cli("verify", release, "--recompute").status == 0
    assert cli("explain", release, "A3", "--out", tmp_path / "A3.xlsx").status == 0

    revised = replace(land, population=land.population.copy())
    scale(revised.population, "A1", 1.02)
    revised.write(tmp_path, **sections, population_error=SIZES)
    assert "wardlife study population" in " ".join(cli(*options).out.split())
