"""Check the options of `wardlife serve`, and build the Prefect deployment that they describe."""

import re
from importlib.metadata import version
from pathlib import Path

from prefect.client.schemas.schedules import CronSchedule
from prefect.deployments.runner import RunnerDeployment
from prefect.types.entrypoint import EntrypointType
from pydantic import ValidationError

from wardlife.config import Config
from wardlife.core.errors import Code, InputError, Problem
from wardlife.orchestration.flow import scheduled_release
from wardlife.orchestration.server import configured_server_url
from wardlife.orchestration.service import ScheduleService
from wardlife.orchestration.session import refuse_unless_dask_is_installed
from wardlife.release.store import refuse_unusable_folder

_NOT_IN_A_NAME = re.compile(r"[/%&><]")


def plan_service(
    config: Config, root: Path, year: int | None, *, cron: str, timezone: str, name: str | None
) -> ScheduleService:
    """Return a service that will make releases in `root` on a cron schedule. Nothing is registered until it runs.

    With no `year`, each run takes the latest year with full data. `name` is the deployment's name. Raises
    `InputError` if an option cannot be used, or if no Prefect server is configured.
    """
    refuse_unless_dask_is_installed(config)
    refuse_unusable_folder(root)
    schedule = _cron_schedule(cron, timezone)
    if name is not None and (_NOT_IN_A_NAME.search(name) or not name.strip()):
        fault = f"{name!r} is blank, or holds one of / % & > <"
        raise InputError(Problem("--name", fault, code=Code.INVALID_SETTING))
    if configured_server_url() is None:
        fault = "is not set, and a schedule needs a lasting server"
        remedy = "Start one with `prefect server start`, then set PREFECT_API_URL=http://127.0.0.1:4200/api"
        raise InputError(Problem("PREFECT_API_URL", fault, code=Code.INVALID_SETTING, remedy=remedy))
    deployment = RunnerDeployment.from_flow(
        scheduled_release,
        name=name or _default_name(config.path, year),
        schedules=[schedule],
        paused=False,
        parameters={"config": str(config.path), "out": str(root.absolute()), "year": year},
        version=version("wardlife"),
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    return ScheduleService(deployment)


def _default_name(config: Path, year: int | None) -> str:
    """Name a deployment after the configuration's folder and file, and the year if one is given.

    The folder is included because a deployment replaces any of the same name, and many files are called `wards.toml`.
    """
    parts = (config.parent.resolve().name, config.stem, year)
    return _NOT_IN_A_NAME.sub("-", "-".join(str(part) for part in parts if part))


def _cron_schedule(cron: str, timezone: str) -> CronSchedule:
    """Return a Prefect schedule, or raise `InputError` for a cron expression or time zone that is not valid."""
    try:
        return CronSchedule(cron=cron, timezone=timezone)
    except ValidationError as error:
        faults = {
            "cron": f"{cron!r} is not a cron expression, such as '0 6 * * 1' for Mondays at 06:00",
            "timezone": f"{timezone!r} is not a time zone, such as Europe/London",
        }
        options = [str(each["loc"][0]) for each in error.errors()]
        problems = [Problem(f"--{option}", faults[option], code=Code.INVALID_SETTING) for option in options]
        raise InputError(*problems) from None
