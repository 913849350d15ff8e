import numpy as np
import pandas as pd
import pytest

from countries import country, write_config
from wardlife.config import load_config
from wardlife.core.runner import Runner
from wardlife.studies.estimators import study as estimator_study
from wardlife.studies.estimators.scoring import score
from wardlife.studies.estimators.thinning import thin
from wardlife.studies.estimators.trials import read_study_areas


def scores_in(folder):
    return pd.read_csv(folder / "scores.csv", dtype={"size": str}).set_index(["size", "method"])


@pytest.fixture
def small(tmp_path):
    """A configuration, and a truth whose mean over 2000-2002 is 74 for males and 79 for females."""
    data = country()
    truth = data.deaths[["area_code", "sex", "year"]].drop_duplicates()
    truth["life_expectancy"] = np.where(truth["sex"] == "male", 74, 79) + (truth["year"] - 2001) ** 3
    return data.write(tmp_path, simulation={"replicates": 100}, aggregation={"exclude": ["A2"]}), truth


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    sizes = {f"P{p}": {f"A{p}{a}": 40_000 for a in range(10)} for p in range(2)}
    data = country(sizes | {"P2": {"small": 3000}})
    data.deaths["deaths"] += 0.25
    return data.write(tmp_path_factory.mktemp("large"), simulation={"replicates": 100})


def against_truth(cli, config, folder):
    return cli(
        "study", "estimators", config, "--year", 2001, "--truth", folder / "truth.csv", "--out", folder / "o"
    )


def test_scores_by_hand():
    frame = pd.DataFrame(
        {
            "value": [80, 84, 76, np.nan],
            "lower": [79, 82, 73, np.nan],
            "upper": [81, 86, 79, np.nan],
            "answer": [80, 81, 79.5, 70],
            "sex": 0,
            "noise": 0.0,
            "unit_answer": np.nan,
            "unit_noise": np.nan,
        }
    )
    known, noisy = score(
        {("s", "known"): [frame], ("s", "noisy"): [frame.assign(noise=0.5)]}, 0.95
    ).frame.iloc
    expected = {"tables": 4, "shown": 0.75, "bias": -0.5 / 3, "error": (21.25 / 3) ** 0.5, "coverage": 1 / 3}
    expected |= {"width": 4, "spread": (16 / (7 / 12)) ** 0.5}
    assert known[list(expected)].to_dict() == pytest.approx(expected)
    # The answer's margin of 1.39 lengthens arms of 2 and 3 to 2.43 and 3.30: still short of 3 and 3.5.
    expected |= {"error": (21.25 / 3 - 0.5) ** 0.5, "spread": (16 * 12) ** 0.5, "raw_error": known["error"]}
    assert noisy[list(expected)].to_dict() == pytest.approx(expected)
    assert score({("s", "m"): [frame.assign(noise=1.0)]}, 0.95).frame["coverage"][0] == pytest.approx(2 / 3)


def test_a_model_over_time_is_scored_on_its_change_and_where_areas_diverge(cli, tmp_path):
    """Each area's truth rises by its own amount a year, B3's the most. The deaths show none of it."""
    data = country(years=range(1996, 2003))
    sections = {"trend": {"first_year": 1997}, "period": {"max_years": 3}, "simulation": {"replicates": 0}}
    config = data.write(tmp_path, **sections)
    truth = data.deaths[["area_code", "sex", "year"]].drop_duplicates()
    pace = truth["area_code"].map(dict.fromkeys(data.areas["area_code"], 1) | {"B3": 3})
    truth.assign(life_expectancy=75 + pace * (truth["year"] - 2001)).to_csv(
        tmp_path / "truth.csv", index=False
    )
    done = against_truth(cli, config, tmp_path)
    assert done.status == 0 and "change since 1998" in done.out

    assert scores_in(tmp_path / "o").loc[("all", "hierarchical-time"), "shown"] == 1
    scores = pd.read_csv(tmp_path / "o/change_scores.csv").set_index(["areas", "of"])
    assert scores.loc[("diverging most", "figure"), "tables"] == 2
    expected = {("all", "change since 1998"): -3.75, ("diverging most", "change since 1997"): -12}
    assert scores.loc[list(expected), "bias"].to_dict() == pytest.approx(expected, abs=0.6)


def test_earlier_years_are_thinned_alike_and_change_no_other_draw(tmp_path):
    data = country({"P": {f"A{a}": 40_000 for a in range(10)}}, years=range(1995, 2003))
    data.deaths["deaths"] *= np.where(data.deaths["year"] < 1998, 1.1, 1)
    configs = (
        load_config(data.write(tmp_path, period={"max_years": 3}, trend=trend))
        for trend in ({}, {"first_year": 1996})
    )
    plain, trial = (
        thin(read_study_areas(each, 2001), 6000, each, np.random.default_rng(0)) for each in configs
    )
    years = trial.country.history.counts
    assert np.array_equal(years.deaths[:, :, -3:], plain.country.counts.deaths)
    assert years.population.sum(axis=3) == pytest.approx(2000)
    assert np.array_equal(trial.answer, plain.answer)
    # A tenth more deaths at every age costs about a year of life.
    assert trial.changes[1996].value.mean() == pytest.approx(1, abs=0.25)
    assert (trial.changes[1996].noise > 1.5 * trial.noise).all()


def test_against_a_truth_the_official_figures_are_those_of_a_release(small, cli, tmp_path):
    config, truth = small
    truth.to_csv(tmp_path / "truth.csv", index=False)
    done = against_truth(cli, config, tmp_path)
    assert done.status == 0, done.err
    assert "neighbours is left out" in done.out
    assert "quantile is left out" in done.out
    assert (tmp_path / "o/scores.png").is_file()

    assert cli("run", config, "--year", 2001, "--out", tmp_path / "r", "--direct").status == 0
    release = pd.read_parquet(tmp_path / "r/2001/r001/life_expectancy.parquet")
    areas = release.query("level == 'area' and area_code != 'A2'")
    gap = areas["life_expectancy"] - np.where(areas["sex"] == "male", 74, 79)
    scores = scores_in(tmp_path / "o")
    assert scores.loc[("all", "pooling: smr"), ["tables", "bias", "error"]].tolist() == pytest.approx(
        [14, gap.mean(), (gap**2).mean() ** 0.5]
    )
    assert scores.loc[("too small alone", "pooling: none"), ["tables", "shown"]].tolist() == [4, 0]
    assert scores.loc[("all", "hierarchical"), "shown"] == 1


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda truth: truth.query("area_code != 'B2'"), "B2, male, 2000"),
        (lambda truth: pd.concat([truth, truth[:1]]), "a row is repeated"),
        (lambda truth: truth.assign(life_expectancy=-1), "outside 0 to"),
        (lambda truth: truth.assign(life_expectancy="x"), "life_expectancy"),
        (lambda truth: truth.drop(columns="life_expectancy"), "life_expectancy"),
        (lambda truth: truth[:0], "truth.csv"),
    ],
)
def test_a_faulty_truth_is_refused(small, cli, tmp_path, spoil, message):
    spoil(small[1]).to_csv(tmp_path / "truth.csv", index=False)
    done = cli(
        "study",
        "estimators",
        small[0],
        "--year",
        2001,
        "--truth",
        tmp_path / "truth.csv",
        "--out",
        tmp_path / "o",
    )
    assert (done.status, (tmp_path / "o").exists()) == (2, False)
    assert message in done.err


def test_thinning_needs_large_areas(small, cli, tmp_path):
    done = cli("study", "estimators", small[0], "--year", 2001, "--out", tmp_path / "o")
    assert (done.status, (tmp_path / "o").exists()) == (2, False)
    assert "too few areas are large enough" in done.err


def test_thinning_keeps_a_fair_share_and_judges_by_the_rest_alone(large):
    config = load_config(large)
    whole = read_study_areas(config, 2001)
    trial = thin(whole, 20_000, config, np.random.default_rng(0))
    assert "small" not in trial.country.counts.geography.areas.codes
    assert trial.country.person_years == pytest.approx(20_000)
    expected = (whole.counts.deaths[:20] * (20_000 / whole.person_years[:20])[..., None, None]).sum()
    assert trial.country.counts.deaths.sum() == pytest.approx(expected, abs=4 * expected**0.5)

    # With the whole fixed, the more deaths one thinning keeps, the fewer are left and the higher its answer.
    other = thin(whole, 20_000, config, np.random.default_rng(1))
    more = (trial.country.counts.deaths - other.country.counts.deaths)[:, :, 1:4].sum(axis=(2, 3))
    assert np.corrcoef(more.ravel(), (trial.answer - other.answer).ravel())[0, 1] > 0.4


def test_thinning_finds_toson_and_bakers_error_and_skips_a_size_too_large(large, cli, tmp_path):
    done = cli(
        "study",
        "estimators",
        large,
        "--year",
        2001,
        "--sizes",
        5000,
        90_000,
        "--repeats",
        2,
        "--out",
        tmp_path,
    )
    assert "90,000: 0 areas" in done.out
    direct = scores_in(tmp_path).loc[("5,000", "direct")]
    assert direct["tables"] == 80
    assert direct["error"] == pytest.approx(1.9, abs=0.45)  # Three standard errors of 80 tables.


def test_on_thinned_swedish_deaths_the_model_cuts_the_error_by_over_a_third(shared, tmp_path, monkeypatch):
    every = estimator_study.estimators_for
    monkeypatch.setattr(
        estimator_study,
        "estimators_for",
        lambda *given: ({n: every(*given)[0][n] for n in ("direct", "hierarchical")}, []),
    )
    config = load_config(
        write_config(tmp_path, shared / "sweden", period={"years": 5}, method={"preset": "ons-current"})
    )
    study = estimator_study.score_by_thinning(read_study_areas(config, 2017), [5000], 1, config, Runner())
    direct, model = study.scores.frame["raw_error"]
    assert model <= 0.65 * direct
