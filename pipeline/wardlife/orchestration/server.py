"""Find the office's Prefect server, or start a temporary one."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module

from wardlife.core.runner import Progress

STARTING_SECONDS = 180
ANSWERING_SECONDS = 30


def office_server() -> str | None:
    """The address in `PREFECT_API_URL`, or in the active profile."""
    from prefect.settings import get_current_settings

    return get_current_settings().api.url or None


def reach(seconds: float = ANSWERING_SECONDS) -> None:
    """Raises `ConnectionError` unless the server that is configured answers."""
    from prefect.client.orchestration import get_client

    with get_client({"timeout": seconds}, sync_client=True) as client:
        if error := client.api_healthcheck():
            raise ConnectionError(
                f"the Prefect server at {client.api_url} does not answer ({error}). --direct runs without one"
            )


@contextmanager
def prefect_server(progress: Progress) -> Iterator[bool]:
    """Make a server the current one. Yields whether it is the office's, which outlives the run."""
    with ExitStack() as stack:
        with progress.stage("start Prefect"):
            lasting = office_server() is not None
            if lasting:
                reach()
            else:
                stack.enter_context(_temporary_server())
            stack.callback(_send_what_is_queued)
        yield lasting


@contextmanager
def _temporary_server() -> Iterator[None]:
    """Prefect's own picks its port by chance, prints to our terminal, and outlives a run that is killed."""
    environment = {
        name: value for name, value in os.environ.items() if not name.upper().startswith("PREFECT_")
    }
    command = [sys.executable, "-P", "-m", "wardlife.orchestration.temporary_server"]
    # In a session of its own it misses Ctrl-C, and is still there to be told that the flow was stopped.
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment,
        text=True,
        start_new_session=True,
    ) as server:
        assert server.stdin is not None and server.stdout is not None
        try:
            import_module(
                "wardlife.orchestration.flow"
            )  # Slow, and so is the server's start: do both at once.
            address = server.stdout.readline().strip()
            if not address:
                raise ConnectionError("the temporary Prefect server did not start. --direct runs without one")
            with _pointing_at(address):
                reach(STARTING_SECONDS)
                yield
        finally:
            server.communicate()  # Closes its input, and waits until it has cleared up.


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
