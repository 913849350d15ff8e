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

from wardlife.config import Config, load_config
from wardlife.core.runner import Progress
from wardlife.orchestration.markdown import markdown
from wardlife.orchestration.runner import Attempt, PrefectRunner, Spread
from wardlife.production.releasing import Outcome, Request, produce
from wardlife.production.series import latest_full_year
from wardlife.production.summary import summarise

FLOW = "wardlife"


def _is_news(record: logging.LogRecord) -> bool:
    """Prefect logs a scheduled run's bad input twice: as its state, then as a traceback through Prefect itself."""
    return not (record.exc_info and isinstance(record.exc_info[1], FailedRun))


logging.getLogger("prefect.flow_runs").addFilter(_is_news)


def _flow(function: Callable[..., State | None]) -> Flow[..., Any]:
    return Flow(function, name=FLOW, retries=0, persist_result=False)


@_flow
def scheduled_release(config: str, out: str, year: int | None = None, reason: str = "") -> State | None:
    """Make a release, unless the one that stands has the same inputs. With no year, take the latest with full data."""

    def work() -> Outcome:
        settings = load_config(config)
        chosen = year or PrefectRunner().stage(
            "find the latest year", partial(latest_full_year, settings), retry=True
        )
        return _produce(Request(settings, chosen, Path(out), reason), Progress(), lasting_server=True)

    return Attempt(work).run()


def run_flow(request: Request, progress: Progress, *, lasting_server: bool) -> Outcome:
    attempt = Attempt(partial(_produce, request, progress, lasting_server=lasting_server))

    @_flow
    def release(config: str, out: str, year: int, reason: str) -> State | None:
        """Make a release, unless the one that stands has the same inputs."""
        return attempt.run()

    for_the_record = str(request.config.path), str(request.root.absolute()), request.year, request.reason
    return attempt.result(release(*for_the_record, return_state=True))


def _produce(request: Request, progress: Progress, *, lasting_server: bool) -> Outcome:
    with _spreading(request.config, lasting_server) as spread:
        outcome = produce(request, PrefectRunner(progress, spread))
    get_run_logger().info(
        "%s %s", "Added" if outcome.added else "Nothing has changed since", outcome.release.path
    )
    # More people may see the server than may see the deaths, so its warnings name no places.
    summary = markdown(summarise(outcome, examples=0))
    create_markdown_artifact(
        summary, key=f"wardlife-{request.year}", description=f"Release {outcome.release.name}"
    )
    return outcome


def _spreading(config: Config, lasting_server: bool) -> AbstractContextManager[Spread | None]:
    if config.execution.dask is None:
        return nullcontext()
    from wardlife.orchestration.cluster import dask_cluster

    return dask_cluster(config, as_tasks=lasting_server)
