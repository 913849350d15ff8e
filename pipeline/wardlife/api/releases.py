"""A release, made from Python."""

from pathlib import Path

from wardlife.api.arguments import plain, warn
from wardlife.config import load_config
from wardlife.core.errors import InputError, Problem
from wardlife.core.runner import Runner
from wardlife.core.text import is_text
from wardlife.core.windows import CALENDAR
from wardlife.production.releasing import Request, produce
from wardlife.release.opening import Release


def run(config: str | Path, year: int, out: str | Path = "output", *, reason: str = "") -> Release:
    """Make a release, as `wardlife run --direct` does, and return it opened.

    If nothing has changed since the year's latest release, that one is returned. Warnings about the input are
    given as Python warnings.

    Args:
        config: The configuration file.
        year: The middle year of the period.
        out: Releases go in `out/year/r001`, `r002` and so on.
        reason: Why this release is made. It is published with it.

    Raises:
        InputError: The configuration or the input cannot be used. Nothing is written.
    """
    if type(year := plain(year)) is not int or year not in CALENDAR:
        raise InputError(Problem("year", f"should be a year such as 2001, not {year!r}"))
    if not isinstance(reason, str) or not is_text(reason):
        raise InputError(Problem("reason", f"should be text, not {reason!r}"))
    outcome = produce(Request(load_config(config), year, Path(out), reason), Runner())
    warn(each for each in outcome.warnings if not each.accepted)
    return outcome.release
