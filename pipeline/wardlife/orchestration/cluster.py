"""Run blocks of work, such as the simulations for a batch of areas, on a Dask cluster.

Each block carries its own arrays, so the workers need none of the input files.
"""

import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.metadata import version
from typing import Any

import dask
from distributed import LocalCluster, as_completed
from prefect_dask.client import PrefectDaskClient

from wardlife.config import Config
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.runner import Progress
from wardlife.core.scratch import scratch_folder
from wardlife.orchestration.runner import MapOnCluster, uncached_task
from wardlife.orchestration.worker import Opaque, run_block
from wardlife_kernels.threads import thread_count

WORKER_TIMEOUT_SECONDS = 120
_LOOPBACK = "127.0.0.1"
_IGNORE_CTRL_C = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"
"""A start-up script that makes a Dask worker ignore Ctrl-C. The run closes its workers, which avoids tracebacks."""


@contextmanager
def dask_cluster(config: Config, *, as_tasks: bool) -> Iterator[MapOnCluster]:
    """Yield a function that runs blocks of work on the cluster that `execution.dask` names, connecting on first use.

    With `as_tasks`, each block is a Prefect task, which reports to the flow's server. Without it the workers never
    start Prefect, which suits a temporary server, since only this machine can reach one.
    """
    work = uncached_task(run_block, "work on a block", retries=0) if as_tasks else run_block
    with ExitStack() as stack:
        clients: list[PrefectDaskClient] = []

        def map_blocks(
            function: Callable[[Any], Any], blocks: Sequence[Any], progress: Progress
        ) -> list[Any]:
            if not clients:  # A run with bad input, or with nothing to do, starts no cluster.
                clients.append(stack.enter_context(_dask_client(config)))
            wrapped = [Opaque(partial(function, block)) for block in blocks]
            return _submit_and_gather(clients[0], work, wrapped, progress)

        yield map_blocks


def _submit_and_gather(
    client: Any, work: Callable[..., Any], wrapped: Sequence[Opaque], progress: Progress
) -> list[Any]:
    """Run `work` on each item of `wrapped` on the Dask cluster, reporting progress, and return the results in order."""
    with warnings.catch_warnings():
        # The scheduler is meant to hold each block's data, so that it can give a lost worker's to another.
        warnings.filterwarnings("ignore", "Sending large graph")
        futures = [client.submit(work, each, pure=False) for each in wrapped]
    results = {}
    for future in as_completed(futures, loop=client.loop):
        results[future.key] = future.result().contents
        progress.advance(len(results), len(futures))
    return [results[future.key] for future in futures]


@contextmanager
def _dask_client(config: Config) -> Iterator[PrefectDaskClient]:
    """Yield a client of the configured Dask cluster once it has a worker, first starting the cluster if it is local."""
    address = config.execution.dask
    with ExitStack() as stack:
        cluster = stack.enter_context(_local_cluster()) if address == "local" else address
        try:
            client = stack.enter_context(PrefectDaskClient(cluster, set_as_default=False))
            client.wait_for_workers(1, timeout=WORKER_TIMEOUT_SECONDS)
        except OSError as error:
            raise ConnectionError(f"no Dask worker can be reached at {address} ({error})") from None
        _refuse_other_versions(client, config)
        yield client


@contextmanager
def _local_cluster() -> Iterator[Any]:
    """Start a Dask cluster on this machine, with one worker process for each core.

    It listens only on the loopback address. By default Dask would listen on every network interface.
    """
    with (
        scratch_folder() as scratch,
        dask.config.set(temporary_directory=str(scratch)),
        LocalCluster(
            n_workers=thread_count(),
            threads_per_worker=1,
            processes=True,
            host=_LOOPBACK,
            dashboard_address=f"{_LOOPBACK}:0",
            worker_dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            local_directory=str(scratch),
            preload=[_IGNORE_CTRL_C],
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        yield cluster


def _refuse_other_versions(client: PrefectDaskClient, config: Config) -> None:
    """Raise `InputError` unless every Dask worker has the same version of wardlife as this process.

    Otherwise the manifest would name one version, while the confidence limits came from another.
    """
    ours, theirs = version("wardlife"), client.run(version, "wardlife", on_error="return")
    others = tuple(
        f"{worker}: {found if isinstance(found, str) else 'not installed'}"
        for worker, found in theirs.items()
        if found != ours
    )
    if others:
        message = f"execution.dask: every worker needs wardlife {ours}"
        raise InputError(
            Problem(str(config.path), message, len(others), others, "worker", Code.INVALID_SETTING)
        )
