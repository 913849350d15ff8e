"""`wardlife check`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter, validators

from wardlife.cli.terminal import say
from wardlife.core.errors import Problem


def check(
    config: Path, /, *, year: Annotated[int, Parameter(validator=validators.Number(gte=1000, lte=2999))]
) -> None:
    """Say how each input file is read, and list every problem and warning. Nothing is written.

    Parameters
    ----------
    config
        The configuration file.
    year
        The year at the centre of the window.
    """
    from wardlife.config import load_config
    from wardlife.inputs.findings import Findings
    from wardlife.inputs.reading import examine
    from wardlife.production.preparation import prepare

    settings, found = load_config(config), Findings()
    warnings: tuple[Problem, ...] = ()
    try:
        inputs = prepare(examine(settings, year, found), settings).inputs
        warnings = inputs.warnings
    finally:
        for heading, lines in found.descriptions.items():
            _section(heading.capitalize(), lines)
        _section("Notes for the release", found.notes)
        if not settings.checks.warnings_fatal:
            _section(
                "Warnings, gravest first",
                [str(warning) for warning in warnings or found.warnings],
                "bold yellow",
            )
    say(
        f"The input can be used: {len(inputs.counts.geography.areas):,} areas, {inputs.windows.standard}, "
        f"{len(warnings) or 'no'} warning{'' if len(warnings) == 1 else 's'}.",
        "bold green",
    )


def _section(heading: str, lines: list[str], style: str = "bold") -> None:
    if lines:
        say(heading, style)
        say("".join(f"  {line}\n" for line in "\n".join(lines).split("\n")))
