import re

import numpy as np
import pandas as pd
import pytest

import reference
from countries import AGES, country
from published import even_country, lose_deaths, results_of, scale_deaths, table
from wardlife_kernels.ranks import _rank_at, rank_limits
from wardlife_kernels.threads import using_threads


def compared(land, folder, **sections):
    results = results_of(land, folder, **sections)
    return results, table(results, "comparisons").drop(columns="level").join(
        table(results, "life_expectancy")
    )


@pytest.mark.parametrize(("areas", "people"), [(2, 9000), (10, 2500), (2, 1300)])
def test_chance_alone_gives_the_stated_share(tmp_path, areas, people):
    """With two areas in a parent, a test that took them as independent of it would give under 1 in 1,000.

    Death rates are low, as today's are, so the oldest band matters. The last case uses longer windows.
    """
    land = scale_deaths(even_country(600 // areas, areas, people), 0.5)
    results, rows = compared(land, tmp_path, method={"minimum_population": 5000 if areas > 2 else 4000})
    verdicts = rows.loc[rows["level"] == "area", "versus_parent"].dropna()
    assert len(verdicts) > 1150
    assert 0.03 < (verdicts != "similar").mean() < 0.085
    sentence = next(note for note in results.notes if "the parent's" in note)
    assert (
        f"{(verdicts == 'higher').sum()} came out higher and {(verdicts == 'lower').sum()} lower" in sentence
    )
    by_chance = re.search(r"about (\S+) higher and (\S+) lower", sentence).groups()
    for verdict, expected in zip(("higher", "lower"), map(float, by_chance), strict=True):
        assert abs((verdicts == verdict).sum() - expected) < 3.5 * expected**0.5


def test_a_real_difference_is_found_and_ranked(tmp_path):
    land = scale_deaths(even_country(2, 6, 40_000), {"A0-001": 0.6, "A0-004": 1.6})
    _, rows = compared(land, tmp_path)
    columns = ["versus_parent", "versus_nation", "rank", "rank_lower", "rank_upper", "ranked"]
    assert rows.loc[("A0-001", "male"), columns].tolist() == ["higher", "higher", 1, 1, 1, 6]
    assert rows.loc[("A0-004", "female"), columns].tolist() == ["lower", "lower", 6, 6, 6, 6]
    assert rows.loc["national", columns].isna().all(axis=None)


def test_pooled_areas_move_together_and_withheld_ones_have_nothing(tmp_path):
    _, rows = compared(country(), tmp_path, aggregation={"exclude": ["B2"]})
    columns = ["versus_parent", "versus_nation", "rank", "rank_lower", "rank_upper"]
    assert rows.loc["A4", "unit_code"].tolist() == ["U-A4"] * 2
    pd.testing.assert_frame_equal(rows.loc["A4", columns], rows.loc["A5", columns])
    assert rows.loc["B2", columns].isna().all(axis=None)
    areas = rows[rows["level"] == "area"].dropna(subset="rank")
    expected = areas.groupby(["parent_code", "sex"])["life_expectancy"].rank(method="min", ascending=False)
    assert areas["rank"].tolist() == expected.tolist()
    assert (areas["rank_lower"] <= areas["rank"]).all()
    assert (areas["rank"] <= areas["rank_upper"]).all()
    assert areas.loc["B1", "ranked"].tolist() == [2, 2]


def test_an_area_that_is_its_whole_parent_is_similar_to_it(tmp_path):
    results, rows = compared(country({"P1": {"A": 9000}, "P2": {"B": 9000}}), tmp_path)
    assert rows.loc[["A", "B"], "versus_parent"].tolist() == ["similar"] * 4
    assert not any("the parent's" in note for note in results.notes)


def test_nothing_is_compared_with_a_figure_that_lacks_many_deaths(tmp_path):
    results, rows = compared(lose_deaths(even_country(30, 5, 9000), "A0-000"), tmp_path)
    assert any("not ranked or compared" in note for note in results.notes)
    assert rows.loc["A0-001", "versus_parent"].isna().all()
    assert rows.loc["P0", ["versus_nation", "rank"]].isna().all(axis=None)
    assert rows.loc["A0-001", ["versus_nation", "rank"]].notna().all(axis=None)


def test_a_country_with_no_figure_has_no_comparison(tmp_path):
    _, rows = compared(country(), tmp_path, method={"minimum_population": 1e9})
    assert rows[["versus_parent", "versus_nation", "rank"]].isna().all(axis=None)


@pytest.mark.parametrize("count", [12, 150])
def test_rank_limits_match_a_plain_simulation_on_any_number_of_threads(count):
    random = np.random.default_rng(0)
    values, errors = random.normal(80, 2, 2 * count), random.uniform(0.3, 2, 2 * count)
    places = random.choice([1, 1, 1, 3], 2 * count)
    arguments = (
        values,
        errors,
        places,
        np.array([0, count, 2 * count]),
        np.array([1, 2], np.uint64),
        4000,
        0.9,
    )
    with using_threads(1):
        limits = rank_limits(*arguments)
    with using_threads(3):
        np.testing.assert_array_equal(rank_limits(*arguments), limits)

    drawn = random.normal(values[count:], errors[count:], (4000, count))
    for figure in range(count):
        ranks = 1 + (drawn > drawn[:, [figure]]) @ places[count:]
        for limit, share in zip(limits[count + figure], (0.05, 0.95), strict=True):
            # A share from 4,000 draws has a standard error of 0.0035, on each side of the comparison.
            assert (ranks < limit).mean() - 0.02 < share < (ranks <= limit).mean() + 0.02


def test_the_rank_at_each_position_is_that_of_a_sort():
    ranks = np.array([7, 1, 4, 4, 9, 1, 2, 4], np.float32)
    assert [_rank_at(ranks, position, 9) for position in range(8)] == [1, 1, 2, 4, 4, 4, 7, 9]


def test_rank_limits_follow_from_the_standard_errors_of_the_reference_engine(tmp_path):
    """The errors are near 0.3 of a year, so their squares would give intervals a third as wide."""
    factors = {f"A0-{area:03}": 0.85 + area / 100 for area in range(30)}
    land = scale_deaths(even_country(1, 30, 40_000), factors)
    _, rows = compared(land, tmp_path, method={"preset": "ons-current"})
    cells = land.deaths.merge(land.population).query("sex == 'female' and 2000 <= year <= 2002")
    values, errors = [], []
    for _, area in cells.groupby("area_code"):
        deaths, people = area.groupby("age")[["deaths", "population"]].sum().to_numpy().T
        values.append(reference.expectancy(AGES, list(deaths / people)))
        errors.append(reference.chiang_variance(AGES, list(deaths / people), list(people), True) ** 0.5)
    drawn = np.random.default_rng(0).normal(values, errors, (20_000, 30))
    expected = np.quantile(1 + (-drawn).argsort(axis=1).argsort(axis=1), [0.025, 0.975], axis=0).T
    ours = (
        rows.query("level == 'area'").xs("female", level="sex")[["rank_lower", "rank_upper"]].to_numpy(float)
    )
    assert np.diff(expected).mean() > 6
    # Ranks are whole, and a limit from 1,000 draws may fall on either side of one.
    assert ours == pytest.approx(expected, abs=1)
