"""The calibrated figure is right on average, its tails are balanced, and no preset shows an absurd one."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import reference
import wardlife
from countries import AGES, RATES, SHARES, country, write_config
from published import first_release
from validation.calibration import CALIBRATED, CalibrationScenario, real_scenarios, typical_risks
from wardlife.config import Method, load_config
from wardlife.core.pooled import Mortality
from wardlife.estimation.differences import ComparableExpectancies, SharedCounts, verdicts

pytestmark = pytest.mark.slow

NATION = pd.DataFrame({"age": AGES, "rate": RATES})
WARD = pd.DataFrame({"age": AGES, "population": 6000 * SHARES, "deaths": np.round(6000 * SHARES * RATES)})


def run(config, year=2001):
    return first_release(load_config(config), year)


def assert_balanced(result):
    """At 20,000 tables, the simulation's own error is 0.02 years and 0.12 points."""
    assert abs(result.pop("bias")) < 0.1
    assert all(0.015 < tail < 0.035 for tail in result.values()), result


@pytest.mark.parametrize("size", [2000, 20_000])
def test_the_figure_is_right_on_average_and_misses_each_way_alike(size):
    setting = CalibrationScenario(tuple(AGES.tolist()), RATES, SHARES[None])
    assert_balanced(setting.simulate(size, typical_risks, CALIBRATED, 20_000, np.random.default_rng(0)))


def test_the_plain_one_is_not():
    setting = CalibrationScenario(tuple(AGES.tolist()), RATES, SHARES[None])
    result = setting.simulate(
        2000, typical_risks, Method(preset="ons-current"), 4000, np.random.default_rng(0)
    )
    assert (result["bias"] > 0.2, result["too high"] > 3 * result["too low"]) == (True, True)


def test_on_real_wards_at_portuguese_rates(shared):
    setting = dict(real_scenarios(shared))["portugal female"]
    assert_balanced(setting.simulate(5000, typical_risks, CALIBRATED, 20_000, np.random.default_rng(0)))


def test_scotlands_councils_hardly_move(shared, tmp_path):
    plain, calibrated = (
        run(write_config(tmp_path, shared / "scotland", method={"preset": preset}), 2017).headline[
            "life_expectancy"
        ]
        for preset in ("ons-current", "calibrated")
    )
    assert 0 < (plain - calibrated).abs().max() < 0.05


@pytest.mark.parametrize("preset", ["ons-2003", "ons-current", "calibrated"])
def test_no_real_ward_has_an_absurd_figure(shared, tmp_path, preset):
    rows = run(
        write_config(tmp_path, shared / "wards", method={"preset": preset}, simulation={"quantities": []}),
        2020,
    ).headline
    assert rows["life_expectancy"].max() < 96
    assert rows["flags"].str.contains("limit_implausible").tolist() == (rows["mc_upper"] > 105).tolist()


@pytest.fixture(scope="module")
def alike():
    """No ward truly differs."""
    return country(
        {f"P{p}": {f"W{p}-{w}": 1700 + 40 * w for w in range(40)} for p in range(75)}, range(2000, 2003)
    )


@pytest.mark.parametrize("preset", ["ons-2003", "calibrated"])
def test_the_note_says_what_chance_gives_in_each_direction(alike, tmp_path, preset):
    results = run(alike.write(tmp_path, method={"preset": preset}, simulation={"replicates": 0}))
    for wider, words in [("parent", "compared with the "), ("nation", "compared with that for ")]:
        [note] = (note for note in results.notes if words in note)
        _, higher, lower, *by_chance = (
            float(each.replace(",", "")) for each in re.findall(r"\d[\d,.]*", note)
        )
        verdicts = results.tables["comparisons"].frame.query("level == 'area'")[f"versus_{wider}"]
        assert (higher, lower) == ((verdicts == "higher").sum(), (verdicts == "lower").sum())
        for seen, expected in zip((higher, lower), by_chance, strict=True):
            assert abs(seen - expected) < 4 * expected**0.5
        assert (1 / 1.5 < higher / lower < 1.5) == (preset == "calibrated")


def with_old_deaths(deaths, people):
    frame = WARD[WARD["age"] <= 85].copy()
    frame.loc[frame["age"] == 85, ["deaths", "population"]] = deaths, people
    return frame


@pytest.mark.parametrize(
    ("deaths", "people", "flags"),
    [(1, 60, "implausible"), (3, 45, "few_old_deaths"), (3, 12, ""), (30, 150, "")],
)
def test_a_handful_of_old_deaths(deaths, people, flags):
    """A quarter reach 85. One death in 60 gives them 15 years, ± 30; a fourth in 45 would take a year from 3.8."""
    result = wardlife.life_expectancy(with_old_deaths(deaths, people), accept="implausible_rates")
    assert result["flags"][0] == flags


def test_a_monte_carlo_limit_beyond_the_plausible_range_is_flagged():
    options = {"open_age": 85, "preset": "ons-current", "accept": "implausible_rates"}
    frame = with_old_deaths(4, 60)
    (upper,) = wardlife.life_expectancy(frame, **options)["mc_upper"]
    for highest, flagged in ((upper - 0.1, True), (upper + 0.1, False)):
        for function in (wardlife.life_expectancy, wardlife.monte_carlo_limits):
            (flags,) = function(frame, plausible_range=(40, highest), **options)["flags"]
            assert ("limit_implausible" in flags) == flagged


def test_a_difference_counts_the_open_band_under_any_preset():
    sides = {"A": with_old_deaths(20, 110), "B": with_old_deaths(30, 150)}
    frame = pd.concat(sides, names=["area", None]).reset_index("area")
    (row,) = wardlife.difference(frame, between="area", first="A", second="B").itertuples()
    variance = sum(
        reference.chiang_variance(
            AGES[:-1], (each["deaths"] / each["population"]).tolist(), each["population"].tolist(), True
        )
        for each in sides.values()
    )
    assert row.upper - row.value == pytest.approx(1.959964 * variance**0.5)


def test_the_slope_index_counts_the_open_band_under_any_preset(tmp_path):
    land = country({"P": {f"W{w}": 3000 for w in range(10)}})
    land.areas["deprivation"] = range(10)
    without, full = (
        run(land.write(tmp_path, method={"open_band_variance": each})).tables for each in (False, True)
    )
    pd.testing.assert_frame_equal(without["inequality"].frame, full["inequality"].frame)
    assert (without["deciles"].frame["standard_error"] < full["deciles"].frame["standard_error"]).all()


def test_replicates_are_valid_life_tables_and_give_the_limits():
    options = {"preset": "calibrated", "reference": NATION, "replicates": 1000}
    ((_, tables),) = wardlife.replicate_blocks(WARD, **options)
    assert ((tables.probability_of_death >= 0) & (tables.probability_of_death <= 1)).all()
    limits = wardlife.life_expectancy(WARD, **options)[["mc_lower", "mc_upper"]].to_numpy()[0]
    assert np.sort(tables.life_expectancy[0, :, 0])[[24, 974]] == pytest.approx(limits)


def test_without_a_reference_a_large_frame_is_its_own_and_a_small_one_is_refused():
    land = country()
    frame = land.deaths.merge(land.population)
    own, given = (
        wardlife.life_expectancy(frame, ["area_code", "sex"], preset="calibrated", **options)
        for options in ({}, {"reference": frame.rename(columns={"area_code": "ward"})})
    )
    pd.testing.assert_frame_equal(own, given)
    with pytest.raises(wardlife.InputError, match="Pass reference="):
        wardlife.life_expectancy(WARD, preset="calibrated")


def test_the_open_age_falls_to_the_populations_but_not_to_that_of_deaths_which_stop_short(tmp_path):
    def to_85(frame):
        return frame.assign(age=frame["age"].clip(upper=85)).groupby(list(frame)[:4], as_index=False).sum()

    land = country()
    land.deaths = to_85(land.deaths)
    with pytest.raises(wardlife.InputError, match="open_age"):
        run(land.write(tmp_path, method={"preset": "calibrated"}))
    land.population = to_85(land.population)
    results = run(land.write(tmp_path, method={"preset": "calibrated"}))
    in_a_notebook = wardlife.life_expectancy(
        land.deaths.merge(land.population).query("1999 < year < 2003"),
        ["area_code", "sex"],
        preset="calibrated",
    )
    both = in_a_notebook.merge(results.headline, on=["area_code", "sex"]).query("area_code in ['A1', 'B1']")
    assert (results.ages[-1], both["life_expectancy_x"].tolist()) == (
        85,
        pytest.approx(both["life_expectancy_y"].tolist()),
    )


def test_settings_that_contradict_the_estimator_are_refused():
    with pytest.raises(wardlife.InputError, match='needs zero_deaths = "none"'):
        wardlife.life_expectancy(WARD, preset="calibrated", zero_deaths="national")


def test_two_halves_of_a_parent_differ_from_it_by_half_their_gap():
    """Each half's error is s and the parent's s / √2, so the difference has s / √2, even where bands have no deaths."""
    people, errors = np.full((1, 3), 100.0), np.ones((1, 3))
    own, whole = (
        ComparableExpectancies(
            Mortality((0, 1, 5), np.zeros((1, 3)), people * times, people),
            np.zeros(1),
            errors / times**0.5,
            np.ones(1, bool),
            None,
        )
        for times in (1, 2)
    )
    margin = 1.959964 * (3 / 2) ** 0.5
    signs = [
        verdicts(
            replace(own, value=np.array([gap])),
            whole,
            SharedCounts(np.zeros((1, 3)), np.array([300.0])),
            CALIBRATED,
        )[0]
        for gap in (0.99 * margin, 1.01 * margin)
    ]
    assert signs == [0, 1]
