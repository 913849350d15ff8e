"""Stops and retries without Prefect. Those through Prefect are in `orchestration`."""

import errno
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from signal import SIGINT, SIGTERM

import pytest

import wardlife
from countries import country
from interruptions import before_stage, discard_signal, interrupt_duckdb
from releases import QUICK, listing, run
from wardlife.core.errors import InputError, Problem
from wardlife.core.runner import Runner
from wardlife.core.stopping import raise_if_stopped, stoppable

READ = "read and check the input"
SIGNALS = pytest.mark.parametrize(("number", "status"), [(SIGINT, 130), (SIGTERM, 143)])


@pytest.fixture(autouse=True)
def interruptible(monkeypatch):
    """A shell starts its background jobs with Ctrl-C ignored."""
    monkeypatch.setattr("wardlife.core.runner.RETRY_DELAYS", [0, 0])
    before = signal.signal(SIGINT, signal.default_int_handler), signal.signal(SIGTERM, signal.SIG_DFL)
    yield
    signal.signal(SIGINT, before[0])
    signal.signal(SIGTERM, before[1])


@pytest.fixture
def config(tmp_path):
    return country().write(tmp_path, **QUICK)


def disk_error():
    return OSError(errno.EIO, "Input/output error", "deaths.parquet")


def turn_into_disk_error(number):
    discard_signal(number)
    raise disk_error()


def turn_into_bad_input(number):
    discard_signal(number)
    raise InputError(Problem("deaths.parquet", "is damaged"))


def test_duckdb_hides_a_signal():
    with pytest.raises(RuntimeError, match="Query interrupted"):
        interrupt_duckdb(SIGINT)


@SIGNALS
@pytest.mark.parametrize(
    "hide", [signal.raise_signal, interrupt_duckdb, discard_signal, turn_into_disk_error, turn_into_bad_input]
)
@pytest.mark.parametrize("command", [("run", "--year", 2001), ("backfill", "--years", "2001-2002")])
def test_nothing_follows_a_stop(cli, config, tmp_path, monkeypatch, number, status, hide, command):
    stages = []
    before_stage(READ, lambda: hide(number), monkeypatch.setattr, stages.append)
    done = cli(command[0], config, *command[1:], "--out", tmp_path / "out", "--direct")
    assert (done.status, done.out, done.err.endswith("Read and check the input ...\n")) == (status, "", True)
    assert (stages.count(READ), stages[-1]) == (1, READ)
    assert not (tmp_path / "out").exists()


@SIGNALS
def test_a_backfill_does_not_take_a_stop_between_stages_for_a_failed_year(
    cli, config, tmp_path, monkeypatch, number, status
):
    monkeypatch.setattr(
        "wardlife.production.releasing.produce", lambda *_, **__: turn_into_disk_error(number)
    )
    done = cli("backfill", config, "--years", "2001-2002", "--out", tmp_path / "out", "--direct")
    assert (done.status, done.out, done.err) == (status, "", "")


@SIGNALS
def test_a_stopped_verification_gives_no_verdict(cli, config, monkeypatch, number, status):
    release = run(cli, config)
    before_stage("form units", lambda: turn_into_bad_input(number), monkeypatch.setattr)
    done = cli("verify", release, "--recompute")
    assert (done.status, "again" in done.out, "damaged" in done.err) == (status, False, False)


@SIGNALS
def test_a_command_without_stages_knows_of_a_stop(cli, config, tmp_path, monkeypatch, number, status):
    def export(*_):
        discard_signal(number)
        raise_if_stopped()
        pytest.fail("the copy would have been published")

    release = run(cli, config)
    monkeypatch.setattr("wardlife.release.opening.open_release", export)
    assert cli("export", release, tmp_path / "public").status == status


@pytest.mark.parametrize(
    "hide", [signal.raise_signal, interrupt_duckdb, discard_signal, turn_into_disk_error]
)
def test_a_stop_in_a_notebook_ends_that_call_alone(config, tmp_path, monkeypatch, hide):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        before_stage(READ, lambda: hide(SIGINT), patch.setattr)
        wardlife.run(config, 2001, tmp_path / "out")
    assert not (tmp_path / "out").exists()
    assert (signal.getsignal(SIGTERM), signal.set_wakeup_fd(-1)) == (signal.SIG_DFL, -1)
    assert wardlife.run(config, 2001, tmp_path / "out").name == "2001/r001"


def test_a_stop_that_went_to_another_handler_and_became_another_error_is_still_a_stop():
    def handler(*_):
        raise ValueError("Task run is not set")

    with pytest.raises(SystemExit) as stopped, stoppable():
        signal.signal(SIGTERM, handler)
        signal.raise_signal(SIGTERM)
    assert stopped.value.code == 143


def test_a_stop_outlasts_an_inner_block_that_raised_it():
    with pytest.raises(KeyboardInterrupt), stoppable(), suppress(KeyboardInterrupt), stoppable():
        signal.raise_signal(SIGINT)


def test_an_ignored_signal_is_no_stop():
    signal.signal(SIGINT, signal.SIG_IGN)
    signal.signal(SIGTERM, signal.SIG_IGN)
    with stoppable():
        signal.raise_signal(SIGINT)
        signal.raise_signal(SIGTERM)


def test_other_signals_are_no_stop_and_reach_the_callers_event_loop():
    reader, writer = socket.socketpair()
    reader.setblocking(False)
    writer.setblocking(False)
    handler, wakeup = signal.signal(signal.SIGUSR1, lambda *_: None), signal.set_wakeup_fd(writer.fileno())
    with reader, writer:
        try:
            with stoppable():
                signal.raise_signal(signal.SIGUSR1)
        finally:
            signal.signal(signal.SIGUSR1, handler)
            signal.set_wakeup_fd(wakeup)
        assert list(reader.recv(10)) == [signal.SIGUSR1]


def test_a_stage_can_run_on_another_thread():
    with ThreadPoolExecutor() as pool:
        assert pool.submit(Runner().stage, "add", lambda: 1 + 1).result() == 2


def test_other_errors_pass_through():
    with pytest.raises(ImportError), stoppable():
        raise ImportError


@pytest.mark.parametrize(("failures", "status", "attempts"), [(1, 0, 2), (2, 0, 3), (3, 1, 3)])
def test_a_disk_error_is_tried_three_times(cli, config, tmp_path, monkeypatch, failures, status, attempts):
    def fail():
        if stages.count(READ) <= failures:
            raise disk_error()

    stages = []
    before_stage(READ, fail, monkeypatch.setattr, stages.append)
    done = cli("run", config, "--year", 2001, "--out", tmp_path / "out", "--direct")
    assert (done.status, stages.count(READ), done.err.count("Trying again")) == (
        status,
        attempts,
        attempts - 1,
    )
    if status:
        assert done.err.endswith("Stopped: [Errno 5] Input/output error: 'deaths.parquet'\n")
    else:
        assert listing(tmp_path / "out" / "2001") == ["r001"]


@pytest.mark.parametrize(
    ("error", "retry"),
    [(InputError(Problem("deaths.csv", "is empty")), True), (KeyError("age"), True), (disk_error(), False)],
)
def test_nothing_else_is_retried(error, retry):
    def fail():
        calls.append(1)
        raise error

    calls = []
    with pytest.raises(type(error)):
        Runner().stage("read", fail, retry=retry)
    assert len(calls) == 1


def test_retries_wait_and_a_stop_during_the_wait_ends_them(monkeypatch):
    def fail():
        events.append("attempt")
        raise disk_error()

    def sleep(seconds):
        events.append(seconds)
        if seconds == 10:
            discard_signal(SIGINT)

    events = []
    monkeypatch.setattr("wardlife.core.runner.RETRY_DELAYS", [2, 10])
    monkeypatch.setattr("time.sleep", sleep)
    with pytest.raises(KeyboardInterrupt):
        Runner().stage("read", fail, retry=True)
    assert events == ["attempt", 2, "attempt", 10]
