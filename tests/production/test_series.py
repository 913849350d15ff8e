import errno
import json
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

from countries import country
from releases import contents, listing, run, table
from wardlife.cli.commands import backfill as command
from wardlife.core.errors import Code, InputError
from wardlife.core.windows import Window
from wardlife.inputs import YearsHeld
from wardlife.production import releasing
from wardlife.production.series import full_years, years_in_series

pytestmark = pytest.mark.slow

SETTINGS = {"simulation": {"replicates": 0}, "publish": {"formats": ["csv"]}}


def backfill(cli, config, years):
    return cli("backfill", config, "--years", years, "--out", config.parent / "out", "--direct")


def test_a_release_a_year_and_one_series_that_marks_overlaps(cli, tmp_path):
    config = country(years=range(1999, 2006)).write(tmp_path, **SETTINGS)
    done_already = contents(run(cli, config, year=2001))
    done = backfill(cli, config, "2001-2003")
    out = tmp_path / "out"

    assert done.status == 0
    assert [line.rpartition(" ")[2] for line in done.out.splitlines()[:3]] == ["stands", "added", "added"]
    assert listing(out) == [
        "2001",
        "2002",
        "2003",
        "time_series_2001-2003.csv",
        "time_series_2001-2003.csv-metadata.json",
        "time_series_2001-2003.parquet",
    ]
    assert listing(out / "2001") == ["r001"] and contents(out / "2001" / "r001") == done_already
    series = table(out, "time_series_2001-2003")
    for year in (2001, 2002, 2003):
        published = table(out / str(year) / "r001")
        assert series[series["year"] == year][published.columns].reset_index(drop=True).equals(published)
    male = series[series["sex"] == "male"].set_index("area_code")
    assert male.loc["A1", "overlap_years"].tolist() == [0, 2, 2]
    assert male.loc["A3", "overlap_years"].tolist() == [0, 4, 4]
    assert male.loc["A1", "overlaps_previous"].tolist() == [False, True, True]
    assert not series["unit_changed"].any()
    assert len(pd.read_csv(out / "time_series_2001-2003.csv")) == len(series)


def test_one_bad_year_loses_no_other_and_is_made_once_mended(cli, tmp_path):
    settings = {**SETTINGS, "period": {"years": 1, "max_years": 1}}
    places = country()
    places.deaths = places.deaths[places.deaths["year"] != 2001]
    done = backfill(cli, places.write(tmp_path, **settings), "2000-2002")
    series = table(tmp_path / "out", "time_series_2000_2002")
    assert done.status == 2 and not contents(tmp_path / "out", "time_series_2000-2002*")
    assert "No release for 2001" in done.err and "no deaths in 2001" in done.err
    assert not (tmp_path / "out" / "2001").exists()
    assert set(series["year"]) == {2000, 2002}
    assert not series["overlaps_previous"].any()

    assert backfill(cli, country().write(tmp_path, **settings), "2000-2002").status == 0
    assert set(table(tmp_path / "out", "time_series_2000-2002")["year"]) == {2000, 2001, 2002}
    assert not contents(tmp_path / "out", "time_series_2000_2002*")


def test_a_change_of_unit_is_marked(cli, tmp_path):
    places = country()
    grows = (places.population["area_code"] == "A3") & (places.population["year"] == 2003)
    places.population.loc[grows, "population"] *= 2  # 3,900 person-years in 2000-02, and 5,200 in 2001-03.
    backfill(cli, places.write(tmp_path, **SETTINGS), "2001-2002")
    series = table(tmp_path / "out", "time_series_2001-2002")
    assert set(series[series["unit_changed"]][["area_code", "year"]].itertuples(index=False)) == {
        ("A3", 2002)
    }


@pytest.mark.parametrize("years", ["2003-2001", "2001-03", "all", "1950-1951"])
def test_years_that_cannot_be_run_write_nothing(cli, tmp_path, years):
    assert backfill(cli, country().write(tmp_path), years).status == 2
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("deaths", "population", "length", "latest"),
    [
        (range(2000, 2011), range(2000, 2011), 3, [2009]),
        (range(2000, 2011), range(2000, 2011), 2, [2009]),
        (range(2000, 2011), range(2000, 2011), 1, [2010]),
        (range(2000, 2009), range(2000, 2011), 3, [2007]),
        (range(2000, 2011), range(2000, 2010), 3, [2008]),
        (range(2000, 2011), [2001], 3, [2003]),
        ([2000, 2001, 2002, 2004, 2005], range(2000, 2011), 3, [2001]),
        ([2000, 2002], range(2000, 2011), 3, []),
    ],
)
def test_the_latest_year_with_full_data(deaths, population, length, latest):
    assert full_years(YearsHeld(frozenset(deaths), frozenset(population)), length, gap=3)[-1:] == latest


def test_a_failed_year_leaves_the_whole_series_as_it_was(cli, tmp_path):
    settings = {**SETTINGS, "period": {"years": 1, "max_years": 1}}
    backfill(cli, country().write(tmp_path, **settings), "2000-2002")
    before, spoiled = contents(tmp_path / "out", "time_series*"), country()
    spoiled.deaths.loc[spoiled.deaths["year"].eq(2001).idxmax(), "deaths"] = -1
    done = backfill(cli, spoiled.write(tmp_path, **settings), "2000-2002")
    assert (done.status, "left as it was" in done.out) == (2, True)
    assert contents(tmp_path / "out", "time_series*") == before


def test_a_series_is_said_to_be_out_of_date_once_a_year_is_revised(cli, tmp_path):
    backfill(cli, country().write(tmp_path, **SETTINGS), "2001-2002")
    assert "since revised" not in cli("releases", tmp_path / "out").out
    config = country(seed=1).write(tmp_path, **SETTINGS)
    revising = cli("run", config, "--year", 2002, "--out", tmp_path / "out", "--direct")
    for said in (revising.out, cli("releases", tmp_path / "out").out):
        assert "holds 2002/r001, since revised" in said


@pytest.mark.parametrize("simulated", [True, False])
def test_the_csv_of_a_series_has_metadata_and_both_go_when_csv_is_no_longer_wanted(cli, tmp_path, simulated):
    sections = {"simulation": {"replicates": 0}, "input": {"simulated": simulated}}
    config = country().write(tmp_path, publish={"formats": ["csv"], "publisher": "The office"}, **sections)
    backfill(cli, config, "2001-2001")
    out = tmp_path / "out"
    metadata = json.loads((out / "time_series_2001.csv-metadata.json").read_text())
    assert (metadata["url"], metadata["dc:publisher"]) == ("time_series_2001.csv", "The office")
    assert any("simulated" in note.lower() for note in metadata["rdfs:comment"]) == simulated
    assert metadata["tableSchema"]["primaryKey"] == ["level", "area_code", "sex", "year"]
    columns = [column["name"] for column in metadata["tableSchema"]["columns"]]
    assert columns == list(pd.read_csv(out / "time_series_2001.csv"))

    (out / "time_series_1990-1991.csv").write_text("another series")
    assert backfill(cli, country().write(tmp_path, **sections), "2001-2001").status == 0
    assert listing(out) == ["2001", "time_series_1990-1991.csv", "time_series_2001.parquet"]


def deliver_again(folder, name):
    """Rename a second delivery of one input file into place."""
    second = country(seed=1)
    second.population["population"] += 1
    second.areas["area_name"] += " North"
    second.write(folder / "second")
    (folder / "second" / name).replace(folder / name)


def before_and_after_each_year(monkeypatch, act):
    """Call `act` with moments such as "before 2001", "during 2001" and "after 2001"."""
    produce = releasing.produce

    def watched(request, runner):
        def stage(name, work, *, retry=False):
            if name == "form units":
                act(f"during {request.year}")
            return work()

        monkeypatch.setattr(runner, "stage", stage)
        act(f"before {request.year}")
        outcome = produce(request, runner=runner)
        act(f"after {request.year}")
        return outcome

    monkeypatch.setattr(releasing, "produce", watched)


@pytest.mark.parametrize(
    ("name", "moment", "made", "said"),
    [
        ("deaths.parquet", "during 2000", [], "No release was added"),
        ("deaths.parquet", "after 2000", ["2000"], "added for 2000,"),
        ("population.parquet", "before 2001", ["2000", "2001"], "added for 2000-2001,"),
        ("areas.csv", "during 2001", ["2000"], "added for 2000,"),
        ("deaths.parquet", "before 2002", ["2000", "2001", "2002"], "added for 2000-2002,"),
    ],
)
def test_a_new_delivery_stops_the_backfill_with_no_series(tmp_path, monkeypatch, name, moment, made, said):
    config, out = country().write(tmp_path, **SETTINGS), tmp_path / "out"
    before_and_after_each_year(monkeypatch, lambda now: now == moment and deliver_again(tmp_path, name))
    with pytest.raises(InputError) as refused:
        command.backfill(config, years="2000-2002", out=out, direct=True)
    [problem] = refused.value.problems
    assert (Path(problem.source).name, problem.code) == (name, Code.INPUT_CHANGED)
    assert said in problem.fault and "nothing was written" not in problem.message
    assert [path.name for path in sorted(out.glob("*"))] == made


@pytest.mark.parametrize(
    ("moment", "made"),
    [("during 2001", ["2000"]), ("after 2000", ["2000"]), ("after 2001", ["2000", "2001"])],
)
def test_a_stop_that_a_library_hid_is_no_failed_year_and_ends_the_backfill(
    tmp_path, monkeypatch, capsys, moment, made
):
    moments = []

    def stop(now):
        moments.append(now)
        if now == moment:
            monkeypatch.setattr(command, "raise_if_stopped", lambda: sys.exit(143))
            if now.startswith("during"):
                raise RuntimeError("Query interrupted")

    before_and_after_each_year(monkeypatch, stop)
    with pytest.raises(SystemExit, match="143"):
        command.backfill(
            country().write(tmp_path, **SETTINGS), years="2000-2001", out=tmp_path / "out", direct=True
        )
    assert (moments[-1], listing(tmp_path / "out")) == (moment, made)
    assert "failed" not in capsys.readouterr().out


def test_a_series_that_meets_a_disk_error_is_not_taken_to_hold_no_years(tmp_path, monkeypatch):
    def fail(path):
        raise OSError(errno.EIO, "Input/output error")

    (tmp_path / "time_series_2001-2002.parquet").write_text("damaged")
    assert years_in_series(tmp_path, Window(2001, 2002)) == set()
    monkeypatch.setattr(Path, "read_bytes", fail)
    with pytest.raises(OSError, match=r"time_series_2001-2002\.parquet"):
        years_in_series(tmp_path, Window(2001, 2002))


def test_a_series_that_a_kill_left_half_replaced_is_restored_before_a_failed_year_can_be_lost(
    cli, tmp_path, monkeypatch
):
    settings = {**SETTINGS, "period": {"years": 1, "max_years": 1}}
    config, out, spoiled = country().write(tmp_path, **settings), tmp_path / "out", country()
    backfill(cli, config, "2000-2001")
    before, replace = contents(out, "time_series*"), Path.replace

    def copy_once_the_earlier_series_is_moved_out(source, target):
        if not list(out.glob("time_series*")):
            shutil.copytree(out, tmp_path / "killed" / "out")
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copy_once_the_earlier_series_is_moved_out)
        backfill(cli, config, "2000-2001")
    spoiled.deaths = spoiled.deaths[spoiled.deaths["year"] != 2001]
    assert backfill(cli, spoiled.write(tmp_path / "killed", **settings), "2000-2001").status == 2
    assert contents(tmp_path / "killed" / "out", "time_series*") == before
