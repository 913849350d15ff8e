import logging
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["DO_NOT_TRACK"] = "1"
os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and published answers."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("WARDLIFE_TEST_DATA", default)).resolve()
    if not folder.is_dir():
        reason = "no reference data: it is not in ../shared/data or the folder that WARDLIFE_TEST_DATA names"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    return folder


@pytest.fixture(autouse=True)
def retry_without_waiting(monkeypatch):
    monkeypatch.setattr("wardlife.core.runner.RETRY_DELAYS", (0, 0))


@pytest.fixture(autouse=True)
def away_from_the_clone(monkeypatch, tmp_path_factory):
    """Keep the default output folder of a test apart from the one that `make wards` fills."""
    monkeypatch.chdir(tmp_path_factory.getbasetemp())


@pytest.fixture(autouse=True)
def prefect_logs_to_an_open_stream():
    """Prefect keeps the `sys.stderr` of the test that first imports it, which `capsys` has closed by the next."""
    for handler in logging.getLogger().handlers:
        if hasattr(handler, "console") and handler.stream.closed:
            handler.stream = handler.console.file = sys.stderr


@pytest.fixture
def unmeasured_subprocesses(monkeypatch):
    """Leave a test's subprocesses out of `make coverage`, whose own file they could not write on a full disk."""
    monkeypatch.delenv("COVERAGE_PROCESS_CONFIG", raising=False)


@dataclass(frozen=True)
class Finished:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run a command in this process."""
    from wardlife.cli import exit_status

    def run(*arguments):
        capsys.readouterr()
        status = exit_status([str(argument) for argument in arguments])
        return Finished(status, *capsys.readouterr())

    return run
