"""The loop behind `wardlife serve`, which registers a deployment and starts its runs as they fall due.

Prefect's own loop gives up when its server is down. This one waits for the server to come back.
"""

import asyncio
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.settings import get_current_settings

from wardlife.core.stopping import raise_if_stopped, stoppable
from wardlife.orchestration.flow import FLOW_NAME
from wardlife.orchestration.lost_runs import end_lost_runs, end_unrecorded_runs
from wardlife.orchestration.server import configured_server_url, connected_client, password_moved_out_of_url


class OrderlyRunner(Runner):
    """Prefect's runner, changed to treat SIGTERM as asyncio treats Ctrl-C: by cancelling the main task.

    Prefect's own handler exits wherever the signal lands. Inside a task, that ends in pages of tracebacks.
    """

    main_task: asyncio.Task[Any] | None = None

    async def run_those_due(self) -> None:
        """Start the runs that are due, and wait for them to end."""
        self.main_task = asyncio.current_task()
        await self.start(run_once=True)

    def handle_sigterm(self, *args: Any, **kwargs: Any) -> None:
        """Ask the event loop to cancel `run_those_due`, which then ends its run and raises `CancelledError`."""
        if self.main_task and not self.main_task.done():
            self.main_task.get_loop().call_soon_threadsafe(self.main_task.cancel)


class ScheduleService:
    """A long-running service that registers one Prefect deployment and starts its scheduled runs."""

    def __init__(self, deployment: RunnerDeployment) -> None:
        self.name = f"{FLOW_NAME}/{deployment.name}"
        self._deployment = deployment
        self._id: UUID | None = None
        self._runner = OrderlyRunner(limit=1, pause_on_shutdown=False)

    def run(self, *, on_serving: Callable[[str], None], on_waiting: Callable[[str], None]) -> None:
        """Start the scheduled runs one at a time until the process is stopped, and then pause the schedule.

        `on_serving` is called with the server's address whenever contact is made or regained. `on_waiting` is called
        with each new reason why the server cannot be reached.
        """
        with password_moved_out_of_url():
            try:
                self._poll_server(on_serving, on_waiting)
            finally:
                if self._id:
                    with suppress(Exception), connected_client(seconds=5) as client:
                        client.pause_deployment(self._id)
                        end_lost_runs(client)
                        end_unrecorded_runs(client, self._id)

    def _poll_server(self, on_serving: Callable[[str], None], on_waiting: Callable[[str], None]) -> None:
        """Ask the server for due runs at regular intervals, for ever, and carry on through any loss of contact."""
        serving, fault = False, ""
        while True:
            try:
                with stoppable(), connected_client() as client:
                    if not serving:
                        self._register(client)
                        serving, fault = True, ""
                        on_serving(str(configured_server_url()))
                    self._start_due_runs(client)
            except ConnectionError as error:
                if str(error) != fault:
                    on_waiting(str(error))
                serving, fault = False, str(error)
            time.sleep(get_current_settings().runner.poll_frequency)

    def _register(self, client: SyncPrefectClient) -> None:
        """Register the deployment unless the server still has it, so that a schedule paused by hand stays paused."""
        if self._id:
            try:
                client.read_deployment(self._id)
            except ObjectNotFound:
                self._id = None
        self._id = self._id or UUID(str(self._runner.add_deployment(self._deployment)))
        end_unrecorded_runs(client, self._id)

    def _start_due_runs(self, client: SyncPrefectClient) -> None:
        """Start the runs that are due, each in a process of its own, and wait for them to end."""
        assert self._id
        end_lost_runs(client)
        if not client.get_scheduled_flow_runs_for_deployments([self._id], datetime.now(UTC)):
            return
        # Prefect's runner takes over SIGTERM, to cancel its run. It neither exits nor restores our handler.
        handler = signal.getsignal(signal.SIGTERM)
        try:
            asyncio.run(self._runner.run_those_due())
        finally:
            signal.signal(signal.SIGTERM, handler)
            raise_if_stopped()
        end_unrecorded_runs(client, self._id)
