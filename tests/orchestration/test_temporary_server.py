"""With no server configured."""

import os
import signal
import socket
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from countries import country
from interruptions import hooked, started_stages
from releases import QUICK, WARDLIFE, contents, eventually, listing, run
from wardlife.config import load_config
from wardlife.core.errors import InputError

pytestmark = pytest.mark.slow


def until_stage(process, stage):
    """Returns what was said, and the processes that the run has by then."""
    said = ""
    while stage not in said:
        line = process.stderr.readline()
        assert line, said
        said += line
    return said, process.children(recursive=True)


def all_ended(processes):
    try:
        return not any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in processes)
    except psutil.NoSuchProcess:
        return False


def test_a_flow_on_a_local_cluster_is_quiet_private_and_leaves_only_the_release(
    cli, launch, environment, tmp_path
):
    config = country().write(tmp_path, execution={"dask": "local"})
    direct = run(cli, config)
    process = launch(*WARDLIFE, "run", config, "--year", 2001, cwd=tmp_path, env={"NUMBA_NUM_THREADS": "2"})
    said, children = until_stage(process, "Flag the figures")
    sockets = [each for one in (process, *children) for each in one.net_connections()]
    workers = [child for child in children if "spawn_main" in " ".join(child.cmdline())]
    out, err = process.communicate(timeout=240)

    assert process.returncode == 0, err
    assert all(line.endswith(" ...") for line in (said + err).splitlines())
    assert "The release is in output/2001/r001" in out
    assert contents(tmp_path / "output" / "2001" / "r001", "*.parquet") == contents(direct, "*.parquet")
    assert len(workers) == 2
    assert {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
    eventually(lambda: all_ended(children), 30)
    assert listing(Path(environment["TMPDIR"])) == listing(Path(environment["PREFECT_HOME"])) == []


def test_sigterm_during_the_flow_leaves_nothing(launch, environment, tmp_path):
    sizes = {"P": {f"A{number}": 9000 for number in range(100)}}
    config = country(sizes).write(tmp_path, simulation={"replicates": 1_000_000})
    process = launch(*WARDLIFE, "run", config, "--year", 2001, cwd=tmp_path)
    _, children = until_stage(process, "Draw Monte Carlo limits")
    assert children and listing(Path(environment["TMPDIR"]))
    process.terminate()
    _, err = process.communicate(timeout=240)

    assert (process.returncode, "Traceback" in err) == (143, False), err
    assert all_ended(children)
    assert listing(Path(environment["TMPDIR"])) == []
    assert not (tmp_path / "output").exists()


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_run_that_is_stopped_takes_its_server_with_it(launch, environment, tmp_path, stop, status):
    config = country().write(tmp_path)
    process = launch(*WARDLIFE, "run", config, "--year", 2001, cwd=tmp_path, start_new_session=True)
    _, children = until_stage(process, "Start Prefect")
    eventually(lambda: listing(Path(environment["TMPDIR"])))
    os.killpg(process.pid, stop)
    _, err = process.communicate(timeout=240)

    assert (process.returncode, err) == (status, "")
    eventually(lambda: children and all_ended(children), 30)
    assert listing(Path(environment["TMPDIR"])) == []


STOPPED_IN_EXEC = """
import wardlife.config
from wardlife.cli import main
wardlife.config.load_config = lambda path: exec("raise KeyboardInterrupt")
main()
"""


def test_ctrl_c_while_a_class_is_being_made_gives_the_usual_status(launch, environment, tmp_path):
    """Dataclasses are made by `exec`, and Python remembers an interrupt that passes through that."""
    (tmp_path / "stopped.py").write_text(STOPPED_IN_EXEC)
    process = launch(sys.executable, "-m", "stopped", "run", "wards.toml", "--year", 2001, cwd=tmp_path)
    assert (process.communicate(timeout=240), process.returncode) == (("", ""), 130)
    assert listing(Path(environment["TMPDIR"])) == []


COUNTS_ITS_SERVERS = """
import psutil, wardlife.config
from wardlife.cli import main
load = wardlife.config.load_config
wardlife.config.load_config = lambda path: print(len(psutil.Process().children())) or load(path)
main()
"""


@pytest.mark.parametrize(("arguments", "servers"), [([2001], 0), ([2002], 1), ([2002, "--direct"], 0)])
def test_only_a_flow_that_is_sure_of_work_starts_its_server_before_the_settings_are_read(
    launch, environment, tmp_path, arguments, servers
):
    (tmp_path / "wards.toml").write_text("not = [toml")
    (tmp_path / "output" / "2001").mkdir(parents=True)
    command = sys.executable, "-c", COUNTS_ITS_SERVERS, "run", "wards.toml", "--year", *arguments
    process = launch(*command, cwd=tmp_path)
    out, err = process.communicate(timeout=240)
    assert (out, process.returncode, len(err.splitlines())) == (f"{servers}\n", 2, 2), err
    assert listing(Path(environment["TMPDIR"])) == []


def test_analytics_are_off_by_default(launch):
    program = """
import os
names = "DO_NOT_TRACK", "PREFECT_SERVER_ANALYTICS_ENABLED"
for name in names:
    del os.environ[name]
import wardlife.orchestration
print(*map(os.getenv, names))
"""
    assert launch(sys.executable, "-c", program).communicate()[0] == "1 false\n"


def test_dask_must_be_installed_and_its_address_usable(cli, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="should be 'local' or a scheduler's address"):
        load_config(country().write(tmp_path, execution={"dask": "yes"}))
    monkeypatch.setattr("wardlife.orchestration.session.find_spec", lambda name: None)
    done = cli("run", country().write(tmp_path, execution={"dask": "local"}), "--year", 2001)
    assert (done.status, "wardlife[dask]" in done.err) == (2, True)


MAKE_DATABASE = """
import asyncio, os, sys
from wardlife.orchestration.temporary_server import create_database
asyncio.run(create_database(sys.argv[1]))
os._exit(0)
"""


@pytest.mark.parametrize(("prefect_version", "migrated"), [("3.9.0", False), ("3.90.0", True)])
def test_only_a_known_version_of_prefect_skips_its_migrations(launch, tmp_path, prefect_version, migrated):
    process = launch(
        sys.executable, "-c", MAKE_DATABASE, prefect_version, env={"PREFECT_HOME": str(tmp_path)}
    )
    assert process.communicate(timeout=240) and process.returncode == 0
    with closing(sqlite3.connect(tmp_path / "prefect.db")) as database:
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
    assert "flow_run" in tables
    assert ("alembic_version" in tables) == migrated


def test_a_run_with_nothing_to_do_starts_no_server(cli, launch, tmp_path):
    run(cli, country().write(tmp_path))
    process = launch(*WARDLIFE, "run", "wards.toml", "--year", 2001, "--out", "out", cwd=tmp_path)
    out, err = process.communicate(timeout=240)
    assert ("Nothing has changed since release 2001/r001" in out, err) == (True, "")


@pytest.fixture
def dead_address():
    """A loopback port of our own that refuses connections."""
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{silent.getsockname()[1]}"


def test_a_server_named_in_a_settings_file_is_used_instead(launch, environment, tmp_path, dead_address):
    (tmp_path / "prefect.toml").write_text(f'api.url = "http://{dead_address}/api"')
    process = launch(*WARDLIFE, "run", country().write(tmp_path), "--year", 2001, cwd=tmp_path)
    _, err = process.communicate(timeout=240)
    assert (process.returncode, f"{dead_address}/api/ does not answer" in err) == (1, True), err
    assert listing(Path(environment["TMPDIR"])) == []


@pytest.mark.parametrize(
    "settings",
    [
        {
            "ALL_PROXY": "socks5://{}",
            "http_proxy": "http://{}",
            "ws_proxy": "http://{}",
            "NO_PROXY": "office",
        },
        {"PREFECT_DEFAULT_RESULT_STORAGE_BLOCK": "local-file-system/office"},
        {
            "PREFECT_RESULTS_DEFAULT_STORAGE_BLOCK": "s3-bucket/office",
            "PREFECT_RESULTS_PERSIST_BY_DEFAULT": "1",
        },
    ],
)
def test_settings_that_are_meant_for_another_server_do_no_harm(launch, tmp_path, dead_address, settings):
    env = {name: value.format(dead_address) for name, value in settings.items()}
    config = country().write(tmp_path, **QUICK)
    process = launch(*WARDLIFE, "run", config, "--year", 2001, cwd=tmp_path, env=env)
    _, err = process.communicate(timeout=240)
    assert (process.returncode, "Traceback" in err) == (0, False), err
    assert listing(tmp_path / "output" / "2001") == ["r001"]


@pytest.mark.parametrize(
    ("command", "action", "status"),
    [
        (["run", "--year", 2001], "interrupt_duckdb(SIGINT)", 130),
        (["run", "--year", 2001], "interrupt_duckdb(SIGTERM)", 143),
        (["backfill", "--years", "2001-2002"], "discard_signal(SIGTERM)", 143),
    ],
)
def test_a_signal_that_does_not_reach_prefect_still_stops_the_flow(
    launch, environment, tmp_path, command, action, status
):
    config, env = country().write(tmp_path, **QUICK), hooked(tmp_path, "read and check the input", action)
    process = launch(*WARDLIFE, command[0], config, *command[1:], cwd=tmp_path, env=env)
    out, err = process.communicate(timeout=240)
    assert (process.returncode, out, err.endswith("Read and check the input ...\n")) == (status, "", True), (
        err
    )
    assert started_stages(tmp_path).count("read and check the input") == 1
    assert not (tmp_path / "output").exists()
    assert listing(Path(environment["TMPDIR"])) == []


@pytest.mark.parametrize(
    ("redirection", "options"), [("", ["--direct"]), ("2>&-", ["--direct"]), ("", []), ("<&- >&- 2>&-", [])]
)
def test_a_run_goes_on_without_standard_error(launch, tmp_path, redirection, options):
    """With no redirection, standard error is a pipe whose reader has gone."""
    reader, writer = os.pipe()
    os.close(reader)
    command = *WARDLIFE, "run", country().write(tmp_path, **QUICK), "--year", 2001, *options
    process = launch("sh", "-c", f'exec "$@" {redirection}', "sh", *command, cwd=tmp_path, stderr=writer)
    os.close(writer)
    out, _ = process.communicate(timeout=240)
    assert (process.returncode, listing(tmp_path / "output" / "2001")) == (0, ["r001"])
    assert ("The release is in" in out) == (" >&-" not in redirection)
