"""Flows for a command. Prefect is imported only once the configuration has been found good."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING

from wardlife.config import Config
from wardlife.core.errors import InputError, Problem
from wardlife.core.runner import Progress
from wardlife.orchestration.server import ServerProcess, office_server, prefect_server

if TYPE_CHECKING:
    from wardlife.production.releasing import Outcome, Request


def refuse_unless_dask_is_installed(config: Config) -> None:
    if config.execution.dask and not (find_spec("prefect_dask") and find_spec("distributed")):
        message = "execution.dask needs an optional extra: install wardlife[dask], or run with --direct"
        raise InputError(Problem(str(config.path), message))


@contextmanager
def flow_session(
    config: Config, progress: Progress, server: ServerProcess | None
) -> Iterator[Callable[["Request"], "Outcome"]]:
    """Yields a function that runs a request as a flow. All the requests of a session share one server."""
    refuse_unless_dask_is_installed(config)
    # The commands report progress and errors themselves. An office's server still gets Prefect's logs.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    with ExitStack() as stack:
        # An office's server keeps a record of every run. A temporary one is started only for work.
        lasting = office_server() is not None
        if started := lasting:
            stack.enter_context(prefect_server(progress, lasting=True))

        def run(request: "Request") -> "Outcome":
            from wardlife.production.releasing import standing

            nonlocal started
            if not started:
                if outcome := standing(request):
                    return outcome
                stack.enter_context(prefect_server(progress, lasting=False, started=server))
                started = True
            from wardlife.orchestration.flow import run_flow

            return run_flow(request, progress, lasting_server=lasting)

        yield run
