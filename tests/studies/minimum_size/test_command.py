import pandas as pd
import pytest

from countries import country

QUICK = ("--sizes", 20000, 1000, "--replicates", 200, "--mc-replicates", 100)


def test_a_configuration_gets_tables_pictures_and_a_minimum(cli, tmp_path):
    config = country().write(tmp_path, input={"simulated": True}, publish={"nation_name": r"$\x$"})
    finished = cli("study", config, "--year", 2001, *QUICK, "--min-coverage", 0.8, "--out", tmp_path / "out")
    assert finished.status == 0
    assert "simulated data" in finished.out
    assert finished.out.endswith("The smallest size that meets the limits is 20,000 person-years.\n")
    figures = [f"figure_{number}" for number in range(1, 5)] + ["coverage"]
    assert {path.stem for path in (tmp_path / "out").glob("*.png")} == set(figures)
    tables = {path.stem: pd.read_csv(path) for path in (tmp_path / "out").glob("*.csv")}
    assert tables.keys() == {*figures, "minimum", *(f"table_{number}" for number in range(2, 8))}
    assert all((frame["data"] == "simulated").all() for frame in tables.values())
    assert len(tables["coverage"]) == 2 * 2 * 4
    assert tables["figure_3"]["imputation"].nunique() == 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "give either"),
        (("wards.toml", "--rates", "rates.csv"), "give either"),
        (("wards.toml",), "--year: is needed"),
        (("wards.toml", "--year", 1950), "1950"),
        (("wards.toml", "--year", 2001, "--preset", "ons-current"), "--preset: goes with --rates"),
        (("--rates", "absent.csv"), "absent.csv: file not found"),
        (("--rates", "areas.csv"), "age"),
        (("wards.toml", "--sizes", 5), "--sizes: must be from 100"),
        (("wards.toml", "--replicates", 1), "--replicates"),
        (("wards.toml", "--interval", "monte-carlo", "--mc-replicates", 0), "needs --mc-replicates"),
        (("wards.toml", "--year", 2001, "--min-coverage", 90), "--min-coverage: must be from 0 to 1"),
        (("wards.toml", "--year", 2001, "--max-bias", "nan"), "--max-bias"),
        (("wards.toml", "--year", 2001, "--out", "."), "did not make"),
    ],
)
def test_bad_arguments_write_nothing(cli, tmp_path, monkeypatch, arguments, message):
    country().write(tmp_path)
    monkeypatch.chdir(tmp_path)
    before = set(tmp_path.iterdir())
    finished = cli("study", *arguments)
    assert (finished.status, finished.out) == (2, "")
    assert message in finished.err
    assert set(tmp_path.iterdir()) == before
