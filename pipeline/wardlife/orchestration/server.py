"""Find the office's Prefect server, or start a temporary one."""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from http import HTTPStatus
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote

from wardlife.core.errors import InputError, Problem
from wardlife.core.runner import Progress
from wardlife.core.scratch import clear_scratch

if TYPE_CHECKING:
    from prefect.client.orchestration import SyncPrefectClient

STARTING_SECONDS = 180
ANSWERING_SECONDS = 30
_PASSWORD = "PREFECT_API_AUTH_STRING"

ServerProcess = subprocess.Popen[str]


def office_server() -> str | None:
    """The address in `PREFECT_API_URL`, or in the active profile."""
    if not ("prefect" in sys.modules or _has_settings()):
        return None
    from prefect.settings import get_current_settings

    return get_current_settings().api.url or None


def _has_settings() -> bool:
    """Whether anything that Prefect reads could name a server. Asking Prefect itself means a slow import."""
    if {"PREFECT_API_URL", "PREFECT_PROFILE", "PREFECT_PROFILES_PATH"} & {
        name.upper() for name in os.environ
    }:
        return True
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect"))
    marks = {Path("prefect.toml"): b"", Path(".env"): b"prefect_", Path("pyproject.toml"): b"tool.prefect"}
    try:
        marks[home.expanduser() / "profiles.toml"] = b""
        return any(file.is_file() and mark in file.read_bytes().lower() for file, mark in marks.items())
    except (OSError, RuntimeError):
        return True


@contextmanager
def password_kept_apart() -> Iterator[None]:
    """Prefect and its libraries quote the address in errors, so a password in it is moved to its own setting."""
    from prefect import settings

    found = re.fullmatch(r"(\w+://)?(.*)@(.*)", office_server() or "")
    if not found:
        yield
        return
    moved = {"PREFECT_API_URL": (found[1] or "") + found[3], _PASSWORD: unquote(found[2])}
    before = {name: os.environ[name] for name in moved if name in os.environ}
    os.environ.update(moved)  # For the process of a scheduled run.
    try:
        with settings.temporary_settings({getattr(settings, name): moved[name] for name in moved}):
            yield
    finally:
        for name in moved:
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def answering(seconds: float = ANSWERING_SECONDS) -> Iterator["SyncPrefectClient"]:
    """A client of the server that is configured, for work that does nothing but talk to it.

    Raises `InputError` if the server wants another password, and `ConnectionError` for any other fault.
    """
    from prefect.client.orchestration import get_client

    try:
        with get_client({"timeout": seconds}, sync_client=True) as client:
            client.hello()  # The check of health needs no password.
            yield client
    except Exception as error:
        server = f"the Prefect server at {str(office_server()).rstrip('/')}/"
        if _is_unauthorised(error):
            raise InputError(_password_problem(server)) from None
        cause = str(error).partition("\n")[0] or type(error).__name__
        raise ConnectionError(f"{server} does not answer ({cause})") from None


def _is_unauthorised(error: BaseException | None) -> bool:
    status = getattr(getattr(error, "response", None), "status_code", None)
    return error is not None and (status == HTTPStatus.UNAUTHORIZED or _is_unauthorised(error.__cause__))


def _password_problem(server: str) -> Problem:
    from prefect.settings import get_current_settings

    api = get_current_settings().api
    if api.auth_string or api.key:
        return Problem(_PASSWORD if api.auth_string else "PREFECT_API_KEY", f"is refused by {server}")
    how = "Set it to user:password or, for Prefect Cloud, set PREFECT_API_KEY"
    return Problem(_PASSWORD, f"is not set, and {server} wants a password. {how}")


@contextmanager
def prefect_server(
    progress: Progress, *, lasting: bool, started: ServerProcess | None = None
) -> Iterator[None]:
    """Make a server the current one: the office's, which outlives the run, or a temporary one."""
    with ExitStack() as stack:
        with progress.stage("start Prefect"):
            try:
                stack.enter_context(_lasting_server() if lasting else _temporary_server(started))
            except ConnectionError as error:
                raise ConnectionError(f"{error}. --direct runs without one") from None
            stack.callback(_send_what_is_queued)
        yield


@contextmanager
def _lasting_server() -> Iterator[None]:
    from wardlife.orchestration.lost_runs import end_lost_runs

    with password_kept_apart():
        with answering() as client:
            end_lost_runs(client)
        yield


@contextmanager
def head_start() -> Iterator[ServerProcess | None]:
    """For a run that is sure to have work. A temporary server takes longer to start than all that comes before it."""
    with nullcontext() if _has_settings() else _server_process() as server:
        yield server


@contextmanager
def _server_process() -> Iterator[ServerProcess]:
    """Prefect's own picks its port by chance, prints to our terminal, and outlives a run that is killed."""
    environment = {
        name: value for name, value in os.environ.items() if not name.upper().startswith("PREFECT_")
    }
    command = [sys.executable, "-P", "-m", "wardlife.orchestration.temporary_server"]
    # In a session or, on Windows, a group of its own it misses Ctrl-C, and so hears that the flow was stopped.
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment,
        text=True,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    ) as server:
        try:
            yield server
        finally:
            server.communicate()  # Closes its input, and waits until it has cleared up.
            clear_scratch()  # Windows does not let it remove the database that it has open.


@contextmanager
def _temporary_server(started: ServerProcess | None) -> Iterator[None]:
    with nullcontext(started) if started else _server_process() as server:
        import_module("wardlife.orchestration.flow")  # Slow, and so is the server's start: do both at once.
        assert server.stdout is not None
        address = server.stdout.readline().strip()
        if not address:
            raise ConnectionError("the temporary Prefect server did not start")
        with _pointing_at(address):
            with answering(STARTING_SECONDS):
                pass
            yield


@contextmanager
def _pointing_at(address: str) -> Iterator[None]:
    from prefect import settings

    # An office's proxy cannot reach this machine's loopback address.
    os.environ["no_proxy"] = ",".join(
        filter(None, [os.getenv("no_proxy") or os.getenv("NO_PROXY"), "127.0.0.1"])
    )
    with settings.temporary_settings(
        {settings.PREFECT_API_URL: address, settings.PREFECT_LOGGING_TO_API_ENABLED: False}
    ):
        yield


def _send_what_is_queued() -> None:
    """Task states and logs are sent in the background."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all(ANSWERING_SECONDS)
    APILogWorker.drain_all(ANSWERING_SECONDS)
