"""A reader with every public count and a linear-programming solver must not recover a withheld one."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from countries import country
from declared import DECLARED
from published import results_of, table
from releases import by_area, run, scale
from wardlife.core.columns import Deaths

SMALLEST = 10
SIZES = {
    "one-small": {"a1": 4000, "a2": 3000, "a3": 90},
    "two-tiny": {"b1": 4000, "b2": 10, "b3": 12},
    "alone": {"c1": 100},
    "safe": {"d1": 2000, "d2": 5000},
    "longer": {"e1": 4000, "e2": 3000, "e3": 25},
    "pooled": {"f1": 3000, "f2": 8, "f3": 9, "f4": 10},
}


def protected(land, folder, **method):
    method = {"minimum_population": 100} | method
    plain = results_of(land, folder, method=method)
    return plain.headline, results_of(land, folder, method=method, publish={"smallest_count": SMALLEST})


def ranges(headline, truth):
    """The least and most that each withheld count can be, given the public ones.

    The unknowns are each unit's male and female deaths in the standard window. The reader is told every
    unit's deaths in its extra years, as other releases might tell them.
    """
    areas = headline[headline["level"] == "area"].drop_duplicates("unit_code")
    within = {
        "area": areas["unit_code"],
        "parent": areas["parent_code"],
        "national": ["national"] * len(areas),
    }
    sexes = {"male": [1, 0], "female": [0, 1], "persons": [1, 1]}
    rows = headline.drop_duplicates(["level", "unit_code", "sex"])
    sums = np.array(
        [np.kron(np.array(within[row.level]) == row.unit_code, sexes[row.sex]) for row in rows.itertuples()]
    )
    unit_of = headline[headline["level"] == "area"].groupby("area_code")["unit_code"].first()
    standard = truth[truth["year"].between(2000, 2002)]
    cells = standard.groupby([standard["area_code"].map(unit_of), "sex"])["deaths"].sum().unstack()
    known = rows["deaths"].notna().to_numpy()
    totals = sums[known] @ cells.loc[areas["unit_code"], ["male", "female"]].to_numpy().ravel()

    def bound(weights):
        solved = linprog(
            weights, A_eq=sums[known] if known.any() else None, b_eq=totals if known.any() else None
        )
        return solved.fun if solved.status == 0 else -np.inf

    return np.array([(bound(weights), -bound(-weights)) for weights in sums[~known]]).reshape(-1, 2)


def assert_nothing_recoverable(results, land):
    least, most = ranges(results.headline, land.deaths).T
    assert (most - least >= SMALLEST - 1e-6).all()


@pytest.mark.parametrize(
    "sexes", [["male", "female"], ["male", "female", "persons"], ["male", "persons"], ["persons"]]
)
def test_no_withheld_count_can_be_recovered(tmp_path, sexes):
    land = country(SIZES)
    plain, results = protected(land, tmp_path, sexes=sexes)
    headline, hidden = results.headline, results.headline["deaths"].isna()
    assert hidden[plain["deaths"] < SMALLEST].all()
    assert hidden.tolist() == headline["flags"].str.contains("count_withheld").tolist()
    assert not hidden[headline["area_code"].isin(["national", "a1"])].any()
    assert headline["deaths"][~hidden].tolist() == plain["deaths"][~hidden].tolist()
    expected = plain["life_expectancy"].round(1).where(plain["deaths"] >= 25)
    pd.testing.assert_series_equal(headline["life_expectancy"], expected)
    assert_nothing_recoverable(results, land)


def test_the_solver_does_recover_counts_when_only_small_ones_are_withheld(tmp_path):
    land = country(SIZES)
    plain, _ = protected(land, tmp_path)
    least, most = ranges(plain.assign(deaths=plain["deaths"].mask(plain["deaths"] < SMALLEST)), land.deaths).T
    assert np.isclose(least, most).any()


@pytest.mark.parametrize("seed", range(6))
def test_random_countries_are_safe(tmp_path, seed):
    random = np.random.default_rng(seed)
    sizes = {
        f"P{p}": {
            f"A{p}{a}": int(random.choice([15, 30, 150, 400, 2000])) for a in range(random.integers(1, 5))
        }
        for p in range(1 + seed % 4)
    }
    sizes["P0"]["large"] = 1500
    land = country(sizes, seed=seed)
    _, results = protected(land, tmp_path, sexes=["male", "female", "persons"][: 2 + seed % 2])
    assert not (results.headline["deaths"] < SMALLEST).any()
    assert_nothing_recoverable(results, land)


def test_persons_beside_one_sex_do_not_give_a_small_count_of_the_other(tmp_path):
    land = country({"P": {"A": 900, "B": 900, "C": 900}})
    land.deaths.loc[land.deaths.eval("area_code == 'A' and sex == 'female' and age != 80"), "deaths"] = 0
    plain, results = protected(land, tmp_path, sexes=["male", "persons"])
    male, persons = plain.query("area_code == 'A'")["deaths"]
    assert male >= SMALLEST > persons - male
    assert results.headline.query("area_code == 'A'")["deaths"].isna().all()


def test_two_windows_do_not_give_a_small_count_by_difference(tmp_path):
    """The parent less B and C is A's deaths in three years, and A's own row has five."""
    land = country({"P": {"A": 400, "B": 4000, "C": 4000}})
    land.deaths.loc[land.deaths.eval("area_code == 'A' and year in (1999, 2003) and age != 80"), "deaths"] = 0
    plain, results = protected(land, tmp_path, minimum_population=1500)
    assert plain["deaths"].min() >= SMALLEST
    assert results.headline.query("area_code == 'A'")["deaths"].isna().all()
    assert_nothing_recoverable(results, land)


def test_a_parent_that_hides_a_small_one_is_not_the_sum_of_its_areas(tmp_path):
    """No count of `next` is small. It is withheld only so that the nation less the others does not give `tiny`."""
    land = country({"tiny": {"a": 60}, "next": {"b1": 2000, "b2": 3000}, "large": {"c1": 6000, "c2": 7000}})
    _, results = protected(land, tmp_path)
    hidden = results.headline.query("sex == 'male'").set_index("area_code")["deaths"].isna()
    assert hidden.index[hidden].tolist() == ["a", "b1", "next", "tiny"]
    assert_nothing_recoverable(results, land)


def test_deciles_give_no_counts_and_internal_tables_keep_theirs(tmp_path):
    land = country()
    land.areas["deprivation"] = range(8)
    results = results_of(land, tmp_path, publish={"smallest_count": SMALLEST})
    deciles = results.tables["deciles"].frame
    assert len(deciles) > 0
    assert deciles["deaths"].isna().all()
    assert deciles["flags"].str.contains("count_withheld").all()
    assert results.tables["internal/life_tables"].frame["deaths"].notna().all()


def test_a_small_place_has_figures_at_birth_and_65_alone(tmp_path):
    land = country({"P": {"large": 900_000, "usual": 4000, "few-young": 4000, "few-old": 4000}})
    land.deaths.loc[land.deaths.eval("area_code == 'few-young' and age < 65 and age != 0"), "deaths"] = 0
    land.deaths.loc[land.deaths.eval("area_code == 'few-old' and age >= 65"), "deaths"] = 1
    survey = land.population.query("year == 2001").drop(columns="population")
    survey.assign(respondents=90, unhealthy=4 + survey["age"] // 3).to_csv(
        tmp_path / "health.csv", index=False
    )
    simulation = {"quantities": ["survival:5-25", "life_expectancy:65", "life_expectancy:70"]}
    results = results_of(
        land,
        tmp_path,
        input={"health": "health.csv"},
        simulation=simulation,
        publish={"smallest_count": SMALLEST},
        method={"open_band_rate": "national"},
    )

    def ages_shown(name, column):
        rows = results.tables[name].frame.query("level == 'area' and sex == 'male'").dropna(subset=column)
        return rows.groupby("area_code")["age"].agg(list).to_dict()

    assert ages_shown("quantities", "value") == {"large": [5, 65, 70], "usual": [65]}
    every = [0, 1, *range(5, 90, 5)]
    name = "healthy_life_expectancy"
    assert ages_shown(name, name) == {"large": every, "usual": [0, 65], "few-young": [0], "few-old": [0]}
    assert ages_shown(f"internal/unprotected/{name}", name)["usual"] == every


def test_a_models_diagnostics_give_no_direct_figure_where_the_official_one_is_withheld(tmp_path):
    land = country({"P": {"A": 9000, "B": 900, "C": 6000}})
    results = results_of(land, tmp_path, models={"run": ["fines"]}, aggregation={"strategy": "none"})
    rows = results.tables["modelled"].frame.query("sex == 'male'").set_index("area_code")
    assert rows["life_expectancy"].notna().all()
    for name in ("direct_life_expectancy", "simulated_mean", "printed_lower", "total_bias"):
        assert rows[name].isna().tolist() == [False, True, False]


def hidden_in_turn(cli, folder, *lands):
    """The places whose male count each release withholds."""
    sections = {
        "publish": {"smallest_count": SMALLEST},
        "simulation": {"replicates": 0},
        "method": {"minimum_population": 500},
    }
    releases = (by_area(run(cli, land.write(folder, **sections))) for land in lands)
    return [set(rows.index[rows["deaths"].isna()]) for rows in releases]


def with_few_deaths(code):
    land = country({"P": {"A": 500, "B": 600, "C": 700}, "Q": {"D": 900, "E": 1000}})
    land.deaths.loc[land.deaths.eval(f"area_code == '{code}' and (age != 80 or year != 2001)"), "deaths"] = 0
    return land


def test_a_count_that_was_withheld_stays_so_though_it_is_no_longer_small(cli, tmp_path):
    assert hidden_in_turn(cli, tmp_path, with_few_deaths("A"), with_few_deaths("none")) == [{"A", "B"}] * 2


def test_a_revision_covers_a_new_small_count_with_totals_and_not_with_counts_that_were_shown(cli, tmp_path):
    assert hidden_in_turn(cli, tmp_path, with_few_deaths("none"), with_few_deaths("A")) == [
        set(),
        {"A", "P", "national"},
    ]


def test_a_unit_whose_years_have_changed_cannot_be_set_against_its_earlier_count(cli, tmp_path):
    shrunk = with_few_deaths("none")
    scale(shrunk.population, "D", 0.15)
    assert hidden_in_turn(cli, tmp_path, with_few_deaths("none"), shrunk) == [set(), {"D"}]


def test_models_and_deciles_show_no_figure_on_few_deaths_and_no_table_of_the_nations_few(tmp_path):
    land = country({"P": {f"W{w:02}": 300 if w > 17 else 3000 for w in range(20)}})
    land.areas["deprivation"] = range(20)
    land.deaths.loc[land.deaths["age"] == 5, "deaths"] = 0
    models = {"run": ["hierarchical", "quantile"], "quantile_level": "area"}
    tables = results_of(land, tmp_path, models=models, publish={"smallest_count": SMALLEST}).tables
    rows = tables["modelled"].frame.query("model == 'hierarchical'")
    assert rows["life_expectancy"].isna().sum() == rows["flags"].str.contains("confidential").sum() == 4
    deciles = results_of(land, tmp_path, publish={"smallest_count": 1000}).tables["deciles"].frame
    assert deciles["flags"].str.contains("confidential").all()
    assert ("quantile_locations" in tables, "internal/unprotected/quantile_locations" in tables) == (
        False,
        True,
    )


def test_it_is_off_by_default(tmp_path):
    assert results_of(country(SIZES), tmp_path).headline["deaths"].notna().all()


def test_every_declared_column_of_deaths_is_declared_as_one():
    counts = [spec.columns["deaths"] for spec in DECLARED if "deaths" in spec.columns]
    assert len(counts) >= 6
    assert all(isinstance(column, Deaths) for column in counts)


def test_a_band_with_one_death_under_the_limit_is_small_and_one_with_exactly_the_limit_is_not(tmp_path):
    land = country({"P": {"under": 9000, "exact": 9000, "over": 9000}})
    land.deaths["deaths"] = land.deaths["deaths"].clip(lower=4)
    band = land.deaths.eval("age == 30 and sex == 'male'")
    for code, by_year in {"under": [3, 3, 3], "exact": [3, 4, 3], "over": [4, 4, 3]}.items():
        land.deaths.loc[band & (land.deaths["area_code"] == code), "deaths"] = [4, *by_year, 4]
    sections = {"publish": {"smallest_count": SMALLEST}, "simulation": {"quantities": ["life_expectancy:30"]}}
    rows = table(results_of(land, tmp_path, **sections), "quantities")
    hidden = {key for key, flags in rows["flags"].items() if "confidential" in flags}
    assert hidden == set(rows.index[rows["value"].isna()]) == {("under", "male")}
