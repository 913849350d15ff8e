"""The Prefect flows that make a release: one for the command line, and one for a schedule.

Deployments store the path of this module and the name `scheduled_release`, so neither may change.
"""

import logging
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from prefect import Flow, State, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.exceptions import CancelledRun, FailedRun, TerminationSignal
from prefect.runtime import flow_run
from prefect.states import Failed

from wardlife.config import Config, load_config
from wardlife.core.errors import InputError
from wardlife.core.runner import Progress
from wardlife.core.stopping import RunCancelled, raise_if_stopped, stoppable
from wardlife.core.text import TextBlock
from wardlife.orchestration.cancellation import finish_cancellation, watching_for_cancellation
from wardlife.orchestration.failures import redact_error, save_full_error
from wardlife.orchestration.lost_runs import record_run
from wardlife.orchestration.markdown import to_markdown
from wardlife.orchestration.runner import MapOnCluster, PrefectRunner, PrivateCall, RedactError
from wardlife.production.releasing import Outcome, Request, produce
from wardlife.production.series import latest_full_year
from wardlife.production.summary import describe_state, summarise
from wardlife.publish.files import CHECKS_PAGE
from wardlife.release.history import State as ReleaseState

FLOW_NAME = "wardlife"
_IN_FULL = "The full message may quote counts, so it is only in"


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """Return whether to keep a record in Prefect's log of flow runs.

    Only one kind is dropped: the traceback that Prefect logs when a scheduled run ends as Failed or Cancelled, which
    repeats what the run's state already says.
    """
    return not (record.exc_info and isinstance(record.exc_info[1], FailedRun | CancelledRun))


logging.getLogger("prefect.flow_runs").addFilter(_is_worth_logging)


def _flow(function: Callable[..., State | None]) -> Flow[..., Any]:
    """Wrap a function as a Prefect flow that is never retried and stores no result."""
    return Flow(function, name=FLOW_NAME, retries=0, persist_result=False)


@_flow
def scheduled_release(config: str, out: str, year: int | None = None, reason: str = "") -> State | None:
    """Make a release, unless the year's latest release was made from the same inputs.

    With no `year`, use the latest year that has full data.
    """
    record_run(flow_run.id)
    try:
        settings = load_config(config)
    except InputError as error:
        return Failed(message=str(error))  # A configuration holds no counts.

    @stoppable()
    def work() -> Outcome:
        chosen = year or PrefectRunner(redact=_if_protected(settings, redact_error)).stage(
            "find the latest year", partial(latest_full_year, settings), retry=True
        )
        return _produce(Request(settings, chosen, Path(out), reason), Progress(), lasting_server=True)

    def redact_and_save(error: Exception) -> str:
        return f"{redact_error(error)} {_IN_FULL} {save_full_error(error, Path(out), flow_run.id)}"

    try:
        return PrivateCall(work, _if_protected(settings, redact_and_save)).run()
    except SystemExit:
        # Prefect cancels a scheduled run with SIGTERM, and records a crash unless its own exception comes back.
        raise TerminationSignal(signal.SIGTERM) from None


def run_flow(request: Request, progress: Progress, *, lasting_server: bool) -> Outcome:
    """Make the requested release in a Prefect flow in this process, and return the outcome or raise the error.

    `lasting_server` is True for the user's own Prefect server, and False for a temporary one.
    """
    call = PrivateCall(
        partial(_produce, request, progress, lasting_server=lasting_server),
        _if_protected(
            request.config, lambda error: f"{redact_error(error)} {_IN_FULL} the command's output."
        ),
    )

    @_flow
    def release(config: str, out: str, year: int, reason: str) -> State | None:
        """Make a release, unless the year's latest release was made from the same inputs."""
        if lasting_server:
            record_run(flow_run.id)
        return call.run()

    # The flow does not use its parameters. They are there for the server to record.
    parameters = str(request.config.path), str(request.root.absolute()), request.year, request.reason
    state = release(*parameters, return_state=True)
    if not isinstance(call.error, RunCancelled):
        finish_cancellation(state)
    return call.result(state)


def _produce(request: Request, progress: Progress, *, lasting_server: bool) -> Outcome:
    """Make the requested release inside the current flow, and send its summary to the server as an artifact."""
    redact = _if_protected(request.config, redact_error)
    with watching_for_cancellation() if lasting_server else nullcontext():
        with _cluster_if_configured(request.config, lasting_server) as map_on_cluster:
            outcome = produce(request, PrefectRunner(progress, map_on_cluster, redact))
        try:
            raise_if_stopped()
        except RunCancelled as late:
            raise RunCancelled(f"{late}, but {outcome.release.path} was already complete") from None
    get_run_logger().info(
        "%s %s", "Added" if outcome.added else "Nothing has changed since", outcome.release.path
    )
    for sentence in _state_for_server(outcome):
        get_run_logger().info("%s", sentence)
    summary = to_markdown(_summary_for_server(outcome, request.config))
    create_markdown_artifact(
        summary, key=f"wardlife-{request.year}", description=f"Release {outcome.release.name}"
    )
    return outcome


def _if_protected(config: Config, redact: RedactError) -> RedactError | None:
    """Return `redact` if the configuration says that small counts of deaths are confidential, and otherwise None."""
    return redact if config.publish.smallest_count else None


def _summary_for_server(outcome: Outcome, config: Config) -> list[TextBlock]:
    """Return the summary of a run that is safe to store on the Prefect server.

    More people may have access to the server than to the death records. So if small counts are configured to be
    confidential, the summary has only what is public.
    """
    if not config.publish.smallest_count:
        return summarise(outcome, examples=0)
    release = outcome.release
    unchanged = "stands" if outcome.state is ReleaseState.CURRENT else "is unchanged"
    lines = [f"It {'was added' if outcome.added else unchanged}, in {release.path}", *release.manifest.notes]
    if names := dict.fromkeys(each.doubt.label for each in outcome.warnings if not each.accepted):
        lines.append(f"Warnings: {', '.join(names)}. The evidence is in {CHECKS_PAGE}.")
    return [TextBlock(f"Release {release.name}", [*lines, *_state_for_server(outcome)])]


def _state_for_server(outcome: Outcome) -> list[str]:
    """Say what is left to do with a release. The reason for a withdrawal is left out, since it may quote counts."""
    if outcome.state is ReleaseState.WITHDRAWN:
        return [f"Release {outcome.release.name} was withdrawn."]
    return list(describe_state(outcome))


@contextmanager
def _cluster_if_configured(config: Config, lasting_server: bool) -> Iterator[MapOnCluster | None]:
    """Yield a function that runs blocks of work on Dask, or None without `execution.dask`."""
    if config.execution.dask is None:
        yield None
        return
    from wardlife.orchestration.cluster import Cluster

    # A Prefect task on a worker would send its errors to the server unredacted.
    as_tasks = lasting_server and not config.publish.smallest_count
    with Cluster(config, as_tasks=as_tasks, kernels_only=True) as cluster:
        yield cluster.map
