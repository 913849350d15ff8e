"""Make a deployment's runs for as long as it takes. Prefect's own loop gives up on a server that is away."""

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

from wardlife.orchestration.flow import FLOW
from wardlife.orchestration.lost_runs import end_lost_runs, end_unrecorded_runs
from wardlife.orchestration.server import answering, office_server, password_kept_apart


class _Runner(Runner):
    """Prefect's takes SIGTERM for itself, to cancel the run, and neither hands it back nor says that it came."""

    terminated = False

    def handle_sigterm(self, *arguments: Any, **options: Any) -> None:
        self.terminated = True
        super().handle_sigterm(*arguments, **options)


class Service:
    def __init__(self, deployment: RunnerDeployment) -> None:
        self.name = f"{FLOW}/{deployment.name}"
        self._deployment = deployment
        self._id: UUID | None = None
        self._runner = _Runner(limit=1, pause_on_shutdown=False)

    def run(self, *, on_serving: Callable[[str], None], on_waiting: Callable[[str], None]) -> None:
        """Make the runs one at a time until stopped, which pauses the schedule.

        `on_serving` is given the server's address whenever it is found, and `on_waiting` each new reason why not.
        """
        with password_kept_apart():
            try:
                self._keep_serving(on_serving, on_waiting)
            finally:
                if self._id:
                    with suppress(Exception), answering(seconds=5) as client:
                        client.pause_deployment(self._id)
                        end_lost_runs(client)
                        end_unrecorded_runs(client, self._id)

    def _keep_serving(self, on_serving: Callable[[str], None], on_waiting: Callable[[str], None]) -> None:
        serving, fault = False, ""
        while True:
            try:
                with answering() as client:
                    if not serving:
                        self._register(client)
                        serving, fault = True, ""
                        on_serving(str(office_server()))
                    self._make_what_is_due(client)
            except ConnectionError as error:
                if str(error) != fault:
                    on_waiting(str(error))
                serving, fault = False, str(error)
            time.sleep(get_current_settings().runner.poll_frequency)

    def _register(self, client: SyncPrefectClient) -> None:
        """Again only if the server has come back without it, so that a schedule paused by hand stays paused."""
        if self._id:
            try:
                client.read_deployment(self._id)
            except ObjectNotFound:
                self._id = None
        self._id = self._id or UUID(str(self._runner.add_deployment(self._deployment)))
        end_unrecorded_runs(client, self._id)

    def _make_what_is_due(self, client: SyncPrefectClient) -> None:
        assert self._id
        end_lost_runs(client)
        if not client.get_scheduled_flow_runs_for_deployments([self._id], datetime.now(UTC)):
            return
        ours = signal.getsignal(signal.SIGTERM)
        try:
            asyncio.run(self._runner.start(run_once=True))
        finally:
            signal.signal(signal.SIGTERM, ours)
            if self._runner.terminated:
                signal.raise_signal(signal.SIGTERM)
        end_unrecorded_runs(client, self._id)
