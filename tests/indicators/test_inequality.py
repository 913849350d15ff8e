import numpy as np
import pandas as pd
import pytest

from countries import Country, country
from published import even_country, lose_deaths, results_of, scale_deaths, table
from wardlife.api.slope import slope_index
from wardlife.core.errors import InputError
from wardlife.indicators.deprivation_groups import groups_of


def graded(parents=2, areas=20, people=3000):
    """In each parent, later areas are more deprived and die sooner."""
    land = even_country(parents, areas, people)
    land.areas["deprivation"] = np.tile(np.arange(areas, dtype=float), parents)
    factors = dict(zip(land.areas["area_code"], 0.7 + 0.6 * land.areas["deprivation"] / areas, strict=True))
    return scale_deaths(land, factors)


@pytest.mark.parametrize("area", ["area1", "area2"])
def test_the_slope_matches_phe(shared, area):
    groups = pd.read_csv(shared / "reference" / "phe_slope_index.csv").query("Area == @area")
    index, lower, upper = groups.iloc[0][["sii", "sii_lowercl_1", "sii_uppercl_1"]]
    ours = slope_index(groups["Value"], groups["StandardError"], groups["Population"])
    assert ours.slope_index == pytest.approx(index, abs=1e-6)
    # The 2.5th percentile of 10,000 normal draws has a standard error of 0.027 standard deviations.
    assert ours[1:] == pytest.approx((lower, upper), abs=3 * 0.027 * (upper - lower) / 3.92)


def test_the_slope_of_two_groups_by_hand():
    """Midpoints 1/8 and 5/8, so the slope is twice the gap, with a standard error of 2 × 0.5."""
    index, lower, upper = slope_index([70, 73], [0.3, 0.4], [1, 3])
    assert index == pytest.approx(6)
    assert (lower, upper) == pytest.approx((6 - 1.96, 6 + 1.96), abs=0.08)


@pytest.mark.parametrize(
    "groups",
    [
        ([70, np.nan], [1, 1], [1, 1]),
        ([70, 71], [1, -1], [1, 1]),
        ([70, 71], [1], [1, 1]),
        ([70, 71], [1, 1], [1, 0]),
        (["a", "b"], [1, 1], [1, 1]),
    ],
)
def test_the_slope_refuses_bad_groups(groups):
    with pytest.raises(InputError):
        slope_index(*groups)


def test_deciles_follow_population_and_keep_ties_together():
    scores, people = np.array([9.0, 5, 5, 1, 3, 2]), np.array([10.0, 10, 20, 60, 1, 1])
    # The first place's middle people are at 5%, 25% and 70%; the second's at 25% and 75%.
    assert groups_of(np.array([0, 0, 0, 0, 1, 1]), scores, people, 10).tolist() == [0, 2, 2, 7, 2, 7]


def test_a_decile_is_the_life_table_of_its_pooled_counts(tmp_path):
    land = graded()
    results = results_of(land, tmp_path / "graded", method={"open_band_variance": True})
    deciles = results.tables["deciles"].frame.query("area_code == 'national' and sex == 'female'")

    decile = 10 - land.areas["deprivation"].astype(int) // 2
    regrouped = land.areas.assign(parent_code=decile.map("D{:02}".format), parent_name="Decile")
    by_parent = results_of(
        Country(land.deaths, land.population, regrouped),
        tmp_path / "regrouped",
        method={"open_band_variance": True},
    ).headline
    expected = by_parent.query("level == 'parent' and sex == 'female'")
    columns = ["person_years", "deaths", "life_expectancy", "lower", "upper"]
    np.testing.assert_allclose(deciles[columns], expected[columns])

    slope = np.polyfit(np.arange(0.05, 1, 0.1), expected["life_expectancy"], 1)[0]
    row = table(results, "inequality").loc[("national", "female")]
    assert row["slope_index"] == pytest.approx(slope)
    assert 0 < row["lower"] < slope < row["upper"]
    # The deciles are of one size, so the slope is a plain weighted sum of their independent figures.
    centred = np.arange(0.05, 1, 0.1) - 0.5
    error = np.sqrt(((centred / (centred**2).sum() * expected["standard_error"]) ** 2).sum())
    assert not 0.8 < expected["standard_error"].mean() < 1.25, "an error near 1 would pass for its square"
    limits = (slope - 1.96 * error, slope + 1.96 * error)
    assert (row["lower"], row["upper"]) == pytest.approx(limits, abs=3 * 0.027 * error)


def test_areas_with_no_score_or_missing_deaths_are_left_out(tmp_path):
    land = lose_deaths(graded(people=9000), "A1-003")
    land.areas.loc[:1, "deprivation"] = np.nan
    results = results_of(land, tmp_path)
    areas = results.tables["deciles"].frame.query("sex == 'male'").groupby("area_code")["areas"].sum()
    assert areas.to_dict() == {"P0": 18, "P1": 19, "national": 37}
    assert "leave out 2 areas with no deprivation score" in results.notes[-2]
    assert "leave out 1 area with missing deaths" in results.notes[-1]


def test_a_parent_must_be_large_enough_and_not_excluded(tmp_path):
    sizes = {"few": (4, 9000), "small": (10, 1200), "large": (10, 9000), "excluded": (10, 9000)}
    land = country({name: {f"{name}{a}": people for a in range(n)} for name, (n, people) in sizes.items()})
    land.areas["deprivation"] = np.arange(len(land.areas)) * 7 % 34
    results = results_of(land, tmp_path, aggregation={"exclude": ["excluded"]})
    rows = (
        results.tables["inequality"].frame.query("sex == 'male' and level == 'parent'").set_index("area_code")
    )
    flags = {"few": "too_few_groups", "small": "too_few_groups", "large": "", "excluded": "excluded"}
    assert rows["flags"].to_dict() == flags
    assert rows["slope_index"].dropna().index.tolist() == ["large"]
    assert set(results.tables["deciles"].frame["area_code"]) == {"large", "national"}


@pytest.mark.parametrize("score", [1.0, np.nan])
def test_one_score_for_all_or_none_gives_no_slope(tmp_path, score):
    land = country()
    land.areas["deprivation"] = score
    results = results_of(land, tmp_path)
    assert "inequality" not in results.tables or set(table(results, "inequality")["flags"]) == {
        "too_few_groups"
    }


def test_no_deprivation_means_no_tables(tmp_path):
    assert not {"inequality", "deciles"} & set(results_of(country(), tmp_path).tables)
