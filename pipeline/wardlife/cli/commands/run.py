"""`wardlife run`: one release."""

import os
from pathlib import Path

from wardlife.cli.arguments import Reason, Year


def run(
    config: Path,
    /,
    *,
    year: Year,
    out: Path = Path("output"),
    direct: bool = False,
    reason: Reason = "",
    draft: Path | None = None,
) -> None:
    """Make one release: a life expectancy for every area.

    If the counts and areas that it uses, the settings and the version are those of the year's latest
    release, that one stands and none is added.

    Parameters
    ----------
    config
        The configuration file.
    year
        The middle year of the period.
    out
        Releases go in OUT/YEAR/r001, r002 and so on.
    direct
        Run the same stages without Prefect, which starts sooner and gives the same tables.
    reason
        Why this release is made. It is published with it.
    draft
        Make what the next release would be, with its comparison, in this folder. It is no release.
    """
    from wardlife.cli.producing import producer
    from wardlife.cli.showing import show

    sure_of_work = bool(draft) or not os.path.lexists(out / str(year))
    with producer(config, direct=direct, sure_of_work=sure_of_work) as (settings, produce):
        from wardlife.production.releasing import Request
        from wardlife.production.summary import summarise

        outcome = produce(Request(settings, year, out, reason, draft))
    show(summarise(outcome))
