"""With a lasting server, started as an office would start it."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from urllib.request import ProxyHandler, Request, build_opener

import psutil
import pytest

from countries import country
from releases import AWKWARD_NAMES, QUICK, WARDLIFE, contents, eventually, listing, run
from wardlife.production import releasing, stages


class Office:
    def __init__(self, url):
        self.url = url

    def ask(self, path, body=None):
        data = None if body is None else json.dumps(body).encode()
        request = Request(f"{self.url}/{path}", data, {"Content-Type": "application/json"})
        with build_opener(ProxyHandler({})).open(request, timeout=60) as response:
            return json.load(response)

    def answers(self):
        with suppress(OSError):
            return self.ask("health")

    def of(self, flow_run, kind):
        return self.ask(f"{kind}/filter", {"flow_runs": {"id": {"any_": [flow_run["id"]]}}})

    def flow_run(self, config):
        [found] = [
            each for each in self.ask("flow_runs/filter", {}) if each["parameters"]["config"] == str(config)
        ]
        return found

    def tasks(self, flow_run, last):
        """By name. The server records them a moment after they have ended."""

        def ended():
            tasks = {task["name"]: task for task in self.of(flow_run, "task_runs")}
            return last in tasks and all(task["end_time"] for task in tasks.values()) and tasks

        return eventually(ended)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@pytest.fixture(scope="module")
def office(launch, environment):
    port = free_port()
    command = ["-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui"]
    quick = {"PREFECT_API_BLOCKS_REGISTER_ON_START": "false"}
    server = launch(sys.executable, *command, env=quick, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_HOME", environment["PREFECT_HOME"])
        import wardlife.orchestration.flow  # noqa: F401  (slow, so done while the server starts)

        found = Office(f"http://127.0.0.1:{port}/api")
        eventually(lambda: server.poll() is not None or found.answers())
        assert server.poll() is None
        with using(found.url):
            yield found


@contextmanager
def using(url):
    from prefect import settings

    with settings.temporary_settings(
        {settings.PREFECT_API_URL: url} if url else {},
        restore_defaults=[] if url else [settings.PREFECT_API_URL],
    ):
        yield


def flow(cli, config):
    return cli("run", config, "--year", 2001, "--out", config.parent / "flow")


def test_each_stage_is_a_task_and_the_summary_an_artifact(cli, office, tmp_path):
    places = country()
    places.areas["area_name"] = " ".join(AWKWARD_NAMES)
    config = places.write(tmp_path, **QUICK)
    done = flow(cli, config)
    assert done.status == 0, done.err
    assert contents(tmp_path / "flow/2001/r001", "*.parquet") == contents(run(cli, config), "*.parquet")

    flow_run = office.flow_run(config)
    tasks = office.tasks(flow_run, "write the release")
    said = [line.removesuffix(" ...").lower() for line in done.err.splitlines()[1:] if line[0] != " "]
    assert flow_run["state_type"] == "COMPLETED"
    assert sorted(name.lower() for name in tasks) == sorted(said)
    assert {"read and check the input", "form units", "draw Monte Carlo limits"} < set(tasks)
    assert not any(task["cache_key"] or task["state"]["data"] for task in tasks.values())
    [artifact] = office.of(flow_run, "artifacts")
    assert "5 | stood alone" in artifact["data"]
    assert r'=SUM(1,2) &lt;/script&gt;&lt;i&gt; Ynys Môn &amp; "Tŵr" a\|b \`c\`' in artifact["data"]


def test_a_failure_that_can_pass_is_retried_and_no_other(cli, office, tmp_path, monkeypatch):
    calls = []

    def failing_once(name, function):
        def call(*arguments):
            calls.append(name)
            if calls.count(name) == 1:
                raise OSError(f"{name} failed")
            return function(*arguments)

        return call

    monkeypatch.setattr("wardlife.orchestration.runner.RETRY_DELAYS", [0, 0])
    for module, name in ((stages, "read_inputs"), (releasing, "write_files"), (stages, "pool_counts")):
        monkeypatch.setattr(module, name, failing_once(name, getattr(module, name)))
    config = country().write(tmp_path, **QUICK)

    failed = flow(cli, config)
    assert (failed.status, "pool_counts failed" in failed.err) == (1, True)
    assert calls == ["read_inputs", "read_inputs", "pool_counts"]
    assert flow(cli, config).status == 0
    assert calls[-2:] == ["write_files", "write_files"]
    assert listing(tmp_path / "flow" / "2001") == ["r001"]


def test_bad_input_fails_the_flow_once_with_its_message(cli, office, tmp_path):
    places = country()
    places.deaths.loc[30, "deaths"] = -1
    config = places.write(tmp_path)
    done = flow(cli, config)
    assert (done.status, "negative" in done.err, "Traceback" in done.err) == (2, True, False)
    assert not (tmp_path / "flow").exists()

    flow_run = office.flow_run(config)
    assert (flow_run["state_type"], "negative" in flow_run["state"]["message"]) == ("FAILED", True)
    task = office.tasks(flow_run, "read and check the input")["read and check the input"]
    assert (task["state_type"], task["run_count"]) == ("FAILED", 1)


def test_a_served_deployment_makes_a_release_when_triggered(cli, office, launch, tmp_path):
    config = country().write(tmp_path, **QUICK)
    settings = {"PREFECT_API_URL": office.url, "PREFECT_RUNNER_POLL_FREQUENCY": "1"}
    with (tmp_path / "log").open("w") as log:
        arguments = ["serve", "wards.toml", "--cron", "0 6 29 2 *", "--timezone", "Europe/London"]
        service = launch(*WARDLIFE, *arguments, cwd=tmp_path, env=settings, stdout=log, stderr=log)
    [deployment] = eventually(lambda: service.poll() is not None or office.ask("deployments/filter", {}))
    assert deployment["name"] == f"{tmp_path.name}-wards"
    assert deployment["schedules"][0]["schedule"]["cron"] == "0 6 29 2 *"

    def trigger(**parameters):
        return office.ask(f"deployments/{deployment['id']}/create_flow_run", {"parameters": parameters})["id"]

    def ended(identifier):
        found = office.ask(f"flow_runs/{identifier}")
        return found["end_time"] and found

    good, bad = trigger(reason="By hand"), trigger(year=1950)
    assert eventually(lambda: ended(good))["state_type"] == "COMPLETED"
    failed = eventually(lambda: ended(bad))
    service.send_signal(signal.SIGTERM)
    service.wait(120)

    assert listing(tmp_path / "output") == ["2002"]  # Deaths run to 2003.
    assert cli("verify", tmp_path / "output" / "2002" / "r001", "--recompute").status == 0
    assert (failed["state_type"], failed["run_count"]) == ("FAILED", 1)
    assert (
        f"{config.parent.name}" in failed["parameters"]["config"]
        and "no deaths in 1949" in failed["state"]["message"]
    )
    assert "Traceback" not in (tmp_path / "log").read_text()


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (["--cron", "on Mondays"], "--cron"),
        (["--cron", "0 6 * * 1", "--timezone", "Nowhere"], "--timezone"),
        (["--cron", "0 6 * * 1", "--name", "a/b"], "--name"),
        (["--cron", "0 6 * * 1"], "prefect server start"),
    ],
)
def test_a_schedule_that_cannot_be_served(cli, office, tmp_path, options, named):
    with using(None):
        done = cli("serve", country().write(tmp_path), *options)
    assert (done.status, named in done.err) == (2, True)


def test_a_server_that_does_not_answer_is_named(cli, office, tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/api"
        with using(url):
            done = flow(cli, country().write(tmp_path))
    assert (done.status, f"{url}/ does not answer" in done.err) == (1, True)


def test_two_dask_workers_give_the_same_bits_when_one_is_killed(
    cli, office, environment, tmp_path, monkeypatch
):
    from distributed import LocalCluster, SchedulerPlugin

    class KillOne(SchedulerPlugin):
        """Once a block is finished, kill a worker that is busy with another."""

        killed, finished = None, 0

        def transition(self, key, start, finish, *_, **__):
            self.finished += finish == "memory"
            busy = [worker for worker in cluster.scheduler.workers.values() if worker.processing]
            if self.finished and busy and not self.killed:
                self.killed = busy[0].pid
                os.kill(self.killed, signal.SIGKILL)

    monkeypatch.setattr("wardlife.estimation.simulation._REPLICATE_TABLES_PER_BLOCK", 1)
    monkeypatch.setenv("PREFECT_HOME", environment["PREFECT_HOME"])
    sizes = {"P": {f"A{number}": 9000 for number in range(200)}}
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path / "dask"}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **local) as cluster:
        cluster.scheduler.add_plugin(plugin := KillOne())
        config = country(sizes).write(tmp_path, execution={"dask": cluster.scheduler_address})
        done = flow(cli, config)
        commands = [" ".join(child.cmdline()) for child in psutil.Process().children(recursive=True)]

    assert done.status == 0, done.err
    assert plugin.killed and not psutil.pid_exists(plugin.killed)
    assert contents(tmp_path / "flow/2001/r001", "*.parquet") == contents(run(cli, config), "*.parquet")
    assert not any("uvicorn" in command for command in commands), "a worker started a server of its own"
    tasks = office.of(office.flow_run(config), "task_runs")
    assert any(task["name"].startswith("work on a block") for task in tasks)
