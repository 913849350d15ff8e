"""Connect to the user's own Prefect server, or start a temporary one.

The user's server is the one that their Prefect settings name. Prefect is slow to import, so each function here
imports it only when called.
"""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from http import HTTPStatus
from importlib import import_module
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.runner import Progress
from wardlife.core.scratch import clear_scratch

if TYPE_CHECKING:
    from prefect.client.orchestration import SyncPrefectClient

START_TIMEOUT_SECONDS = 180
REQUEST_TIMEOUT_SECONDS = 30
_PASSWORD = "PREFECT_API_AUTH_STRING"

ServerProcess = subprocess.Popen[str]


def configured_server_url() -> str | None:
    """Return the server address in Prefect's current settings, such as `PREFECT_API_URL`, or None if it has none."""
    from prefect.settings import get_current_settings

    return get_current_settings().api.url or None


@contextmanager
def password_moved_out_of_url() -> Iterator[None]:
    """Move any `user:password@` from the server's address to `PREFECT_API_AUTH_STRING` while this block lasts.

    Prefect and its libraries quote the address in their errors, which would reveal the password.
    """
    from prefect import settings

    found = re.fullmatch(r"(\w+://)?(.*)@(.*)", configured_server_url() or "")
    if not found:
        yield
        return
    moved = {"PREFECT_API_URL": (found[1] or "") + found[3], _PASSWORD: unquote(found[2])}
    # The process of a scheduled run takes its settings from the environment.
    with (
        _environment(moved),
        settings.temporary_settings({getattr(settings, name): moved[name] for name in moved}),
    ):
        yield


@contextmanager
def _environment(variables: dict[str, str]) -> Iterator[None]:
    """Set these environment variables while this block lasts, and then restore their old values."""
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def connected_client(seconds: float = REQUEST_TIMEOUT_SECONDS) -> Iterator["SyncPrefectClient"]:
    """Yield a client of the current Prefect server, once the server has answered. `seconds` limits each request.

    Raises `InputError` if the server wants another password. Any other error, even one from the `with` block,
    becomes a `ConnectionError`, so the block should do nothing but talk to the server.
    """
    from prefect.client.orchestration import get_client

    try:
        with get_client({"timeout": seconds}, sync_client=True) as client:
            client.hello()  # Unlike the health check, this request needs the password.
            yield client
    except Exception as error:
        server = f"the Prefect server at {str(configured_server_url()).rstrip('/')}/"
        if _is_unauthorised(error):
            raise InputError(_password_problem(server)) from None
        cause = str(error).partition("\n")[0] or type(error).__name__
        raise ConnectionError(f"{server} does not answer ({cause})") from None


def _is_unauthorised(error: BaseException | None) -> bool:
    """Return whether an error, or any error that caused it, is an HTTP 401 response."""
    status = getattr(getattr(error, "response", None), "status_code", None)
    return error is not None and (status == HTTPStatus.UNAUTHORIZED or _is_unauthorised(error.__cause__))


def _password_problem(server: str) -> Problem:
    """Describe a password or API key that is missing, or that the server refused."""
    from prefect.settings import get_current_settings

    api = get_current_settings().api
    if api.auth_string or api.key:
        name = _PASSWORD if api.auth_string else "PREFECT_API_KEY"
        return Problem(name, f"is refused by {server}", code=Code.INVALID_SETTING)
    fault = f"is not set, and {server} wants a password"
    remedy = "Set it to user:password or, for Prefect Cloud, set PREFECT_API_KEY"
    return Problem(_PASSWORD, fault, code=Code.INVALID_SETTING, remedy=remedy)


@contextmanager
def prefect_server(
    progress: Progress, *, lasting: bool, started: ServerProcess | None = None
) -> Iterator[None]:
    """Make the Prefect flows in this `with` block report to the user's own server, or else to a temporary one.

    The user's server, which their Prefect settings name, is used if `lasting` is set. `started` is a temporary server
    from `start_server_early`, to be used instead of starting another.
    """
    with ExitStack() as stack:
        with progress.stage("start Prefect"):
            try:
                stack.enter_context(_lasting_server() if lasting else _temporary_server(started))
            except ConnectionError as error:
                raise ConnectionError(f"{error}. --direct runs without one") from None
            stack.callback(_flush_events_and_logs)
        yield


@contextmanager
def _lasting_server() -> Iterator[None]:
    """Check that the user's own Prefect server answers, and tell it of any earlier runs that were killed."""
    from wardlife.orchestration.lost_runs import end_lost_runs

    with password_moved_out_of_url():
        with connected_client() as client:
            end_lost_runs(client)
        yield


@contextmanager
def start_server_early() -> Iterator[ServerProcess | None]:
    """Start a temporary Prefect server in the background, for a run that is sure to have work, and yield its process.

    The server takes longer to start than everything that comes before the flow, so it is started before Prefect's
    settings have been read. Yields None if `PREFECT_API_URL` already shows that it would not be used.
    """
    with nullcontext() if os.environ.get("PREFECT_API_URL") else _server_process() as server:
        yield server


def stop_server(server: ServerProcess) -> None:
    """End a temporary server by closing its standard input, and wait until it has removed its files."""
    assert server.stdin is not None
    server.stdin.close()
    server.wait()
    clear_scratch()  # Windows does not let the server remove the database that it has open.


@contextmanager
def _server_process() -> Iterator[ServerProcess]:
    """Run `temporary_server` as a child process while this block lasts.

    Prefect's own temporary server picks its port at random, prints to our terminal, and outlives a killed run.
    """
    environment = {
        name: value for name, value in os.environ.items() if not name.upper().startswith("PREFECT_")
    }
    command = [sys.executable, "-P", "-m", "wardlife.orchestration.temporary_server"]
    # In its own session (on Windows, process group) the server misses Ctrl-C, so the flow can report its stop.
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
            stop_server(server)


@contextmanager
def _temporary_server(started: ServerProcess | None) -> Iterator[None]:
    """Point Prefect at a temporary server, starting one unless `started` is given, and wait until it answers."""
    with nullcontext(started) if started else _server_process() as server:
        import_module("wardlife.orchestration.flow")  # Slow, and so is the server's start: do both at once.
        _start_numba()
        from prefect import settings

        assert server.stdout is not None
        address = server.stdout.readline().strip()
        if not address:
            raise ConnectionError("the temporary Prefect server did not start")
        overrides: dict[Any, object] = {
            settings.PREFECT_API_URL: address,
            settings.PREFECT_LOGGING_TO_API_ENABLED: False,
            settings.PREFECT_DEFAULT_RESULT_STORAGE_BLOCK: None,  # The user's block is on some other server.
        }
        # No proxy can reach this machine's loopback address. Exempting only that address is not enough, since
        # httpx sets up every proxy that is named, and fails on one that it does not support, such as SOCKS.
        with _environment({"no_proxy": "*"}), settings.temporary_settings(overrides):
            with connected_client(START_TIMEOUT_SECONDS):
                pass
            yield


def _start_numba() -> None:
    """Call a small compiled kernel, since the first call of any kernel makes Numba import the rest of itself."""
    import numpy as np

    from wardlife_kernels.groups import sum_by

    sum_by(np.zeros(1, np.int64), np.zeros(1), 1)


def _flush_events_and_logs() -> None:
    """Wait until the task states and logs that Prefect sends in the background have reached the server."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    EventsWorker.drain_all(REQUEST_TIMEOUT_SECONDS)
    APILogWorker.drain_all(REQUEST_TIMEOUT_SECONDS)
