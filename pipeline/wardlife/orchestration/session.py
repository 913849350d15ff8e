"""Run the flows of one command against one Prefect server.

Prefect is slow to import, so it is imported only after the configuration has been accepted.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING

from wardlife.config import Config
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.runner import Progress
from wardlife.orchestration.server import ServerProcess, configured_server_url, prefect_server, stop_server

if TYPE_CHECKING:
    from wardlife.production.releasing import Outcome, Request


def refuse_unless_dask_is_installed(config: Config) -> None:
    """Raise `InputError` if the configuration asks for Dask but the optional packages for it are missing."""
    if config.execution.dask and not (find_spec("prefect_dask") and find_spec("distributed")):
        fault = "execution.dask needs an optional extra"
        remedy = "Install wardlife[dask], or run with --direct"
        raise InputError(Problem(str(config.path), fault, code=Code.INVALID_SETTING, remedy=remedy))


@contextmanager
def flow_session(
    config: Config, progress: Progress, server: ServerProcess | None
) -> Iterator[Callable[["Request"], "Outcome"]]:
    """Yield a function that makes a requested release in a Prefect flow. All its calls share one server.

    `server` is a temporary server from `start_server_early`, if one was started.
    """
    refuse_unless_dask_is_installed(config)
    # The commands report progress and errors themselves. An office's server still gets Prefect's logs.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    with ExitStack() as stack:
        # An office's server keeps a record of every run. A temporary one is used only if there is work to do.
        lasting = configured_server_url() is not None
        if started := lasting:
            if server:
                stop_server(server)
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
