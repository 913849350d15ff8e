"""What `run` and `backfill` share: the choice between a flow and a direct call."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from wardlife.cli.stopping import clearing_up_when_stopped
from wardlife.cli.terminal import TerminalProgress
from wardlife.core.runner import Runner
from wardlife.orchestration.server import head_start

if TYPE_CHECKING:
    from wardlife.config import Config
    from wardlife.production.releasing import Outcome, Request


@contextmanager
def producer(
    config: Path, *, direct: bool, sure_of_work: bool = False
) -> Iterator[tuple["Config", Callable[["Request"], "Outcome"]]]:
    """The settings, and a function that meets a request."""
    with clearing_up_when_stopped(), head_start() if sure_of_work and not direct else nullcontext() as server:
        from wardlife.config import load_config

        settings = load_config(config)
        if direct:
            from wardlife.production.releasing import produce

            yield settings, partial(produce, runner=Runner(TerminalProgress()))
        else:
            from wardlife.orchestration.session import flow_session

            with flow_session(settings, TerminalProgress(), server) as run_flow:
                yield settings, run_flow
