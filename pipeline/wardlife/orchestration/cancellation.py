"""Notice that a flow run has been cancelled on the user's Prefect server.

Cancelling only changes the run's state on the server. Prefect signals a process only if one of its own workers or
runners started that process, so a run that was started from the command line has to ask.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from uuid import UUID

from prefect import State, settings
from prefect.client.orchestration import get_client
from prefect.runtime import flow_run
from prefect.states import Cancelled

from wardlife.core.stopping import RunCancelled, added_stop_check
from wardlife.orchestration.server import connected_client

CANCELLED = "the flow run was cancelled on the Prefect server"
_TIMEOUT_SECONDS = 5


@contextmanager
def watching_for_cancellation() -> Iterator[None]:
    """Let the current flow run notice, during this `with` block, that it has been cancelled on the Prefect server.

    Each call of `raise_if_stopped`, the pipeline's check for a request to stop, then asks the server. A server that
    does not answer is taken not to have cancelled the run.
    """
    run = UUID(flow_run.id)
    client = get_client({"timeout": _TIMEOUT_SECONDS}, sync_client=True)

    def check() -> None:
        # By default Prefect's client would spend a minute retrying each request to a server that is down.
        with suppress(Exception), settings.temporary_settings({settings.PREFECT_CLIENT_MAX_RETRIES: 1}):
            state = client.read_flow_run(run).state
            if state and (state.is_cancelling() or state.is_cancelled()):
                raise RunCancelled(CANCELLED)

    with client, added_stop_check(check):
        yield


def finish_cancellation(state: State) -> None:
    """Mark a flow run as Cancelled and raise `RunCancelled`, if its last state shows a cancellation.

    This catches a cancellation that arrived just before or after the flow's function ran. Nothing else would move
    the run on from Cancelling.
    """
    if state.is_cancelling() and (run := state.state_details.flow_run_id):
        with connected_client() as client:
            client.set_flow_run_state(run, Cancelled(message=f"Stopped: {CANCELLED}"))
    if state.is_cancelling() or state.is_cancelled():
        raise RunCancelled(CANCELLED)
