"""Run work on a Dask cluster: the simulations for a batch of areas, a year of a back series, or part of a study.

Each piece of work carries its own arrays, so the workers need none of the input files. The scheduler holds a piece
until its result has been fetched, and gives it to another worker if its own is lost.
"""

import logging
import platform
import time
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.metadata import version
from itertools import islice
from typing import Any, NoReturn, Self, TypeVar

import dask
from distributed import Client, Future, KilledWorker, LocalCluster

from wardlife.config import Config
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.runner import Progress, Runner
from wardlife.core.scratch import scratch_folder
from wardlife.core.stopping import raise_if_stopped
from wardlife.orchestration.worker import Opaque, run_block
from wardlife.release.provenance import versions
from wardlife_kernels.threads import thread_count

T = TypeVar("T")
Block = TypeVar("Block")

WORKER_TIMEOUT_SECONDS = 120
_LOOPBACK = "127.0.0.1"
_IGNORE_CTRL_C = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"
"""A start-up script that makes a Dask worker ignore Ctrl-C. The run closes its workers, which avoids tracebacks."""
_POLL_SECONDS, _CHECK_SECONDS = 0.05, 2
_BLOCKS_PER_THREAD = 3
"""How many blocks the scheduler holds at once for each thread of the cluster. The rest wait, to save its memory."""


class Cluster:
    """The Dask cluster that `execution.dask` names, for the length of a `with` block.

    It connects on first use, so a run with bad input, or with nothing to do, starts no cluster. With `as_tasks`, each
    piece of work is a Prefect task, which reports to the flow's server. Without it the workers never start Prefect,
    which suits a temporary server, since only this machine can reach one. With `kernels_only`, the work is only
    compiled loops, so the workers may have other versions of the libraries.
    """

    def __init__(self, config: Config, *, as_tasks: bool = False, kernels_only: bool = False) -> None:
        self._config, self._kernels_only = config, kernels_only
        self._client_class, self._run = Client, run_block
        if as_tasks:
            from prefect_dask.client import PrefectDaskClient

            from wardlife.orchestration.runner import uncached_task

            self._client_class = PrefectDaskClient
            self._run = uncached_task(run_block, "work on a block", retries=0)
        self._stack = ExitStack()
        self._client: Any = None
        self._failure: Exception | None = None
        """Why the cluster cannot be used. Each later use fails at once, without another long wait."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def count(self) -> int:
        """Return the number of worker processes, which is 0 before the first use and if none can be reached."""
        try:
            return len(self._threads()) if self._client else 0
        except ConnectionError:
            return 0

    def send(self, work: Callable[[], T]) -> Callable[[], T]:
        """Start a large piece of work, which may use all the threads of a worker, and return a function that awaits it.

        That function returns the result or raises the error, including any failure to reach the cluster.
        """
        try:
            future = self._submit(work, min(self._threads(), default=1))
        except (ConnectionError, InputError) as error:
            return partial(_raise, error)
        return lambda: self._result(*self._wait([future]))

    def map(self, function: Callable[[Block], T], blocks: Sequence[Block], progress: Progress) -> list[T]:
        """Apply a pure function to each block of work, with a thread for each, and return the results in order."""
        unsent, most = enumerate(blocks), _BLOCKS_PER_THREAD * max(sum(self._threads()), 1)
        running: dict[Future, int] = {}
        results: dict[int, T] = {}
        while len(results) < len(blocks):
            for position, block in islice(unsent, most - len(running)):
                running[self._submit(partial(function, block), threads=1)] = position
            for future in self._wait(running):
                results[running.pop(future)] = self._result(future)
                progress.advance(len(results), len(blocks))
        return [results[position] for position in range(len(blocks))]

    def runner(self, progress: Progress) -> Runner:
        """Return a runner that calls its stages on this machine, without Prefect, and maps blocks on the cluster."""
        return _ClusterRunner(self, progress)

    def _threads(self) -> list[int]:
        """Return the number of threads of each worker, having connected to the cluster if this is its first use."""
        with self._reaching():
            if self._client is None:
                address = self._config.execution.dask
                cluster = self._stack.enter_context(_local_cluster()) if address == "local" else address
                client = self._stack.enter_context(self._client_class(cluster, set_as_default=False))
                client.wait_for_workers(1, timeout=WORKER_TIMEOUT_SECONDS)
                _refuse_other_versions(client, self._config, self._kernels_only)
                self._client = client
            return list(self._client.nthreads().values())

    def _submit(self, work: Callable[[], Any], threads: int) -> Future:
        wrapped = Opaque(work)
        with self._reaching(), warnings.catch_warnings():
            # The scheduler is meant to hold each piece's data, so that it can give a lost worker's to another.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(self._run, wrapped, threads, pure=False)

    def _wait(self, futures: Collection[Future]) -> list[Future]:
        """Wait until some of `futures` have ended, and return those. Give up if the run stops or no worker is left."""
        checked = time.monotonic()
        while not (ended := [future for future in futures if future.done()]):
            time.sleep(_POLL_SECONDS)
            if time.monotonic() > checked + _CHECK_SECONDS:
                raise_if_stopped()
                with self._reaching():
                    self._client.wait_for_workers(1, timeout=WORKER_TIMEOUT_SECONDS)
                checked = time.monotonic()
        return ended

    def _result(self, future: Future) -> Any:
        """Return the result of a piece of work that has ended, or raise its error."""
        try:
            return future.result().unpack()
        except KilledWorker:
            raise ChildProcessError(
                "each Dask worker that tried this work died. The workers may have too little memory"
            ) from None
        except CancelledError:
            address = self._config.execution.dask
            raise ConnectionError(
                f"the Dask scheduler at {address} was lost, or cancelled the work"
            ) from None

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        """Wrap a request to the scheduler, so that a failure names the cluster and is remembered."""
        if self._failure is None:
            try:
                yield
                return
            except InputError as error:
                self._failure = error
            except (OSError, RuntimeError) as error:  # A client raises the second if it loses its scheduler.
                address = self._config.execution.dask
                self._failure = ConnectionError(f"no Dask worker can be reached at {address} ({error})")
        raise self._failure from None


class _ClusterRunner(Runner):
    """A `Runner` that maps blocks of work on a Dask cluster."""

    def __init__(self, cluster: Cluster, progress: Progress) -> None:
        super().__init__(progress)
        self._cluster = cluster

    def map(self, function: Callable[[Block], T], blocks: Sequence[Block]) -> list[T]:
        return self._cluster.map(function, blocks, self.progress)


def _raise(error: Exception) -> NoReturn:
    raise error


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


def _refuse_other_versions(client: Client, config: Config, kernels_only: bool) -> None:
    """Raise `InputError` unless every Dask worker has this process's versions of wardlife, Python and the libraries.

    Otherwise the manifest would name one version, while the figures came from another. With `kernels_only`, only
    wardlife is compared.
    """
    for name, ours in {**versions(), "Python": _python_version()}.items():
        if kernels_only and name != "wardlife":
            continue
        asking = _python_version if name == "Python" else partial(version, name)
        others = tuple(
            f"{worker}: {found if isinstance(found, str) else 'not installed'}"
            for worker, found in client.run(asking, on_error="return").items()
            if found != ours
        )
        if others:
            message = f"execution.dask: every worker needs {name} {ours}"
            raise InputError(
                Problem(str(config.path), message, len(others), others, "worker", Code.INVALID_SETTING)
            )


def _python_version() -> str:
    return ".".join(platform.python_version_tuple()[:2])
