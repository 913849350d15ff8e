"""Make a release from Python, without the command line or Prefect."""

from pathlib import Path

from wardlife.api.arguments import argument_error, to_python, warn_caller
from wardlife.config import load_config
from wardlife.core.runner import Runner
from wardlife.core.stopping import stoppable
from wardlife.core.text import is_valid_unicode
from wardlife.core.windows import VALID_YEARS
from wardlife.production.releasing import Request, produce
from wardlife.production.summary import describe_state
from wardlife.release.history import State
from wardlife.release.opening import Release


def run(config: str | Path, year: int, out: str | Path = "output", *, reason: str = "") -> Release:
    """Make a release, as `wardlife run --direct` does, and return it as an opened `Release`.

    If nothing has changed since the year's latest release, no release is made and that one is returned. Warnings
    about the input are given as Python warnings, and so is the news that the release was withdrawn. Under
    `[publish] approval`, the `state` of a new release is `awaiting approval`.

    Args:
        config: The path of the configuration file.
        year: The middle year of the period.
        out: The output folder. Releases go in `out/year/r001`, `r002` and so on.
        reason: Why this release is made. The text is published with the release.

    Raises:
        InputError: The configuration or the input cannot be used. Nothing is written.

    Examples:
        This uses the files that `wardlife demo data/demo` writes.

        >>> import wardlife
        >>> release = wardlife.run("data/demo/wards.toml", 2010, out="output")
        >>> release.name, release.state
        ('2010/r001', 'current')
    """
    if type(year := to_python(year)) is not int or year not in VALID_YEARS:
        raise argument_error("year", f"should be a year such as 2001, not {year!r}")
    if not isinstance(reason, str) or not is_valid_unicode(reason):
        raise argument_error("reason", f"should be text, not {reason!r}")
    with stoppable():
        outcome = produce(Request(load_config(config), year, Path(out), reason), Runner())
    warn_caller(each for each in outcome.warnings if not each.accepted)
    if outcome.state is State.WITHDRAWN:
        warn_caller([" ".join(describe_state(outcome))])
    return outcome.release
