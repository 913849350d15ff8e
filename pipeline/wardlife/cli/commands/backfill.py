"""`wardlife backfill`: a run of years."""

import traceback
from pathlib import Path

from wardlife.cli.arguments import Reason, first_and_last
from wardlife.cli.terminal import say
from wardlife.core.errors import InputError
from wardlife.core.text import counted


def backfill(
    config: Path, /, *, years: str, out: Path = Path("output"), direct: bool = False, reason: Reason = ""
) -> int:
    """Make a release for each of a run of years, and one time series.

    A year whose release stands is not made again, so the same command goes on where it stopped. A year that
    fails is reported and left out, and the others are still made. A series is never replaced by one
    that lacks some of its years.

    Parameters
    ----------
    config
        The configuration file.
    years
        The first and the last, as in 2001-2011.
    out
        Releases go in OUT/YEAR, and the series in OUT.
    direct
        Run without Prefect.
    reason
        Why these releases are made. It is published with each.
    """
    from wardlife.cli.producing import producer
    from wardlife.core.windows import Window
    from wardlife.inputs.findings import runs
    from wardlife.production.releasing import Request
    from wardlife.production.series import outdated_series, write_series, years_in_series

    span = Window(*first_and_last(years))
    releases, failures = [], {}
    with producer(config, direct=direct) as (settings, produce):
        for year in span.years:
            try:
                outcome = produce(Request(settings, year, out, reason))
            except Exception as error:
                failures[year] = _status_and_message(error)
                say(f"{year}: failed", "red")
                continue
            releases.append(outcome.release)
            warnings = sum(not each.accepted for each in outcome.warnings)
            aside = f", with {counted(warnings, 'warning')} in its internal/checks.html" if warnings else ""
            say(f"{year}: {outcome.release.path} {'added' if outcome.added else 'stands'}{aside}")
            del outcome  # Otherwise two years' tables would be in memory at once.
        if lost := years_in_series(out, span).intersection(failures):
            say(f"The series in {out} is left as it was, since a new one would lack {runs(lost)}.", "bold")
            for sentence in outdated_series(out):
                say(sentence)
        elif releases:
            files = write_series(releases, out, span, settings)
            say(
                f"The series of {counted(len(releases), 'year')} is in {' and '.join(map(str, files))}",
                "bold",
            )
    return _report(failures)


def _status_and_message(error: Exception) -> tuple[int, str]:
    """The exit status and the message. A fault of our own keeps its traceback."""
    message = str(error) if isinstance(error, InputError | OSError) else traceback.format_exc()
    return 2 if isinstance(error, InputError) else 1, message


def _report(failures: dict[int, tuple[int, str]]) -> int:
    years_by_message: dict[str, list[str]] = {}
    for year, (_, message) in failures.items():
        years_by_message.setdefault(message, []).append(str(year))
    for message, years in years_by_message.items():
        say(f"No release for {', '.join(years)}:", "bold red", stderr=True)
        say(message, stderr=True)
    return min((status for status, _ in failures.values()), default=0)
