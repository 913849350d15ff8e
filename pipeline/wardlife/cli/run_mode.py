"""Choose where a command does its work: in a Prefect flow or a direct call, and on this machine or a Dask cluster."""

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
    from wardlife.orchestration.cluster import Cluster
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


@contextmanager
def workers_for(config: "Config | None", *, direct: bool) -> Iterator["Cluster | None"]:
    """Yield the Dask cluster that a configuration names, or None if it names none or `direct` is set."""
    if direct or config is None or config.execution.dask is None:
        yield None
        return
    from wardlife.orchestration.session import refuse_unless_dask_is_installed

    refuse_unless_dask_is_installed(config)
    from wardlife.orchestration.cluster import Cluster

    with Cluster(config) as cluster:
        yield cluster


@contextmanager
def study_runner(config: "Config | None", *, direct: bool, local: type[Runner] = Runner) -> Iterator[Runner]:
    """Yield the runner for a study: one that maps blocks on the configured Dask cluster, or else a `local` one."""
    with workers_for(config, direct=direct) as cluster:
        yield cluster.runner(TerminalProgress()) if cluster else local(TerminalProgress())
