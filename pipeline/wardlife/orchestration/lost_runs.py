"""Mark flow runs as Crashed on the Prefect server when their processes have been killed.

A killed run cannot tell its server, which would show it as running for ever. So each run holds a lock on a file,
and a later run reports those whose locks are free.
"""

import hashlib
from contextlib import ExitStack, suppress
from pathlib import Path
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
from prefect.exceptions import ObjectNotFound
from prefect.settings import get_current_settings
from prefect.states import Crashed

from wardlife.core.scratch import abandoned_paths, claim_path

LOST_MESSAGE = "The run was killed, or lost its server, before it could say how it ended."
_UNDER_WAY = {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}
_claims_held = ExitStack()


def _records_folder() -> Path:
    """Return the folder that has an empty file for each flow run that this user began on the current server.

    It is in Prefect's home folder, so that it outlasts a reboot.
    """
    settings = get_current_settings()
    return settings.home / "wardlife-runs" / hashlib.sha256(str(settings.api.url).encode()).hexdigest()[:16]


def record_run(run: str) -> None:
    """Create and lock a file that shows that the flow run with this ID has a live process.

    The lock is held until the process ends, since Prefect reports the final state after the flow has returned.
    """
    record = _records_folder() / run
    with suppress(OSError):  # A release matters more than its record.
        record.parent.mkdir(parents=True, exist_ok=True)
        _claims_held.enter_context(claim_path(record))
        record.touch()


def end_lost_runs(client: SyncPrefectClient) -> None:
    """Mark as Crashed each unfinished flow run that `record_run` recorded and whose process has gone."""
    for record in abandoned_paths(_records_folder(), "????????-????-????-????-????????????"):
        _mark_crashed(client, UUID(record.name))
        record.unlink(missing_ok=True)


def end_unrecorded_runs(client: SyncPrefectClient, deployment: UUID) -> None:
    """Mark as Crashed each unfinished flow run of a deployment that was killed before it could call `record_run`.

    Only the deployment's own `wardlife serve` may call this, between runs, since a run that is starting looks the same.
    """
    theirs = FlowRunFilter.model_validate({"deployment_id": {"any_": [deployment]}, "state": _UNDER_WAY})
    for run in client.read_flow_runs(flow_run_filter=theirs):
        if not (_records_folder() / str(run.id)).exists():
            _mark_crashed(client, run.id)


def _mark_crashed(client: SyncPrefectClient, run: UUID) -> None:
    """Mark a flow run and its tasks as Crashed on the server, wherever they are still shown as under way."""
    with suppress(ObjectNotFound):
        state = client.read_flow_run(run).state
        if state and (state.is_pending() or state.is_running() or state.is_cancelling()):
            client.set_flow_run_state(run, Crashed(message=LOST_MESSAGE), force=True)
        tasks = TaskRunFilter.model_validate({"flow_run_id": {"any_": [run]}, "state": _UNDER_WAY})
        if not (state and state.is_completed()):  # The server hears of tasks a moment later than of the flow.
            for task in client.read_task_runs(task_run_filter=tasks):
                client.set_task_run_state(task.id, Crashed(message=LOST_MESSAGE), force=True)
