"""With a lasting server, started as an office would start it."""

import asyncio
import errno
import json
import os
import re
import select
import signal
import socket
import socketserver
import subprocess
import sys
import threading
import time
import traceback
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, Request, build_opener

import cloudpickle
import psutil
import pytest

from countries import country
from interruptions import before_stage, hooked, started_stages
from releases import AWKWARD_NAMES, QUICK, WARDLIFE, contents, eventually, listing, run
from wardlife.config import load_config
from wardlife.core.doubts import DataWarning, Doubt
from wardlife.core.errors import InputError
from wardlife.core.stopping import raise_if_stopped
from wardlife.disclosure.secret import read_secret
from wardlife.production import compute, releasing

pytestmark = pytest.mark.slow


class Office:
    def __init__(self, url):
        self.url = url

    def ask(self, path, body=None, retries=10):
        """The server answers 503 while its database is locked, and expects to be asked again."""
        data = None if body is None else json.dumps(body).encode()
        request = Request(f"{self.url}/{path}", data, {"Content-Type": "application/json"})
        try:
            with build_opener(ProxyHandler({})).open(request, timeout=60) as response:
                return json.load(response)
        except HTTPError as error:
            if error.code != 503 or not retries:
                raise
        time.sleep(0.5)
        return self.ask(path, body, retries - 1)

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
        from prefect import settings

        with (
            using(found.url),
            settings.temporary_settings({settings.PREFECT_HOME: environment["PREFECT_HOME"]}),
        ):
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
    assert "5 | large enough with 3 years of data" in artifact["data"]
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

    monkeypatch.setattr("wardlife.core.runner.RETRY_DELAYS", [0, 0])
    for module, name in ((compute, "read_inputs"), (releasing, "write_files"), (compute, "pool_counts")):
        monkeypatch.setattr(module, name, failing_once(name, getattr(module, name)))
    config = country().write(tmp_path, **QUICK)

    failed = flow(cli, config)
    assert (failed.status, "pool_counts failed" in failed.err) == (1, True)
    assert calls == ["read_inputs", "read_inputs", "pool_counts"]
    assert flow(cli, config).status == 0
    assert calls[-2:] == ["write_files", "write_files"]
    assert listing(tmp_path / "flow" / "2001") == ["r001"]


def test_a_disk_error_that_lasts_is_one_task_tried_three_times(cli, office, tmp_path, monkeypatch):
    def fail():
        raise OSError(errno.EIO, "Input/output error", "deaths.parquet")

    monkeypatch.setattr("wardlife.core.runner.RETRY_DELAYS", [0, 0])
    before_stage("read and check the input", fail, monkeypatch.setattr)
    config = country().write(tmp_path, **QUICK)
    done = flow(cli, config)
    assert (done.status, done.err.count("Trying again")) == (1, 2)
    assert done.err.endswith("Stopped: [Errno 5] Input/output error: 'deaths.parquet'\n")
    task = office.tasks(office.flow_run(config), "read and check the input")["read and check the input"]
    assert (task["state_type"], task["run_count"]) == ("FAILED", 3)


CANCELLED = "Stopped: the flow run was cancelled on the Prefect server"


def cancel(office, flow_run, state="CANCELLING"):
    """As the Cancel button and `prefect flow-run cancel` do."""
    office.ask(f"flow_runs/{flow_run['id']}/set_state", {"state": {"type": state}})


@pytest.mark.parametrize("state", ["CANCELLING", "CANCELLED"])
def test_a_cancelled_run_starts_no_more_stages(cli, office, tmp_path, monkeypatch, state):
    config = country().write(tmp_path, **QUICK)
    before_stage("form units", lambda: cancel(office, office.flow_run(config), state), monkeypatch.setattr)
    done = flow(cli, config)
    assert (done.status, done.err.endswith(f"Form units ...\n{CANCELLED}\n")) == (1, True), done.err
    assert not (tmp_path / "flow").exists()
    assert office.flow_run(config)["state_type"] == "CANCELLED"


def test_a_cancellation_during_the_writing_is_seen_before_publication(cli, office, tmp_path, monkeypatch):
    def cancel_and_ask():
        cancel(office, office.flow_run(config))
        raise_if_stopped()

    config = country().write(tmp_path, **PROTECTED)
    before_stage("write the release", cancel_and_ask, monkeypatch.setattr)
    done = flow(cli, config)
    assert (done.status, done.err.endswith(f"{CANCELLED}\n")) == (1, True), done.err
    assert not list(tmp_path.glob("flow/2001/r*"))
    flow_run = office.flow_run(config)
    task = office.tasks(flow_run, "write the release")["write the release"]
    assert (flow_run["state_type"], task["state_type"], task["run_count"]) == ("CANCELLED", "CANCELLED", 1)


def test_a_disk_error_after_a_cancellation_is_not_retried(cli, office, tmp_path, monkeypatch):
    def cancel_and_fail():
        cancel(office, office.flow_run(config))
        raise OSError(errno.EIO, "Input/output error")

    config = country().write(tmp_path, **QUICK)
    before_stage("read and check the input", cancel_and_fail, monkeypatch.setattr)
    done = flow(cli, config)
    assert (done.status, done.err.endswith(f"the input ...\n{CANCELLED}\n")) == (1, True), done.err


@pytest.mark.parametrize(
    ("after", "ending"),
    [("produce", "r001 was already complete\n"), ("create_markdown_artifact", f"{CANCELLED}\n")],
)
def test_a_cancellation_too_late_for_one_year_still_ends_a_backfill(
    cli, office, tmp_path, monkeypatch, after, ending
):
    from wardlife.orchestration import flow as flows

    def then_cancel(*arguments, **options):
        result = function(*arguments, **options)
        cancel(office, office.flow_run(config))
        return result

    function, config = getattr(flows, after), country().write(tmp_path, **QUICK)
    monkeypatch.setattr(flows, after, then_cancel)
    done = cli("backfill", config, "--years", "2001-2002", "--out", tmp_path / "flow")
    assert (done.status, done.err.endswith(ending)) == (1, True), done.err
    assert listing(tmp_path / "flow") == ["2001"]
    assert office.flow_run(config)["state_type"] == "CANCELLED"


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


def everything_told(office, flow_run):
    """Once the logs, which are sent in the background, have come."""

    def logs():
        found = office.ask("logs/filter", {"logs": {"flow_run_id": {"any_": [flow_run["id"]]}}})
        return any("Finished in state" in each["message"] for each in found) and found

    told = [flow_run, eventually(logs), office.of(flow_run, "task_runs"), office.of(flow_run, "artifacts")]
    return json.dumps([*told, office.ask("events/filter", {"limit": 50})])


PROTECTED = {"publish": {"smallest_count": 5}, **QUICK}


@pytest.mark.parametrize(("fatal", "status"), [(False, 0), (True, 2)])
def test_with_counts_protected_the_server_gets_only_the_name_of_a_warning(
    cli, office, tmp_path, monkeypatch, fatal, status
):
    def doubting(config, *arguments):
        inputs = read_inputs(config, *arguments)
        warning = DataWarning("deaths.parquet", "A1 has 7,654 deaths", doubt=Doubt.UNEXPECTED_DEATHS)
        if fatal:
            raise InputError(warning)
        return replace(inputs, warnings=(warning,))

    read_inputs = compute.read_inputs
    monkeypatch.setattr(compute, "read_inputs", doubting)
    config = country().write(tmp_path, **PROTECTED)
    done = flow(cli, config)
    told = everything_told(office, office.flow_run(config))
    assert (done.status, "A1 has 7,654 deaths" in done.out + done.err) == (status, True)
    assert ("7,654" in told, bool(re.search(r"unexpected\W*_deaths", told))) == (False, True)


def test_the_secret_of_the_noise_reaches_neither_the_server_nor_a_dask_worker(
    cli, office, tmp_path, monkeypatch
):
    sent = []

    def map_blocks(function, blocks, progress):
        sent.append(cloudpickle.dumps((function, blocks)))
        return list(map(function, blocks))

    def failing(_, context):
        raise KeyError(repr(context))

    secret = "wq7Zk2mXv9Lp4RtY8cNb3HsJ6dFg1AeU"
    monkeypatch.setattr(
        "wardlife.orchestration.flow._cluster_if_configured", lambda *_: nullcontext(map_blocks)
    )
    for name in ("made", "failed"):
        noise = {"smallest_count": 5, "protection": "noise", "secret": "secret.txt"}
        config = country().write(tmp_path / name, publish=noise, **QUICK)
        (tmp_path / name / "secret.txt").write_text(secret)
        key = read_secret(load_config(config)).key
        try:
            said = repr(flow(cli, config))
        except KeyError:
            said = traceback.format_exc()
        told = everything_told(office, office.flow_run(config)) + said
        written = [*contents(tmp_path / name / "flow").values(), *sent, told.encode()]
        assert sent and ("Noise(secret=" in said) == (name == "failed")
        forms = (secret.encode(), key, key.hex().encode(), repr(key).encode())
        assert not [form for form in forms for each in written if form in each]
        monkeypatch.setattr(compute, "protect_tables", failing)


def test_with_counts_protected_a_disk_error_is_retried_and_the_server_gets_only_the_kind_of_an_error(
    cli, office, tmp_path, monkeypatch
):
    calls = []

    def failing(*_):
        calls.append(1)
        raise (OSError if len(calls) == 1 else KeyError)("A1 has 8,765 deaths")

    monkeypatch.setattr("wardlife.core.runner.RETRY_DELAYS", [0, 0])
    monkeypatch.setattr(compute, "read_inputs", failing)
    config = country().write(tmp_path, **PROTECTED)
    with pytest.raises(KeyError, match="8,765"):
        flow(cli, config)
    told = everything_told(office, office.flow_run(config))
    assert (len(calls), "8,765" in told, "Stopped by KeyError" in told) == (2, False, True)


def test_the_next_run_ends_one_that_was_killed_and_spares_one_that_lives(cli, office, tmp_path):
    from wardlife.orchestration import lost_runs

    places = country()
    places.deaths.loc[30, "deaths"] = -1
    first, other = places.write(tmp_path / "first"), places.write(tmp_path / "other")
    flow(cli, first)
    running = {"state": {"type": "RUNNING"}, "force": True}
    office.ask(f"flow_runs/{office.flow_run(first)['id']}/set_state", running)
    flow(cli, other)
    assert office.flow_run(first)["state_type"] == "RUNNING"
    lost_runs._claims_held.close()
    flow(cli, other)
    assert office.flow_run(first)["state_type"] == "CRASHED"


@contextmanager
def forwarding(port, office):
    """While this lasts, the office's server is at `port` too."""

    class Forward(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection(("127.0.0.1", urlsplit(office.url).port)) as far, suppress(OSError):
                other_end = {self.request: far, far: self.request}
                while not ended.is_set():
                    for end in select.select(other_end, [], [], 0.05)[0]:
                        if not (data := end.recv(1 << 16)):
                            return
                        other_end[end].sendall(data)

    ended = threading.Event()
    with serving(Forward, port):
        try:
            yield
        finally:
            ended.set()


@contextmanager
def serving(handler, port=0):
    with ThreadingHTTPServer(("127.0.0.1", port), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


def test_a_service_waits_for_its_server_and_makes_a_release_when_triggered(cli, office, launch, tmp_path):
    config, log, port = country().write(tmp_path, **PROTECTED), tmp_path / "log", free_port()
    settings = {
        "PREFECT_API_URL": f"http://admin:hunter2@127.0.0.1:{port}/api",
        "PREFECT_RUNNER_POLL_FREQUENCY": "1",
        "PREFECT_CLIENT_MAX_RETRIES": "0",
    }
    with log.open("w") as file:
        arguments = ["serve", "wards.toml", "--cron", "0 6 29 2 *", "--timezone", "Europe/London"]
        service = launch(*WARDLIFE, *arguments, cwd=tmp_path, env=settings, stdout=file, stderr=file)

    def until_it_says(word):
        eventually(lambda: service.poll() is not None or word in log.read_text().rpartition("Serving")[2])
        assert service.poll() is None, log.read_text()

    def trigger(**parameters):
        return office.ask(f"deployments/{deployment['id']}/create_flow_run", {"parameters": parameters})["id"]

    def ended(identifier):
        found = office.ask(f"flow_runs/{identifier}")
        return found["state_type"] in ("COMPLETED", "FAILED", "CRASHED") and found

    until_it_says("Waiting")
    assert "Serving" not in log.read_text()
    with forwarding(port, office):
        until_it_says("To run it now")
    until_it_says("Waiting")
    deployment = office.ask(f"deployments/name/wardlife/{tmp_path.name}-wards")
    assert deployment["schedules"][0]["schedule"]["cron"] == "0 6 29 2 *"

    good, bad, lost = trigger(reason="By hand"), trigger(year=1950), trigger()
    office.ask(f"flow_runs/{lost}/set_state", {"state": {"type": "PENDING"}, "force": True})
    with forwarding(port, office):
        assert eventually(lambda: ended(lost))["state_type"] == "CRASHED"
        assert eventually(lambda: ended(good))["state_type"] == "COMPLETED"
        failed = eventually(lambda: ended(bad))
        told = everything_told(office, failed)
        office.ask(f"flow_runs/{lost}/set_state", {"state": {"type": "RUNNING"}, "force": True})
        service.send_signal(signal.SIGTERM)
        assert service.wait(120) == 0

    assert ended(lost) and office.ask(f"deployments/{deployment['id']}")["paused"]
    assert listing(tmp_path / "output") == ["2002", "internal"]  # Deaths run to 2003.
    assert cli("verify", tmp_path / "output" / "2002" / "r001", "--recompute").status == 0
    assert (failed["state_type"], failed["run_count"]) == ("FAILED", 1)
    assert failed["parameters"]["config"] == str(config)
    [message] = (tmp_path / "output" / "internal").iterdir()
    assert ("no deaths in 1949" in message.read_text(), message.stat().st_mode & 0o077) == (True, 0)
    assert str(message) in failed["state"]["message"]
    assert "no deaths in 1949" not in told
    assert not re.search("Traceback|hunter2", log.read_text())


@pytest.mark.parametrize("stop", ["cancel", "SIGTERM", "SIGINT"])
def test_a_scheduled_run_that_discards_its_stop_makes_no_release(office, launch, tmp_path, stop):
    config, log = country().write(tmp_path, **QUICK), tmp_path / "log"
    settings = {"PREFECT_API_URL": office.url, "PREFECT_RUNNER_POLL_FREQUENCY": "1"}
    settings |= hooked(tmp_path, "form units", "wait_for_a_signal_and_discard_it()")
    with log.open("w") as file:
        arguments = ["serve", config, "--cron", "0 6 29 2 *", "--name", stop]
        service = launch(*WARDLIFE, *arguments, cwd=tmp_path, env=settings, stdout=file, stderr=file)
    eventually(lambda: service.poll() is not None or "Serving" in log.read_text())
    deployment = office.ask(f"deployments/name/wardlife/{stop}")
    run = office.ask(f"deployments/{deployment['id']}/create_flow_run", {})
    eventually(lambda: service.poll() is not None or (tmp_path / "waiting").exists())
    if stop == "cancel":
        cancel(office, run)
        eventually(lambda: office.ask(f"flow_runs/{run['id']}")["end_time"])
    service.send_signal(signal.SIGINT if stop == "SIGINT" else signal.SIGTERM)

    assert service.wait(120) == 0
    assert (started_stages(tmp_path)[-1], (tmp_path / "output").exists()) == ("form units", False)
    # When the service itself is stopped, Prefect's runner may end before it has recorded its cancellation.
    endings = ["CANCELLED"] if stop == "cancel" else ["CANCELLED", "CRASHED"]
    assert office.ask(f"flow_runs/{run['id']}")["state_type"] in endings
    assert "Traceback" not in log.read_text()


def test_a_sigterm_lets_the_runners_task_finish_its_step(office):
    from wardlife.orchestration.service import OrderlyRunner

    reached = []

    class Signalled(OrderlyRunner):
        async def start(self, run_once):
            self.handle_sigterm(signal.SIGTERM, None)
            reached.append("the end of the step")
            await asyncio.sleep(5)
            reached.append("the next step")

    with pytest.raises(asyncio.CancelledError):
        asyncio.run(Signalled().run_those_due())
    assert reached == ["the end of the step"]


@pytest.mark.parametrize("command", [("run", "--year", 2001), ("serve", "--cron", "0 6 * * 1")])
@pytest.mark.parametrize(("given", "fault"), [("", "is not set"), ("admin:hunter/2@", "is refused")])
def test_a_server_that_wants_a_password(cli, office, tmp_path, command, given, fault):
    class Guarded(BaseHTTPRequestHandler):
        """As Prefect's is."""

        def do_GET(self):
            self.send_response(200 if self.path.endswith("/health") else 401)
            self.end_headers()

    with serving(Guarded) as port, using(f"http://{given}127.0.0.1:{port}/api"):
        done = cli(command[0], country().write(tmp_path), *command[1:], "--out", tmp_path / "out")
    assert (done.status, done.out) == (2, "")
    assert f"PREFECT_API_AUTH_STRING: {fault}" in done.err and "hunter" not in done.err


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
