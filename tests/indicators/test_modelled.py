"""The tables that follow from a model's figures: trend, change, verdicts and ranks."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from countries import AGES, RATES, chiang, country
from published import even_country, lose_deaths, results_of, table
from wardlife import model_tables
from wardlife.core.errors import InputError
from wardlife.estimation.models import model_runs
from wardlife.estimation.models.interface import ModelFigures, ModelOutput

OVER_TIME = {
    "models": {"run": ["hierarchical-time"]},
    "trend": {"first_year": 1994},
    "period": {"max_years": 3},
}


@pytest.fixture(scope="module")
def land():
    """A2 is excluded, B1 has lost 1996, and B2 has three times its deaths in 1994."""
    made = lose_deaths(country(years=range(1993, 2003)), "B1", 1996)
    made.deaths.loc[(made.deaths["area_code"] == "B2") & (made.deaths["year"] == 1994), "deaths"] *= 3
    return made


@pytest.fixture(scope="module")
def tables(land, tmp_path_factory):
    results = results_of(land, tmp_path_factory.mktemp("time"), aggregation={"exclude": ["A2"]}, **OVER_TIME)
    return {name: each.frame for name, each in results.tables.items() if "modelled" in name}


def test_the_trend_ends_at_the_figure_and_the_change_is_along_it(tables):
    trend, figures = tables["modelled_trend"], ["life_expectancy", "lower", "upper", "flags"]
    assert list(trend["year"]) == list(range(1994, 2002)) * 16
    last = trend.query("year == 2001").reset_index(drop=True)
    pd.testing.assert_frame_equal(
        last[["area_code", "sex", *figures]], tables["modelled"][["area_code", "sex", *figures]]
    )

    change, values = tables["modelled_change"], trend["life_expectancy"].to_numpy().reshape(16, 8)
    assert list(change["from_year"]) == [1998, 1994] * 16 and set(change["to_year"]) == {2001}
    np.testing.assert_allclose(change["change"], (values[:, [7]] - values[:, [4, 0]]).ravel())
    assert (change["verdict"].isna() == change["change"].isna()).all()


def test_missing_years_are_withheld_and_a_doubted_one_flags_every_year(tables):
    trend = tables["modelled_trend"].query("sex == 'male'")
    flags = trend.pivot(index="area_code", columns="year", values="flags")
    assert set(flags.loc["A1"]) == {"modelled"}
    assert set(flags.loc["A2"]) == {"modelled;excluded"}
    assert list(flags.columns[flags.loc["B1"].str.contains("deaths_missing")]) == [1995, 1996, 1997]
    assert flags.loc["B2"].str.contains("doubtful_input").all()
    assert (trend["life_expectancy"].isna() == trend["flags"].str.contains("excluded|missing")).all()
    compared = tables["modelled_comparisons"].query("sex == 'male'").set_index("area_code")
    assert list(compared.index[compared["doubtful_input"]]) == ["B2"]
    assert compared.loc["A2", ["versus_parent", "rank"]].isna().all() and compared.loc["A1", "ranked"] == 4


def test_a_shuffled_frame_with_years_gives_the_same_figures(land, tables):
    frame = land.deaths.merge(land.population).sample(frac=1, random_state=0)
    with pytest.warns(UserWarning):
        made = model_tables(frame, "hierarchical-time", areas=land.areas[::-1], exclude="A2")
    for name in ("modelled", "modelled_trend", "modelled_change"):
        pd.testing.assert_frame_equal(made[name], tables[name], check_exact=True)


@pytest.mark.parametrize(
    ("alter", "options", "message"),
    [
        (lambda frame: frame.query("year == 2001").drop(columns="year"), {}, "needs a column `year`"),
        (lambda frame: frame.query("year > 2000"), {}, "needs years before the last 3"),
        (lambda frame: frame.query("year != 2000"), {}, "between its first and last(.|\n)*2000"),
        (lambda frame: frame.query("year != 2000 or area_code != 'A3'"), {}, "every year(.|\n)*A3"),
        (lambda frame: frame, {"years": 0}, "years"),
        (lambda frame: frame, {"years": 3, "model": "fines"}, "sums all the frame's years"),
    ],
)
def test_a_frame_without_the_years_is_refused(alter, options, message):
    made = country()
    with pytest.raises(InputError, match=message):
        model_tables(alter(made.deaths.merge(made.population)), **{"model": "hierarchical-time"} | options)


def test_a_trend_of_one_year_is_refused(tmp_path):
    with pytest.raises(InputError, match="first_year before 2001"):
        results_of(country(), tmp_path, **OVER_TIME | {"trend": {"first_year": 2001}})


def test_each_year_needs_its_own_deaths_under_disclosure_control(tmp_path):
    """A window needs 25 deaths. The males of A4 have more now, and in 1993-95 had a third as many people."""
    made = country(years=range(1993, 2003))
    early = (made.deaths["area_code"] == "A4") & (made.deaths["year"] <= 1995)
    made.deaths.loc[early, "deaths"] = np.random.default_rng(0).binomial(
        made.deaths.loc[early, "deaths"], 1 / 3
    )
    made.population.loc[early, "population"] /= 3
    results = results_of(made, tmp_path, publish={"smallest_count": 5}, **OVER_TIME)

    yearly = made.deaths.groupby(["area_code", "sex", "year"])["deaths"].sum()
    few = yearly.groupby(["area_code", "sex"]).transform(lambda each: each.rolling(3, center=True).sum()) < 25
    trend = results.tables["modelled_trend"].frame.set_index(["area_code", "sex", "year"])
    assert few["A4", "male", 1994] and not few["A4", "male", 2001]
    assert trend["life_expectancy"].isna().tolist() == few[trend.index].tolist()
    assert trend["flags"].str.contains("confidential").tolist() == few[trend.index].tolist()
    change = table(results, "modelled_change").sort_index().loc[("A4", "male")].set_index("from_year")
    assert change.loc[1994, ["change", "lower", "upper", "verdict"]].isna().all()
    assert trend["upper"].equals(trend["upper"].round(1))


def with_figures(monkeypatch, folder, gaps, error, shared):
    """The comparisons of a model whose males are so far from their parent's official figure, in six like areas."""
    land = even_country(1, 6, 1_000_000)
    official = table(results_of(land, folder), "life_expectancy").loc["P0", "life_expectancy"].to_numpy()
    value = official + np.outer(gaps, [1, 0])
    figures = ModelFigures(value, value - 1.96 * error, value + 1.96 * error, np.zeros((6, 2), int))
    figures = replace(figures, shared_error=np.full((6, 2), shared, float))
    monkeypatch.setattr(model_runs, "load_model", lambda name: lambda given: ModelOutput(figures))
    results = results_of(land, folder, models={"run": ["hierarchical"]})
    return results.tables["modelled_comparisons"].frame.query("sex == 'male'")


def test_verdicts_and_ranks_leave_out_the_error_that_a_parents_areas_share(monkeypatch, tmp_path):
    """Own errors of 1 give a gap from the mean of six an error of √(5/6), and so a margin of 1.79."""
    gaps = [1.85, 1.75, 0, 0, -1.75, -1.85]
    for error, shared in ((1, 0), (10**0.5, 3)):
        rows = with_figures(monkeypatch, tmp_path, gaps, error, shared)
        assert list(rows["versus_parent"]) == ["higher", *["similar"] * 4, "lower"]
        assert list(rows["rank"]) == [1, 2, 3, 3, 5, 6]
        # The highest is behind each of the last two about once in 200 draws.
        assert rows["rank_upper"].iloc[0] <= 4 and rows["rank_lower"].iloc[-1] >= 3


def test_not_every_area_of_a_parent_can_be_below_it(monkeypatch, tmp_path):
    rows = with_figures(monkeypatch, tmp_path, [-1] * 6, 0.1, 0)
    assert set(rows["versus_parent"]) == {"similar"}


def test_verdicts_and_ranks_are_as_sure_as_they_say(tmp_path):
    land, random = even_country(30, 12, 2500), np.random.default_rng(0)
    codes = land.areas["area_code"]
    factor = pd.Series(
        np.exp(0.12 * random.normal(size=360) + np.repeat(0.15 * random.normal(size=30), 12)), codes
    )
    rates = np.tile(RATES, len(land.deaths) // len(AGES)) * np.where(land.deaths["sex"] == "male", 1.2, 0.8)
    land.deaths["deaths"] = random.poisson(
        rates * land.deaths["area_code"].map(factor) * land.population["population"]
    )
    results = results_of(land, tmp_path, models={"run": ["hierarchical"]})
    rows = table(results, "modelled_comparisons").xs("male", level="sex").loc[codes]

    truth = pd.Series(chiang(1.2 * RATES * factor.to_numpy()[:, None]), rows.index)
    by_parent = truth.groupby(land.areas["parent_code"].to_numpy())
    ranks = by_parent.rank(ascending=False)
    assert ranks.between(rows["rank_lower"], rows["rank_upper"]).mean() > 0.95
    assert (rows["rank_upper"] - rows["rank_lower"]).mean() < 9.5  # Of 11.
    for name, wider in (("parent", by_parent.transform("mean")), ("nation", truth.mean())):
        said = rows[f"versus_{name}"].map({"higher": 1, "lower": -1}).dropna()
        assert len(said) > 20 and (np.sign(truth - wider)[said.index] == said).mean() > 0.95
