"""Blocks of units on Dask. A block carries its own arrays, so the workers need none of the input files."""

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
from wardlife.core.errors import InputError, Problem
from wardlife.core.runner import Progress
from wardlife.core.scratch import scratch_folder
from wardlife.orchestration.runner import Spread, plain_task
from wardlife.orchestration.worker import Opaque, work_on
from wardlife_kernels.threads import thread_count

WAITING_SECONDS = 120
_LOOPBACK = "127.0.0.1"
_IGNORE_CTRL_C = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"
"""The run closes its workers in good order. Left to answer Ctrl-C themselves, each prints a traceback."""


@contextmanager
def dask_cluster(config: Config, *, as_tasks: bool) -> Iterator[Spread]:
    """With `as_tasks` each block is a Prefect task, which reports to the flow's server.

    Without, the workers never start Prefect. That suits a temporary server, which only this machine can reach.
    """
    work = plain_task(work_on, "work on a block", retries=0) if as_tasks else work_on
    with ExitStack() as stack:
        clients: list[PrefectDaskClient] = []

        def spread(function: Callable[[Any], Any], blocks: Sequence[Any], progress: Progress) -> list[Any]:
            if not clients:  # A run with bad input, or with nothing to do, starts no cluster.
                clients.append(stack.enter_context(_connected(config)))
            return _gather(clients[0], work, [Opaque(partial(function, block)) for block in blocks], progress)

        yield spread


def _gather(
    client: Any, work: Callable[..., Any], wrapped: Sequence[Opaque], progress: Progress
) -> list[Any]:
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
def _connected(config: Config) -> Iterator[PrefectDaskClient]:
    address = config.execution.dask
    with ExitStack() as stack:
        cluster = stack.enter_context(_local_cluster()) if address == "local" else address
        try:
            client = stack.enter_context(PrefectDaskClient(cluster, set_as_default=False))
            client.wait_for_workers(1, timeout=WAITING_SECONDS)
        except OSError as error:
            raise ConnectionError(f"no Dask worker can be reached at {address} ({error})") from None
        _refuse_other_versions(client, config)
        yield client


@contextmanager
def _local_cluster() -> Iterator[Any]:
    """A process for each core. Left to itself, Dask would listen on every interface."""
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
    """Otherwise the manifest would name one version, and the limits come from another."""
    ours, theirs = version("wardlife"), client.run(version, "wardlife", on_error="return")
    others = tuple(
        f"{worker}: {found if isinstance(found, str) else 'not installed'}"
        for worker, found in theirs.items()
        if found != ours
    )
    if others:
        message = f"execution.dask: every worker needs wardlife {ours}"
        raise InputError(Problem(str(config.path), message, len(others), others, "worker"))
