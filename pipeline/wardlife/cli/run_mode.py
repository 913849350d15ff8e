"""Choose between a Prefect flow and a direct call, for the commands that make releases: `run` and `backfill`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from wardlife.cli.terminal import TerminalProgress
from wardlife.core.runner import Runner
from wardlife.core.stopping import stoppable
from wardlife.orchestration.server import start_server_early

if TYPE_CHECKING:
    from wardlife.config import Config
    from wardlife.production.releasing import Outcome, Request


@contextmanager
def release_maker(
    config: Path, *, direct: bool, sure_of_work: bool = False
) -> Iterator[tuple["Config", Callable[["Request"], "Outcome"]]]:
    """Load a configuration file, and yield its settings with a function that makes a requested release.

    The function runs a Prefect flow unless `direct` is set. If Ctrl-C, SIGTERM or a cancellation interrupts it, it
    raises that interruption and never an ordinary error, so a caller that carries on after errors still stops.

    Set `sure_of_work` if it is already known that no existing release can be reused. Any temporary Prefect server is
    then started at once, to save time.
    """
    with start_server_early() if sure_of_work and not direct else nullcontext() as server:
        from wardlife.config import load_config

        settings = load_config(config)
        if direct:
            from wardlife.production.releasing import produce

            yield settings, stoppable()(partial(produce, runner=Runner(TerminalProgress())))
        else:
            from wardlife.orchestration.session import flow_session

            with flow_session(settings, TerminalProgress(), server) as run_flow:
                yield settings, stoppable()(run_flow)
