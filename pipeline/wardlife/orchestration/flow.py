"""A release as a Prefect flow, started from the command line or by a schedule."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from prefect import Flow, State, get_run_logger
from prefect.artifacts import create_markdown_artifact
from prefect.exceptions import FailedRun
from prefect.runtime import flow_run
from prefect.states import Failed

from wardlife.config import Config, load_config
from wardlife.core.errors import InputError
from wardlife.core.runner import Progress
from wardlife.core.text import TextBlock
from wardlife.orchestration.failures import in_outline, leave_in_full
from wardlife.orchestration.lost_runs import record_run
from wardlife.orchestration.markdown import markdown
from wardlife.orchestration.runner import Attempt, Discreetly, PrefectRunner, Spread
from wardlife.production.releasing import Outcome, Request, produce
from wardlife.production.series import latest_full_year
from wardlife.production.summary import summarise
from wardlife.publish.files import CHECKS_PAGE

FLOW = "wardlife"
_IN_FULL = "The full message may quote counts, so it is only in"


def _is_news(record: logging.LogRecord) -> bool:
    """Prefect logs a scheduled run's bad input twice: as its state, then as a traceback through Prefect itself."""
    return not (record.exc_info and isinstance(record.exc_info[1], FailedRun))


logging.getLogger("prefect.flow_runs").addFilter(_is_news)


def _flow(function: Callable[..., State | None]) -> Flow[..., Any]:
    return Flow(function, name=FLOW, retries=0, persist_result=False)


@_flow
def scheduled_release(config: str, out: str, year: int | None = None, reason: str = "") -> State | None:
    """Make a release, unless the one that stands has the same inputs. With no year, take the latest with full data."""
    record_run(flow_run.id)
    try:
        settings = load_config(config)
    except InputError as error:
        return Failed(message=str(error))  # A configuration holds no counts.

    def work() -> Outcome:
        chosen = year or PrefectRunner(discreetly=_if_protected(settings, in_outline)).stage(
            "find the latest year", partial(latest_full_year, settings), retry=True
        )
        return _produce(Request(settings, chosen, Path(out), reason), Progress(), lasting_server=True)

    def left_in_a_file(error: Exception) -> str:
        return f"{in_outline(error)} {_IN_FULL} {leave_in_full(error, Path(out), flow_run.id)}"

    return Attempt(work, _if_protected(settings, left_in_a_file)).run()


def run_flow(request: Request, progress: Progress, *, lasting_server: bool) -> Outcome:
    attempt = Attempt(
        partial(_produce, request, progress, lasting_server=lasting_server),
        _if_protected(request.config, lambda error: f"{in_outline(error)} {_IN_FULL} the command's output."),
    )

    @_flow
    def release(config: str, out: str, year: int, reason: str) -> State | None:
        """Make a release, unless the one that stands has the same inputs."""
        if lasting_server:
            record_run(flow_run.id)
        return attempt.run()

    for_the_record = str(request.config.path), str(request.root.absolute()), request.year, request.reason
    return attempt.result(release(*for_the_record, return_state=True))


def _produce(request: Request, progress: Progress, *, lasting_server: bool) -> Outcome:
    with _spreading(request.config, lasting_server) as spread:
        outcome = produce(request, PrefectRunner(progress, spread, _if_protected(request.config, in_outline)))
    get_run_logger().info(
        "%s %s", "Added" if outcome.added else "Nothing has changed since", outcome.release.path
    )
    summary = markdown(_for_the_server(outcome, request.config))
    create_markdown_artifact(
        summary, key=f"wardlife-{request.year}", description=f"Release {outcome.release.name}"
    )
    return outcome


def _if_protected(config: Config, discreetly: Discreetly) -> Discreetly | None:
    return discreetly if config.publish.smallest_count else None


def _for_the_server(outcome: Outcome, config: Config) -> list[TextBlock]:
    """More people may see the server than may see the deaths. With counts protected, it gets only what is public."""
    if not config.publish.smallest_count:
        return summarise(outcome, examples=0)
    release = outcome.release
    lines = [f"It {'was added' if outcome.added else 'stands'}, in {release.path}", *release.manifest.notes]
    if names := dict.fromkeys(each.doubt.label for each in outcome.warnings if not each.accepted):
        lines.append(f"Warnings: {', '.join(names)}. The evidence is in {CHECKS_PAGE}.")
    return [TextBlock(f"Release {release.name}", lines)]


def _spreading(config: Config, lasting_server: bool) -> AbstractContextManager[Spread | None]:
    if config.execution.dask is None:
        return nullcontext()
    from wardlife.orchestration.cluster import dask_cluster

    # A worker's task would send its own errors to the server.
    return dask_cluster(config, as_tasks=lasting_server and not config.publish.smallest_count)
