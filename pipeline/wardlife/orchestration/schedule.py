"""A deployment on the office's Prefect server."""

import re
from importlib.metadata import version
from pathlib import Path

from prefect.client.schemas.schedules import CronSchedule
from prefect.deployments.runner import RunnerDeployment
from prefect.types.entrypoint import EntrypointType
from pydantic import ValidationError

from wardlife.config import Config
from wardlife.core.errors import InputError, Problem
from wardlife.orchestration.flow import scheduled_release
from wardlife.orchestration.server import office_server
from wardlife.orchestration.service import Service
from wardlife.orchestration.session import refuse_unless_dask_is_installed
from wardlife.release.store import refuse_unless_usable

_NOT_IN_A_NAME = re.compile(r"[/%&><]")


def plan_service(
    config: Config, root: Path, year: int | None, *, cron: str, timezone: str, name: str | None
) -> Service:
    """Raises `InputError` for whatever is wrong with the request, before anything is registered."""
    refuse_unless_dask_is_installed(config)
    refuse_unless_usable(root)
    schedule = _schedule(cron, timezone)
    if name is not None and (_NOT_IN_A_NAME.search(name) or not name.strip()):
        raise InputError(Problem("--name", f"{name!r} is blank, or holds one of / % & > <"))
    if office_server() is None:
        message = (
            "is not set, and a schedule needs a lasting server. Start one with `prefect server start`, "
            "then set PREFECT_API_URL=http://127.0.0.1:4200/api"
        )
        raise InputError(Problem("PREFECT_API_URL", message))
    deployment = RunnerDeployment.from_flow(
        scheduled_release,
        name=name or _default_name(config.path, year),
        schedules=[schedule],
        paused=False,
        parameters={"config": str(config.path), "out": str(root.absolute()), "year": year},
        version=version("wardlife"),
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    return Service(deployment)


def _default_name(config: Path, year: int | None) -> str:
    """A deployment replaces one of the same name, and many a configuration is called `wards.toml`."""
    parts = (config.parent.resolve().name, config.stem, year)
    return _NOT_IN_A_NAME.sub("-", "-".join(str(part) for part in parts if part))


def _schedule(cron: str, timezone: str) -> CronSchedule:
    try:
        return CronSchedule(cron=cron, timezone=timezone)
    except ValidationError as error:
        problems = {
            "cron": Problem(
                "--cron", f"{cron!r} is not a cron expression, such as '0 6 * * 1' for Mondays at 06:00"
            ),
            "timezone": Problem("--timezone", f"{timezone!r} is not a time zone, such as Europe/London"),
        }
        raise InputError(*(problems[str(fault["loc"][0])] for fault in error.errors())) from None
