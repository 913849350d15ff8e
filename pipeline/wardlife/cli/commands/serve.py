"""`wardlife serve`: releases on a schedule."""

from contextlib import suppress
from pathlib import Path

from wardlife.cli.arguments import Year
from wardlife.cli.stopping import clearing_up_when_stopped
from wardlife.cli.terminal import quoted, say


def serve(
    config: Path,
    /,
    *,
    cron: str,
    year: Year | None = None,
    out: Path = Path("output"),
    timezone: str = "UTC",
    name: str | None = None,
) -> None:
    """Register a schedule on the office's Prefect server, and make its runs until stopped.

    The server is the one that PREFECT_API_URL or the active Prefect profile names. While it is away, this waits.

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
        say(f"To run it now: prefect deployment run {quoted(service.name)}")

    # Being stopped is how a service ends, so it is no failure.
    with suppress(KeyboardInterrupt, SystemExit), clearing_up_when_stopped():
        service.run(on_serving=serving, on_waiting=lambda why: say(f"Waiting: {why}", stderr=True))
