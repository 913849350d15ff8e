"""Back series and studies on a Dask scheduler with two worker processes, which cannot see the input files."""

import json
import pickle
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from back_series import SPAN, YEARS, assert_same_release, write_country
from countries import country
from releases import WARDLIFE, contents, eventually, listing, manifest, scale, table
from wardlife.cli import run_mode
from wardlife.config import load_config
from wardlife.core.errors import InputError, Problem
from wardlife.core.runner import Progress
from wardlife.core.stopping import RunCancelled, added_stop_check
from wardlife.disclosure.secret import read_secret
from wardlife.indicators.gaps import GAPS
from wardlife.orchestration import cluster as module
from wardlife.orchestration.worker import Opaque

HERE = Path("/proc/self/cwd")
"""A path that leads each process to its own working folder, so a worker finds none of the command's files under it."""
CONFIG = HERE / "wards.toml"
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not HERE.exists(), reason="needs Linux's /proc")]

WORKER_SCRIPT = f"""
import cloudpickle, os, signal, sys, time
from pathlib import Path
from wardlife.orchestration.worker import Opaque

def audit(event, arguments):
    if event == "open" and str(arguments[0]).startswith("{HERE}"):
        Path("tried").write_text(str(arguments[0]))

def unpack(self, original=Opaque.unpack):
    work = original(self)
    Path(f"piece-{{os.getpid()}}-{{time.monotonic_ns()}}").write_bytes(cloudpickle.dumps(work))
    while Path("hold").exists():
        time.sleep(0.02)
    try:
        Path("kill").rename(f"killed-{{os.getpid()}}")
    except FileNotFoundError:
        return work
    os.kill(os.getpid(), signal.SIGKILL)

def dask_setup(worker):
    sys.addaudithook(audit)
    Opaque.unpack = unpack
"""
"""Each worker keeps what it is sent. It waits while its folder has a file `hold`, and one dies if it finds `kill`."""


class Workers:
    def __init__(self, folder, address):
        self.folder, self.execution = folder, {"dask": address}

    @property
    def pieces(self):
        return sorted(self.folder.glob("piece-*"))

    def kill_one(self):
        (self.folder / "kill").touch()

    @property
    def one_was_killed(self):
        return len(list(self.folder.glob("killed-*"))) == 1


@pytest.fixture(scope="module")
def started(launch, tmp_path_factory):
    folder = tmp_path_factory.mktemp("workers")
    (folder / "watch.py").write_text(WORKER_SCRIPT)
    quiet = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    private = (
        "--host=127.0.0.1",
        "--no-dashboard",
        "--dashboard-address=127.0.0.1:0",
        "--scheduler-file=at.json",
    )
    launch(sys.executable, "-m", "dask", "scheduler", "--port=0", *private, **quiet)
    two = "--nworkers=2", "--nthreads=1", "--memory-limit=0", "--preload=watch.py"
    launch(sys.executable, "-m", "dask", "worker", *two, *private, **quiet)
    eventually(lambda: (folder / "at.json").exists() and (folder / "at.json").read_text().endswith("}"))
    return Workers(folder, json.loads((folder / "at.json").read_text())["address"])


@pytest.fixture
def workers(started, tmp_path, monkeypatch):
    """The cluster, with both its workers. The test works in its own folder, which is `HERE`."""
    from distributed import Client

    monkeypatch.chdir(tmp_path)
    with Client(started.execution["dask"], set_as_default=False) as client:
        client.wait_for_workers(2, timeout=240)
    for file in (*started.pieces, *started.folder.glob("kill*")):
        file.unlink()
    yield started
    (started.folder / "hold").unlink(missing_ok=True)
    assert not (started.folder / "tried").exists(), (started.folder / "tried").read_text()


@pytest.fixture
def backfill(cli, monkeypatch):
    """Run a backfill into `out`, on the cluster unless `--direct` is given. Prefect is left out, to save time."""
    maker = run_mode.release_maker
    monkeypatch.setattr(run_mode, "release_maker", lambda config, **_: maker(config, direct=True))
    return lambda out, *options, years=SPAN: cli("backfill", CONFIG, "--years", years, "--out", out, *options)


def assert_same_releases(folder, expected):
    releases = sorted(path.relative_to(folder / "alone") for path in (folder / "alone").glob("*/r*/"))
    assert list(map(str, releases)) == expected
    assert listing(folder / "spread") == listing(folder / "alone")
    for release in releases:
        assert_same_release(folder / "spread" / release, folder / "alone" / release)


def test_a_backfill_through_prefect_equals_that_of_one_machine_when_a_worker_is_killed(
    workers, cli, launch, tmp_path
):
    publish = {"formats": ["csv", "long"], "further_confidence": [0.998], "life_tables": ["national"]}
    sections = {"models": {"run": ["hierarchical"]}, "population_error": {"common": 0.02, "by_age": 2.6}}
    write_country(tmp_path, execution=workers.execution, publish=publish, **sections)
    workers.kill_one()
    process = launch(*WARDLIFE, "backfill", CONFIG, "--years", SPAN, "--out", "spread", cwd=tmp_path)
    assert cli("backfill", CONFIG, "--years", SPAN, "--out", "alone", "--direct").status == 0
    _, err = process.communicate(timeout=480)

    assert process.returncode == 0, err
    assert workers.one_was_killed and len(workers.pieces) == len(YEARS) + 1
    assert (err.count("Wait for the calculation"), "Monte Carlo" in err) == (len(YEARS), False)
    assert_same_releases(tmp_path, [f"{year}/r001" for year in YEARS])
    assert contents(tmp_path / "spread", "time_series*") == contents(tmp_path / "alone", "time_series*")


def test_an_approved_revision_with_noise_is_the_same_and_no_worker_gets_the_secret(
    workers, backfill, cli, tmp_path
):
    secret = "wq7Zk2mXv9Lp4RtY8cNb3HsJ6dFg1AeU"
    (tmp_path / "secret.txt").write_text(secret)
    publish = {"smallest_count": 5, "protection": "noise", "secret": "secret.txt", "approval": True}
    # A5 grows enough to stand alone, but a revision keeps it in its pool.
    for name, change in (("r001", lambda land: None), ("r002", lambda land: scale(land.population, "A5", 3))):
        write_country(tmp_path, change, execution=workers.execution, publish=publish)
        for out, options in (("spread", ()), ("alone", ("--direct",))):
            done = backfill(out, *options, years="2000-2001")
            assert (done.status, done.out.count(f"{name} added (awaiting approval)")) == (0, 2), done.err
            for year in (2000, 2001):
                assert cli("approve", f"{out}/{year}/{name}", "--by", "Bo").status == 0

    assert backfill("spread", years="2000-2001").out.count("r002 stands") == 2
    assert len(workers.pieces) == 4
    assert backfill("alone", "--direct", years="2000-2001").status == 0
    assert_same_releases(tmp_path, ["2000/r001", "2000/r002", "2001/r001", "2001/r002"])
    assert manifest(tmp_path / "spread/2001/r002")["revision"]["units_kept"]
    revisions = [table(tmp_path / out, "revisions_2000-2001") for out in ("spread", "alone")]
    assert len(revisions[0]) and revisions[0].equals(revisions[1])
    key, sent = read_secret(load_config(CONFIG)).key, [piece.read_bytes() for piece in workers.pieces]
    assert all(b"secret.txt" in each and key not in each and secret.encode() not in each for each in sent)


def test_years_that_fail_here_or_on_a_worker_are_reported_as_on_one_machine(workers, backfill, tmp_path):
    land = country(years=YEARS)
    land.deaths.loc[land.deaths.eval("year == 2001 and area_code == 'A2' and age == 5"), "deaths"] = -1
    land.write(tmp_path, execution=workers.execution, period={"years": 1, "max_years": 1})
    spread, alone = backfill("spread"), backfill("alone", "--direct")
    assert (spread.status, len(workers.pieces)) == (2, 2)
    assert spread.out == alone.out.replace("alone", "spread") and "2001: failed" in spread.out
    assert spread.err.partition("No release for 2001")[1:] == alone.err.partition("No release for 2001")[1:]

    def refuse():
        raise InputError(Problem("areas.csv", "is too small", remedy="Add some"))

    with module.Cluster(load_config(CONFIG)) as cluster:
        with pytest.raises(InputError, match=r"^areas\.csv: is too small\. Add some$"):
            cluster.send(refuse)()
        with pytest.raises(FileNotFoundError):  # So would any year fail whose worker looked for its input.
            cluster.send((HERE / "deaths.parquet").stat)()


def test_a_year_is_calculated_again_if_another_run_revises_it_meanwhile(
    workers, backfill, cli, tmp_path, monkeypatch
):
    country().write(tmp_path, execution=workers.execution)
    other = country()
    scale(other.population, "A5", 3)
    other, send = other.write(tmp_path / "other"), module.Cluster.send

    def send_and_be_overtaken(*arguments):
        assert cli("run", other, "--year", 2001, "--out", "spread", "--direct").status == 0
        return send(*arguments)

    monkeypatch.setattr(module.Cluster, "send", send_and_be_overtaken)
    assert cli("run", other, "--year", 2001, "--out", "alone", "--direct").status == 0
    assert backfill("alone", "--direct", years="2001").status == 0
    done = backfill("spread", years="2001")
    assert (done.status, "Form units" in done.err, "Wait for" in done.err) == (0, True, False)
    assert_same_releases(tmp_path, ["2001/r001", "2001/r002"])


@pytest.mark.parametrize("stop", ["SIGTERM", "cancellation"])
def test_a_stop_ends_the_wait_for_busy_workers_and_nothing_is_written(
    workers, backfill, tmp_path, monkeypatch, stop
):
    def stop_once_both_are_busy():
        if len(workers.pieces) == 2 and stop == "cancellation":
            raise RunCancelled("cancelled")
        if len(workers.pieces) == 2:
            signal.raise_signal(signal.SIGTERM)

    def check():
        with added_stop_check(stop_once_both_are_busy):
            raise_if_stopped()

    raise_if_stopped = module.raise_if_stopped
    monkeypatch.setattr(module, "raise_if_stopped", check)
    monkeypatch.setattr(module, "_CHECK_SECONDS", 0.05)
    country().write(tmp_path, execution=workers.execution)
    (workers.folder / "hold").touch()
    done = backfill("spread")
    assert (done.status, done.out) == (143 if stop == "SIGTERM" else 1, "")
    assert not (tmp_path / "spread").exists()


@pytest.mark.parametrize(
    ("command", "pieces"),
    [
        (["study", "--sizes", 1000, 5000, "--replicates", 100, "--mc-replicates", 100], 2 * 2),
        (["study", "fines", "--factors", 1, 5, "--replicates", 100], 2 * (2 + 29)),
        (["study", "estimators", "--sizes", 2000, "--repeats", 2], 2),
    ],
)
def test_a_study_equals_that_of_one_machine(workers, cli, tmp_path, monkeypatch, command, pieces):
    monkeypatch.setattr("wardlife.studies.pictures.Picture.render", lambda *_: b"")
    sizes = {"P": {f"A{number}": 10_000 + 100 * number for number in range(12)}}
    country(sizes).write(tmp_path, execution=workers.execution, simulation={"replicates": 50})
    if is_killed := "estimators" in command:
        workers.kill_one()
    words = 1 if str(command[1]).startswith("-") else 2
    for out, options in (("spread", ()), ("alone", ("--direct",))):
        done = cli(*command[:words], CONFIG, *command[words:], "--year", 2001, "--out", out, *options)
        assert done.status == 0, done.err
        assert (len(workers.pieces), workers.one_was_killed) == (pieces + is_killed, is_killed)
    tables = contents(tmp_path / "spread", "*.csv")
    assert tables and tables == contents(tmp_path / "alone", "*.csv")


def test_workers_with_another_numpy_may_only_run_kernels(workers, backfill, tmp_path, monkeypatch):
    versions = module.versions() | {"numpy": "0.1"}
    monkeypatch.setattr(module, "versions", lambda: versions)
    config = load_config(country().write(tmp_path, execution=workers.execution))
    done = backfill("spread", years="2000-2001")
    assert (done.status, workers.pieces) == (2, [])
    assert re.search(r"No release for 2000, 2001:\n.*every worker needs numpy 0\.1 \(2 workers\)", done.err)
    with module.Cluster(config, kernels_only=True) as cluster:
        assert cluster.map(abs, range(-9, 0), Progress()) == list(range(9, 0, -1))


def test_a_cluster_that_cannot_be_reached_is_tried_once_and_fails_every_year(backfill, tmp_path, monkeypatch):
    attempts = []

    def refused(address, **_):
        attempts.append(address)
        raise OSError("timed out")

    monkeypatch.setattr(module, "Client", refused)
    monkeypatch.chdir(tmp_path)
    country().write(tmp_path, execution={"dask": "tcp://127.0.0.1:1"})
    done = backfill("spread")
    assert (done.status, len(attempts)) == (1, 1)
    assert "No release for 2000, 2001, 2002:\nno Dask worker can be reached at tcp://127.0.0.1:1" in done.err


def test_an_array_has_the_same_layout_and_so_the_same_sums_after_its_journey():
    cube = np.random.default_rng(0).random((40, 30, 200))
    views = [cube.transpose(2, 0, 1)[::-1, 3:], cube[:, 1:, 5:150], np.broadcast_to(cube[0, 0], (9, 200))]
    for view, copy in zip(views, Opaque(views).unpack(), strict=True):
        assert (copy.strides, copy.sum(), copy.tolist()) == (view.strides, view.sum(), view.tolist())
        assert copy.sum(axis=0).tolist() == view.sum(axis=0).tolist()
    assert pickle.loads(pickle.dumps(views[0])).sum(axis=0).tolist() != views[0].sum(axis=0).tolist()


def test_a_constant_is_itself_after_its_journey_even_inside_a_closure():
    spec = GAPS
    assert Opaque(lambda: spec).unpack()() is GAPS
