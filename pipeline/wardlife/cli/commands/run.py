"""The `wardlife run` command, which makes one year's release."""

import os
from pathlib import Path

from wardlife.cli.arguments import ReasonOption, YearOption


def run(
    config: Path,
    /,
    *,
    year: YearOption,
    out: Path = Path("output"),
    direct: bool = False,
    reason: ReasonOption = "",
    draft: Path | None = None,
) -> None:
    """Make one release: a life expectancy for every area.

    No release is added if the year's latest release was made from the same counts and areas, with the same
    settings and the same version of wardlife. If the configuration has `approval = true`, a new release waits for
    `wardlife approve`.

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
        Why this release is made. The reason is published with the release.
    draft
        Write a preview of the next release to this folder, compared with the last public one. No release is added.
    """
    from wardlife.cli.run_mode import release_maker
    from wardlife.cli.text_display import show

    sure_of_work = bool(draft) or not os.path.lexists(out / str(year))
    with release_maker(config, direct=direct, sure_of_work=sure_of_work) as (settings, produce):
        from wardlife.production.releasing import Request
        from wardlife.production.summary import summarise

        outcome = produce(Request(settings, year, out, reason, draft))
    show(summarise(outcome))
