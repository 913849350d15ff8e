"""A run that is killed cannot tell its server, which would show it as running for ever. The next one does."""

import hashlib
from contextlib import ExitStack, suppress
from pathlib import Path
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
from prefect.exceptions import ObjectNotFound
from prefect.settings import get_current_settings
from prefect.states import Crashed

from wardlife.core.scratch import abandoned, claimed

LOST = "The run was killed, or lost its server, before it could say how it ended."
_UNDER_WAY = {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}
_until_the_process_ends = ExitStack()


def _records() -> Path:
    """Holds an empty file for each run that this user began on this server. It outlasts a reboot."""
    settings = get_current_settings()
    return settings.home / "wardlife-runs" / hashlib.sha256(str(settings.api.url).encode()).hexdigest()[:16]


def record_run(run: str) -> None:
    """The claim outlasts the flow's function, since Prefect reports the last state after that has returned."""
    record = _records() / run
    with suppress(OSError):  # A release matters more than its record.
        record.parent.mkdir(parents=True, exist_ok=True)
        _until_the_process_ends.enter_context(claimed(record))
        record.touch()


def end_lost_runs(client: SyncPrefectClient) -> None:
    """Those whose process has gone."""
    for record in abandoned(_records(), "????????-????-????-????-????????????"):
        _end(client, UUID(record.name))
        record.unlink(missing_ok=True)


def end_unrecorded_runs(client: SyncPrefectClient, deployment: UUID) -> None:
    """For the deployment's `serve`, between runs. One that is killed as it starts has no record yet."""
    theirs = FlowRunFilter.model_validate({"deployment_id": {"any_": [deployment]}, "state": _UNDER_WAY})
    for run in client.read_flow_runs(flow_run_filter=theirs):
        if not (_records() / str(run.id)).exists():
            _end(client, run.id)


def _end(client: SyncPrefectClient, run: UUID) -> None:
    with suppress(ObjectNotFound):
        state = client.read_flow_run(run).state
        if state and (state.is_pending() or state.is_running() or state.is_cancelling()):
            client.set_flow_run_state(run, Crashed(message=LOST), force=True)
        tasks = TaskRunFilter.model_validate({"flow_run_id": {"any_": [run]}, "state": _UNDER_WAY})
        if not (state and state.is_completed()):  # The server hears of tasks a moment later than of the flow.
            for task in client.read_task_runs(task_run_filter=tasks):
                client.set_task_run_state(task.id, Crashed(message=LOST), force=True)
