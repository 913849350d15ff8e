import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from pyarrow import parquet

from wardlife.cli import exit_status
from wardlife.config.loading import load_config
from wardlife.studies.demo.country import simulate_country
from wardlife.studies.demo.demography import AGES, SEXES

WARDS = 120


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "l'île de démo"
    assert exit_status(["demo", str(folder), "--wards", str(WARDS)]) == 0
    return folder


@pytest.fixture
def copy(demo, tmp_path):
    return shutil.copytree(demo, tmp_path / "copy")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if not path.name.startswith(".")}


def test_files_hold_the_simulated_arrays(demo):
    country = simulate_country(WARDS)
    year = country.in_year(2010)
    cells = pd.MultiIndex.from_product([country.codes, SEXES, AGES])
    for name in ("deaths", "population"):
        rows = pd.read_parquet(demo / f"{name}.parquet").query("year == 2010")
        counts = rows.set_index(["area_code", "sex", "age"])[name]
        assert np.array_equal(counts.reindex(cells, fill_value=0), getattr(year, name).ravel())
        assert len(counts) == (len(cells) if name == "population" else np.count_nonzero(year.deaths))
    truth = pd.read_csv(demo / "truth.csv").query("year == 2010").set_index(["area_code", "sex"])
    written = truth["life_expectancy"].reindex(pd.MultiIndex.from_product([country.codes, SEXES]))
    assert written.to_numpy() == pytest.approx(year.life_expectancy().ravel(), abs=1e-4)


@pytest.mark.parametrize("name", ["deaths", "population", "population-revised", "deaths-by-cause"])
def test_each_year_of_every_window_is_a_row_group(demo, name):
    metadata = parquet.read_metadata(demo / f"{name}.parquet")
    column = metadata.schema.names.index("year")
    groups = [metadata.row_group(group).column(column).statistics for group in range(metadata.num_row_groups)]
    assert [(group.min, group.max) for group in groups] == [(year, year) for year in range(1990, 2028)]


@pytest.mark.parametrize("name", ["wards.toml", "wards-revised.toml", "everything.toml"])
def test_everything_says_that_it_is_simulated(demo, name):
    config = load_config(demo / name)
    assert config.input.simulated and config.publish.nation_name == "Simulated country"
    areas = pd.read_csv(demo / "areas.csv")
    assert areas[["area_code", "parent_code"]].stack().str.startswith("SIM").all()
    assert set(pd.read_csv(demo / "health.csv")["area_code"]) == set(areas["parent_code"])
    assert set() < set(config.aggregation.exclude) < set(areas["area_code"])


def test_boundaries_fit_together_and_parents_are_in_one_piece(demo):
    features = json.loads((demo / "boundaries.geojson").read_text())["features"]
    areas = pd.read_csv(demo / "areas.csv")
    assert [feature["properties"]["area_code"] for feature in features] == list(areas["area_code"])
    wards = np.array([shapely.geometry.shape(feature["geometry"]) for feature in features])
    assert shapely.is_valid(wards).all() and shapely.coverage_is_valid(wards)
    assert shapely.is_ccw(shapely.get_exterior_ring(wards)).all()
    for members in [wards, *(wards[rows] for rows in areas.groupby("parent_code").indices.values())]:
        assert shapely.union_all(members).geom_type == "Polygon"


def test_regions_hold_whole_parents_and_health_boards_cut_across_them(demo):
    areas = pd.read_csv(demo / "areas.csv")
    places = areas.groupby("parent_code")[["region_code", "health_board_code"]].nunique()
    assert (places["region_code"] == 1).all() and areas["region_code"].nunique() > 1
    assert (places["health_board_code"] > 1).any()
    assert list(areas.loc[areas.isna().any(axis=1), "area_code"]) == ["SIM00007"]
    for level in ("region", "health_board"):
        named = areas[[f"{level}_code", f"{level}_name"]].dropna().drop_duplicates()
        assert (named.nunique() == len(named)).all()


def test_causes_sum_to_the_deaths_and_differ_by_age_and_deprivation(demo):
    keys = ["area_code", "sex", "year", "age"]
    causes = pd.read_parquet(demo / "deaths-by-cause.parquet")
    deaths = pd.read_parquet(demo / "deaths.parquet").set_index(keys)["deaths"].sort_index()
    assert causes.groupby(keys)["deaths"].sum().equals(deaths)
    assert not causes.duplicated([*keys, "cause"]).any()
    commonest = causes.pivot_table("deaths", "age", "cause", "sum").idxmax(axis=1)
    assert list(commonest[[0, 20, 70, 100]]) == ["P07", "V89", "I21", "F03"]
    middle_aged = causes.query("40 <= age < 65").merge(pd.read_csv(demo / "areas.csv"))
    by_half = middle_aged.pivot_table("deaths", "cause", middle_aged["deprivation"] > 17, "sum")
    liver = (by_half / by_half.sum()).loc["K70"]
    assert liver[True] > 1.3 * liver[False]


def test_a_seed_gives_the_same_bytes_and_its_own_folder_is_regenerated(cli, demo, copy):
    (copy / "notes.txt").write_text("mine")
    assert cli("demo", copy, "--wards", WARDS, "--seed", 1).status == 0
    assert contents(copy)["deaths.parquet"] != contents(demo)["deaths.parquet"]
    assert cli("demo", copy, "--wards", WARDS).status == 0
    assert contents(copy) == contents(demo) | {"notes.txt": b"mine"}


@pytest.mark.parametrize("wards", [2, 5])
def test_a_handful_of_wards(cli, tmp_path, wards):
    finished = cli("demo", tmp_path, "--wards", wards)
    assert finished.status == 0 and f"{wards} wards in 1 parent " in finished.out
    assert len(pd.read_csv(tmp_path / "areas.csv")) == wards
    assert load_config(tmp_path / "wards.toml").aggregation.exclude == ()


@pytest.mark.parametrize(
    "option", ["--wards=0", "--wards=-3", "--wards=100000", "--wards=many", "--seed=-1", "--seed=x"]
)
def test_a_bad_option_is_refused(cli, tmp_path, option):
    finished = cli("demo", tmp_path / "new", option)
    assert finished.status == 2 and option.partition("=")[0] in finished.err
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("target", [".", "deaths.parquet", "deaths.parquet/demo"])
def test_other_data_is_left_alone(cli, tmp_path, target):
    (tmp_path / "deaths.parquet").write_text("real")
    finished = cli("demo", tmp_path / target, "--wards", 5)
    assert finished.status == 2 and "deaths.parquet" in finished.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["real"]


@pytest.mark.parametrize("name", ["deaths.parquet", "wards.toml"])
def test_a_file_that_the_user_changed_is_left_alone(cli, copy, name):
    (copy / name).write_text("real")
    before = contents(copy)
    finished = cli("demo", copy, "--wards", 5)
    assert finished.status == 2 and name in finished.err
    assert contents(copy) == before


def test_a_failure_while_writing_keeps_the_last_country(cli, demo, copy, monkeypatch):
    def full_disk(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(parquet.ParquetWriter, "write", full_disk)
    assert cli("demo", copy, "--wards", 5).status == 1
    assert contents(copy) == contents(demo)


def test_an_interrupted_move_does_not_look_finished_and_can_be_run_again(cli, demo, copy, monkeypatch):
    replace = Path.replace

    def stop_at_the_truth(source, target):
        if source.name == "truth.csv":
            raise OSError("stopped")
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", stop_at_the_truth)
        assert cli("demo", copy, "--wards", 5).status == 1
    assert not list(copy.glob("*.toml"))
    assert cli("demo", copy, "--wards", WARDS).status == 0
    assert contents(copy) == contents(demo)


@pytest.mark.parametrize(("name", "year"), [("wards.toml", 1992), ("wards-revised.toml", 2025)])
def test_a_run_recovers_the_truth_in_the_first_and_last_years(cli, copy, name, year):
    with (copy / name).open("a") as config:
        config.write('formats = ["parquet"]\n[simulation]\nreplicates = 0\n[checks]\nwarnings_fatal = true\n')
    assert cli("run", copy / name, "--year", year, "--direct", "--out", copy / "output").status == 0
    rows = pd.read_parquet(copy / f"output/{year}/r001/life_expectancy.parquet").query("level == 'area'")
    assert set(rows.loc[rows["life_expectancy"].isna(), "area_code"]) == {"SIM00020"}
    assert (rows["first_year"].min(), rows["last_year"].max()) == (year - 2, year + 2)
    truth = (
        pd.read_csv(copy / "truth.csv").query(f"year == {year}").rename(columns={"life_expectancy": "truth"})
    )
    alone = rows.query("unit_code == area_code").dropna(subset="life_expectancy").merge(truth)
    assert len(alone) > WARDS
    # The 2003 interval holds the truth about 92% of the time; this is three standard errors below that.
    assert alone["truth"].between(alone["lower"], alone["upper"]).mean() > 0.86
