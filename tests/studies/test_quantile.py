import pandas as pd
import pytest

from countries import country


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    sizes = {"P1": {f"A{number:02}": 3000 + 200 * number for number in range(24)}}
    return country(sizes).write(tmp_path_factory.mktemp("country"), models={"run": ["quantile", "fines"]})


def test_the_study_and_a_release_give_the_same_tables(cli, config, tmp_path):
    study, release = tmp_path / "study", tmp_path / "2001/r001"
    finished = cli("study", "quantile", config, "--year", 2001, "--ages", 85, 5, "--out", study)
    assert finished.status == 0
    assert "sparse" in finished.err
    assert cli("run", config, "--year", 2001, "--out", tmp_path, "--direct").status == 0

    for number, name in enumerate(["variability", "locations", "durations"], 1):
        published = pd.read_parquet(release / f"quantile_{name}.parquet")
        pd.testing.assert_frame_equal(
            pd.read_csv(study / f"table_{number}.csv"), published, check_dtype=False
        )
    assert len(pd.read_parquet(release / "quantile_life_tables.parquet")) == 2 * 9 * 19
    assert pd.read_parquet(release / "modelled.parquet")["model"].value_counts().tolist() == [48, 48]
    assert pd.read_csv(study / "figure_1.csv")["age"].value_counts().to_dict() == {5: 48, 85: 48}
    for name in ("figure_1", "figure_2"):
        assert (study / f"{name}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["--ages", 52], "no age band starts at 52"), (["--level", "parent"], "20 or more parents")],
)
def test_bad_arguments_are_refused(cli, config, tmp_path, arguments, message):
    finished = cli("study", "quantile", config, "--year", 2001, "--out", tmp_path / "out", *arguments)
    assert finished.status == 2
    assert message in finished.err
    assert not (tmp_path / "out").exists()
