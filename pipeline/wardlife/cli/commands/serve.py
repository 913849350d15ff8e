"""The `wardlife serve` command, which makes releases on a schedule."""

import sys
from pathlib import Path

from wardlife.cli.arguments import YearOption
from wardlife.cli.terminal import say
from wardlife.core.shell import shell_quoted


def serve(
    config: Path,
    /,
    *,
    cron: str,
    year: YearOption | None = None,
    out: Path = Path("output"),
    timezone: str = "UTC",
    name: str | None = None,
) -> None:
    """Register a schedule on the office's Prefect server, and make releases on that schedule until stopped.

    The server is the one that PREFECT_API_URL or the active Prefect profile names. If the server is down, this
    command waits for it.

    Parameters
    ----------
    config
        The configuration file. Each run reads it afresh.
    cron
        When to run, as in "0 6 * * 1" for Mondays at 06:00.
    year
        The middle year of the period. By default each run finds the latest that has full data.
    out
        Releases go in OUT/YEAR/r001, r002 and so on.
    timezone
        The time zone of the schedule, as in Europe/London.
    name
        The deployment's name. The default is made of the configuration's folder and name, and the year if given.
    """
    from wardlife.config import load_config

    settings = load_config(config)
    from wardlife.orchestration.schedule import plan_service

    service = plan_service(settings, out, year, cron=cron, timezone=timezone, name=name)

    def serving(server: str) -> None:
        say(f"Serving {service.name} on {server}, at {cron!r} ({timezone}). Ctrl-C stops it.")
        say(f"To run it now: prefect deployment run {shell_quoted(service.name)}")

    try:
        service.run(on_serving=serving, on_waiting=lambda why: say(f"Waiting: {why}", stderr=True))
    except (KeyboardInterrupt, SystemExit):
        sys.exit(0)  # Being stopped is how a service ends, so it is not a failure.
