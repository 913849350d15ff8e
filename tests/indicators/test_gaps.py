"""The parts of a gap must sum to it, and chance must seldom be taken for a cause."""

import numpy as np
import pandas as pd
import pytest

import wardlife
from causes import BY_CAUSE, CAUSES, with_causes
from countries import country
from published import even_country, results_of

KEY = ["level", "area_code", "sex"]
GAPS = {"gaps": True}


def awkward_land():
    """Small parents with empty bands, and two that have the same rates."""
    sizes = {
        "Big": {f"A{each}": 4000 + 300 * each for each in range(10)},
        "Twin": {"T1": 5000},
        "Twin too": {"T2": 5000},
        "Empty": {"E1": 3000},
        "Tiny": {"Z1": 100},
    }
    land = country(sizes, range(2000, 2003))
    deaths, people = land.deaths, land.population
    deaths.loc[deaths["area_code"] == "T2", "deaths"] = deaths.query("area_code == 'T1'")["deaths"].to_numpy()
    deaths.loc[deaths.eval("area_code == 'E1' and (age >= 85 or age < 30)"), "deaths"] = 0
    people.loc[people.eval("area_code == 'E1' and age == 20"), "population"] = 0
    land.deaths = with_causes(deaths)
    land.areas["deprivation"] = np.arange(len(land.areas)) * 7 % 11
    land.areas["board"] = ["N", "S"] * 6 + ["", "S"]
    return land


@pytest.mark.parametrize(
    "method",
    [
        {"preset": "ons-2003"},
        {"preset": "ons-current", "sexes": ["male", "female", "persons"]},
        {"preset": "calibrated", "sexes": ["persons"]},
        {"life_table": "silcocks", "upper_age": 110, "zero_deaths": "national"},
        {"life_table": "chiang-1", "open_band_rate": "national", "zero_deaths": "constant"},
        {"open_age": 75, "open_band_rate": "scaled"},
    ],
    ids=str,
)
def test_the_parts_sum_to_the_published_gap(tmp_path, method):
    levels = {"levels": {"board": {"code": "board"}}}
    results = results_of(
        awkward_land(), tmp_path, input=BY_CAUSE, mortality=GAPS, method=method, geography=levels
    )
    gaps, parts = (results.tables[name].frame for name in ("gaps", "gap_parts"))
    figures = results.headline.query("level != 'area'").set_index(KEY)["life_expectancy"]
    fifths = results.tables["quintiles"].frame.pivot(index=KEY, columns="quintile", values="life_expectancy")
    expected = {
        "national": (figures - figures["national"]["national"]).drop("national", level="level"),
        "least_deprived": (fifths[1] - fifths[5]).reindex(figures.index),
    }
    assert expected["national"].count() > expected["least_deprived"].count() > 2
    assert expected["national"]["parent"]["Empty"].notna().all()
    for against, gap in expected.items():
        for rows in (gaps, *(rows for _, rows in parts.groupby("by"))):
            summed = (
                rows[rows["against"] == against]
                .groupby(KEY)["years"]
                .agg(lambda each: each.sum(skipna=False))
            )
            pd.testing.assert_series_equal(
                summed, gap.sort_index(), check_names=False, check_index_type=False, atol=1e-9, rtol=0
            )
    assert set(gaps["cause"]) == set(CAUSES)
    assert gaps[KEY].drop_duplicates().to_numpy().tolist() == [list(key) for key in figures.index]
    tiny = gaps.query("area_code == 'Tiny'")
    assert set(zip(tiny["against"], tiny["flags"], strict=True)) == {
        ("national", "below_minimum"),
        ("least_deprived", "too_few_groups"),
    }


def test_a_release_splits_a_gap_as_a_notebook_does_and_tests_it_as_the_comparisons_do(tmp_path):
    land = awkward_land()
    results = results_of(land, tmp_path, input=BY_CAUSE, mortality=GAPS)
    frame = land.population.merge(land.deaths, how="left").fillna({"cause": "Rare", "deaths": 0})
    # In the first parent, these two have the highest scores, and those the lowest.
    frame["side"] = frame["area_code"].map({"A3": "most", "A6": "most", "A0": "least", "A8": "least"})
    expected = wardlife.decompose(
        frame.dropna().query("sex == 'female'"),
        between="side",
        first="most",
        second="least",
        ages=[20, 40, 60, 80],
    )
    found = results.tables["gaps"].frame.query(
        "area_code == 'Big' and sex == 'female' and against == 'least_deprived'"
    )
    both = found.merge(expected, on=["age", "end_age", "cause"], validate="1:1")
    assert len(both) == 20
    unvarying = (
        (found["lower"] == found["upper"]).groupby(found["cause"]).transform(lambda each: each & ~each.all())
    )
    assert unvarying.any() and found["flags"].str.contains("no_variation").equals(unvarying)
    for name in ("years", "lower", "upper"):
        np.testing.assert_allclose(both[f"{name}_x"], both[f"{name}_y"], atol=1e-9)

    whole = results.tables["gap_parts"].frame.query("by == 'all' and against == 'national'")
    whole = whole.merge(results.tables["comparisons"].frame, on=KEY)
    assert whole["beyond_chance"].tolist() == whole["versus_nation"].isin(["higher", "lower"]).tolist()


def test_without_causes_the_split_is_by_age_and_a_lone_parent_has_no_gap(tmp_path):
    results = results_of(country({"P": {"A": 9000, "B": 7000}}), tmp_path, mortality=GAPS)
    gaps, parts = (results.tables[name].frame.query("sex == 'male'") for name in ("gaps", "gap_parts"))
    assert gaps[["age", "cause", "years"]].to_numpy().tolist() == [
        [age, "all", 0] for age in (0, 20, 40, 60, 80)
    ]
    assert gaps["end_age"].fillna(-1).tolist() == [20, 40, 60, 80, -1]
    assert parts["by"].tolist() == ["all", *["age"] * 5] and not parts["beyond_chance"].any()
    assert set(parts["flags"]) == {""}
    assert not {"mortality", "internal/causes"} & set(results.tables)


def test_chance_seldom_names_a_part_and_a_true_excess_is_named(tmp_path):
    land = even_country(200, 1, 40_000)
    land.deaths = with_causes(land.deaths)
    land.deaths.loc[
        land.deaths.eval("area_code == 'A0-000' and cause == 'Injury' and 20 <= age < 60"), "deaths"
    ] *= 4
    parts = (
        results_of(land, tmp_path, input=BY_CAUSE, mortality=GAPS)
        .tables["gap_parts"]
        .frame.query("by != 'all'")
    )
    named = parts.query("area_code == 'P0' and by == 'cause' and beyond_chance")
    assert named["cause"].tolist() == ["Injury"] * 2 and (named["years"] < 0).all()

    others = parts.query("area_code != 'P0'").assign(outside=lambda rows: rows["lower"] * rows["upper"] > 0)
    by_gap = others.groupby(KEY)[["beyond_chance", "outside"]].any().mean()
    assert by_gap["beyond_chance"] < 0.05 < 0.12 < by_gap["outside"]
    assert 0.015 < others["outside"].mean() < 0.05
