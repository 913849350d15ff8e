import numpy as np
import pandas as pd
import pytest

from countries import country
from wardlife.studies.fines import SIZES, threshold


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return country().write(tmp_path_factory.mktemp("country"), aggregation={"exclude": ["A5"]})


def curves(variance_ratio, bias, simulated_ratio=1):
    direct = 5000 / SIZES
    rows = {"size": SIZES, "direct_variance": direct, "simulated_variance": simulated_ratio * direct}
    rows |= {"simulation_bias": 0, "model_variance": variance_ratio * direct, "squared_bias": bias**2}
    return pd.DataFrame(rows).eval("mse = model_variance + squared_bias")


def test_the_threshold_is_where_the_curves_cross():
    # A fifth of 5,000 / N is saved, and 0.1 squared is lost: they are equal at 100,000.
    found = threshold(curves(0.8, 0.1), 50_000)
    assert (found["pays_below"], found["pays_above"]) == (100_000, 1000)
    assert found["verdict"].startswith("starts to pay below about 100,000 people")


@pytest.mark.parametrize(
    ("rows", "replicates"),
    [(curves(1.01, 0), 50_000), (curves(0.95, 0), 1000), (curves(0.9, 0, 0.9), 50_000)],
)
def test_a_loss_or_noise_or_a_saving_that_needs_no_model_never_pays(rows, replicates):
    found = threshold(rows, replicates)
    assert np.isnan(found["pays_below"])
    assert found["verdict"].startswith("never pays")


def test_table_2_for_the_largest_parent(cli, config, tmp_path):
    finished = cli("study", "fines", config, "--year", 2001, "--replicates", 500, "--out", tmp_path)
    assert finished.status == 0
    assert "District P2 (parent P2), 2000-2002" in finished.out
    rows = pd.read_csv(tmp_path / "table_2.csv").query("model == 'fines' and sex == 'male'")
    assert rows["factor"].tolist() == [1, 2, 3, 5, 10, 20, 50]
    np.testing.assert_allclose(rows["size"] * rows["factor"], 20_500, rtol=0.001)
    np.testing.assert_allclose(rows["direct_life_expectancy"][:5], rows["direct_life_expectancy"][0])
    np.testing.assert_allclose((rows["direct_variance"] / rows["factor"])[:5], rows["direct_variance"][0])
    assert len(pd.read_csv(tmp_path / "thresholds.csv")) == 4
    assert (tmp_path / "figure_2.png").read_bytes().startswith(b"\x89PNG")


def test_a_place_with_no_plausible_figure_says_so(cli, tmp_path):
    config = country().write(tmp_path, method={"plausible_range": [100, 105], "sexes": ["male"]})
    arguments = "--year", 2001, "--area", "A1", "--replicates", 100, "--out", tmp_path / "out"
    finished = cli("study", "fines", config, *arguments)
    assert finished.status == 0
    assert "has no plausible figure" in finished.out
    assert pd.read_csv(tmp_path / "out/table_2.csv")["model_mean"].isna().all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--area", "Ward B2"], "Ward B2 is B2"),
        (["--area", "A5"], "A5 is withheld (excluded)"),
        (["--area", "A1", "--level", "parent"], "no parent has the code"),
        (["--replicates", 1], "--replicates: must be"),
        (["--factors", 1, "nan"], "--factors: each must be"),
    ],
)
def test_bad_arguments_are_refused(cli, config, tmp_path, arguments, message):
    finished = cli("study", "fines", config, "--year", 2001, "--out", tmp_path / "out", *arguments)
    assert finished.status == 2
    assert message in finished.err
    assert not (tmp_path / "out").exists()
