"""What `run` and `backfill` share: the choice between a flow and a direct call."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from wardlife.cli.stopping import clearing_up_when_stopped
from wardlife.cli.terminal import TerminalProgress
from wardlife.config import Config
from wardlife.core.runner import Runner

if TYPE_CHECKING:
    from wardlife.production.releasing import Outcome, Request


@contextmanager
def producer(config: Config, *, direct: bool) -> Iterator[Callable[["Request"], "Outcome"]]:
    with clearing_up_when_stopped():
        if direct:
            from wardlife.production.releasing import produce

            yield partial(produce, runner=Runner(TerminalProgress()))
        else:
            from wardlife.orchestration.session import flow_session

            with flow_session(config, TerminalProgress()) as run_flow:
                yield run_flow
