"""The noise: its distribution, what it does and does not depend on, and the figures that are made from it."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2

from causes import BY_CAUSE, with_causes
from countries import AGES, RATES, SHARES, country, write_config
from published import even_country, first_release, results_of
from wardlife.config import load_config
from wardlife.disclosure.noise import Noise
from wardlife.disclosure.secret import Secret

NOISE = {"smallest_count": 5, "protection": "noise", "secret": "secret.txt"}
MANY = 40_000


@pytest.fixture(autouse=True)
def secret(tmp_path):
    (tmp_path / "secret.txt").write_text("0123456789abcdef" * 2)


def protect(deaths, areas=None, smallest=5, key=b"one", sex="male", last=2002, **what):
    """Each count is that of one area, unless `areas` sums their words otherwise."""
    noise = Noise(Secret(key), smallest, np.arange(2 * MANY).astype(str))
    words = areas(noise.area_words) if areas else noise.area_words[:MANY]
    return noise.protect(np.zeros(MANY) + deaths, noise.populations(words, [sex], [2000], [last]), **what)


@pytest.mark.parametrize("smallest", [2, 3, 4, 5, 10])
def test_the_noise_has_mean_0_and_variance_2_and_stays_within_the_smallest_count(smallest):
    noise = protect(100, smallest=smallest) - 100
    assert (noise.mean(), noise.var()) == pytest.approx((0, 2), abs=0.04)
    assert np.abs(noise).max() == min(smallest, 5)


def test_any_other_count_or_secret_has_unrelated_noise():
    usual = protect(100) - 100
    changes = [{"key": b"two"}, {"sex": "persons"}, {"last": 2003}, {"ages": (0, 75)}, {"cause": "Heart"}]
    for other in (protect(101) - 101, *(protect(100, **each) - 100 for each in changes)):
        assert abs(np.corrcoef(usual, other)[0, 1]) < 0.02
    np.testing.assert_array_equal(protect(100.4), usual + 100)


def test_a_count_is_withheld_if_it_is_small_before_or_after_the_noise():
    assert np.isnan(protect(4)).all() and np.isnan(protect(4.9)).all()
    assert np.nanmin(protect(5)) == 5
    assert np.isnan(protect(5)).mean() == pytest.approx((1 - 0.282) / 2, abs=0.01)


def test_one_difference_gives_a_hidden_count_under_40_percent_of_the_time_even_if_it_is_zero():
    """The difference has a variance of 4, so is exact 20% of the time. Rounding to 0 or 4 makes that 36%."""
    hidden = np.arange(MANY) % 5
    difference = protect(200 + hidden, lambda words: words[:MANY] + words[MANY:]) - protect(200)
    assert (np.clip(difference, 0, 4) == hidden).mean() == pytest.approx(0.36, abs=0.01)
    assert (difference[hidden == 0] == 0).mean() == pytest.approx(0.2, abs=0.02)


def land_with_causes():
    land = country({"P": {"A": 30000, "B": 9000, "C": 1300, "D": 700, "E": 600}, "Q": {"F": 40000}})
    land.deaths = with_causes(land.deaths)
    land.areas["board"] = list("XXXXXY")
    land.areas["deprivation"] = range(6)
    return land


def shown(results, name="life_expectancy", column="deaths"):
    rows = results.tables[name].frame
    return rows.set_index(list(results.tables[name].spec.key))[column].sort_index()


@pytest.mark.slow
def test_a_count_has_the_same_noise_whatever_else_is_asked_for(tmp_path):
    land, publish = land_with_causes(), NOISE | {"life_tables": ["area", "parent"]}
    usual = results_of(land, tmp_path, input=BY_CAUSE, publish=publish)
    land.deaths = land.deaths.sample(frac=1, random_state=0)
    other = results_of(
        land,
        tmp_path,
        input=BY_CAUSE,
        publish=publish,
        method={"preset": "ons-current", "sexes": ["female", "persons"]},
        geography={"levels": {"board": {"code": "board"}}},
        mortality={"indicators": ["smr"]},
    )
    for name in ("life_expectancy", "life_tables"):
        ours, theirs = (shown(each, name).xs("female", level="sex") for each in (usual, other))
        same = ours.index.isin(["A", "B", "F", "P", "Q"], "area_code")
        if name == "life_tables":  # The presets have different open ages.
            same &= ours.index.get_level_values("age") < 85
        pd.testing.assert_series_equal(ours[same], theirs[ours.index[same]])
    totals, true = shown(other), shown(other, "internal/unprotected/life_expectancy")
    assert totals["board", "X"].tolist() == totals["parent", "P"].tolist()
    assert totals["board", "Y"].tolist() == totals["area", "F"].tolist()
    assert totals["national"].tolist() == true["national"].tolist()
    assert 0.5 < (totals != true).mean() < 1


def test_a_ratio_is_the_altered_count_over_the_expected_with_wider_limits(tmp_path):
    results = results_of(
        even_country(2, 20, 1700), tmp_path, mortality={"indicators": ["smr"]}, publish=NOISE
    )
    ours, true = (results.tables[name].frame for name in ("mortality", "internal/unprotected/mortality"))
    altered, deaths = (
        results.tables[name].frame["deaths"]
        for name in ("life_expectancy", "internal/unprotected/life_expectancy")
    )
    assert ours["value"].tolist() == pytest.approx((true["value"] * altered / deaths).tolist(), abs=0.5)
    assert (ours["value"] - true["value"]).abs().max() > 2
    exact = (chi2.ppf(0.975, 2 * altered + 2) - chi2.ppf(0.025, 2 * altered)) / 2
    width = ours["value"] / altered * exact * (1 + 2 / altered) ** 0.5
    assert ((ours["upper"] - ours["lower"]) / width).mean() == pytest.approx(1, abs=0.004)


@pytest.mark.slow
@pytest.mark.parametrize("expected", [15, 60])
def test_the_limits_of_a_ratio_hold_the_truth_94_to_97_percent_of_the_time(tmp_path, expected):
    land = even_country(10, 100, 20000)
    people = land.population["population"] * RATES[np.searchsorted(AGES, land.population["age"])]
    rare = np.random.default_rng(0).poisson(people * expected / (3 * 20000 * SHARES @ RATES))
    land.deaths = pd.concat(
        [land.deaths.assign(cause="Usual"), land.deaths.assign(cause="Rare", deaths=rare)]
    )
    results = results_of(land, tmp_path, input=BY_CAUSE, mortality={"indicators": ["smr"]}, publish=NOISE)
    rows = (
        results.tables["mortality"].frame.query("level == 'area' and cause == 'Rare'").dropna(subset="value")
    )
    assert len(rows) > 1980
    assert 0.94 <= rows.eval("lower <= 100 <= upper").mean() <= 0.97


def test_a_life_table_is_built_from_its_altered_counts_and_says_nothing_of_a_withheld_one(tmp_path):
    land = country({"P": {"none": 9000, "four": 9000, "large": 900_000}})
    in_band = land.deaths.eval("age == 20 and sex == 'male' and area_code != 'large'")
    land.deaths.loc[in_band, "deaths"] = 4 * land.deaths.eval("area_code == 'four' and year == 2001")
    results = results_of(land, tmp_path, publish=NOISE | {"life_tables": ["area"]})
    rows, true = (results.tables[name].frame for name in ("life_tables", "internal/unprotected/life_tables"))
    counted = rows.dropna(subset="deaths")
    assert (counted["death_rate"] * counted["person_years"]).tolist() == pytest.approx(
        counted["deaths"].tolist()
    )
    assert 0 < (rows["deaths"] - true["deaths"]).abs().max() <= 5 and rows["survivors"].notna().all()
    assert rows["flags"][rows["deaths"].isna()].str.contains("count_withheld").all()
    none, four = (
        rows.query("area_code == @code and sex == 'male' and age == 20") for code in ("none", "four")
    )
    assert 0 < none["death_rate"].item() == four["death_rate"].item() < 4 / four["person_years"].item()
    at_birth = rows["age"] == 0
    assert rows["life_expectancy"][at_birth].tolist() == true["life_expectancy"][at_birth].round(1).tolist()


def test_the_parts_of_a_gap_move_with_their_altered_counts_and_the_whole_gap_does_not(tmp_path):
    """One death under 20 in a parent of 4,000 males is worth about a third of a year."""
    land = even_country(30, 1, 4000)
    land.deaths.loc[land.deaths.eval("age == 10 and year == 2001"), "deaths"] += 8
    results = results_of(land, tmp_path, mortality={"gaps": True}, publish=NOISE)
    ours, true = (results.tables[name].frame for name in ("gap_parts", "internal/unprotected/gap_parts"))
    whole, young = ours["by"] == "all", ours.eval("by == 'age' and age == 0")
    assert ours["years"][whole].tolist() == true["years"][whole].round(1).tolist()
    assert 0.3 < (ours["years"] - true["years"])[young].std() < 0.8
    widths = (ours["upper"] - ours["lower"]) / (true["upper"] - true["lower"])
    assert widths[young].mean() == pytest.approx((1 + 2 / 11) ** 0.5, abs=0.04)
    assert ours["years"][ours.eval("by == 'age' and age == 20")].isna().any()


@pytest.mark.slow
def test_portugals_parents_keep_their_ratios_and_scotlands_councils_their_life_tables(shared, tmp_path):
    def results(name, year, **sections):
        config = write_config(tmp_path, shared / name, simulation={"replicates": 0}, **sections)
        return first_release(load_config(config), year).tables

    deaths = {"deaths": {"path": shared / "portugal/deaths_by_cause.parquet", "cause": "cause"}}
    ratios = results("portugal", 2018, input=deaths, mortality={"indicators": ["smr"]}, publish=NOISE)[
        "mortality"
    ]
    assert ratios.frame.query("level == 'parent' and cause != 'all'")["value"].notna().mean() >= 0.78
    rows = results("scotland", 2017, publish=NOISE | {"life_tables": ["area"]})["life_tables"].frame
    assert rows["survivors"].count() == 32 * 2 * 19
