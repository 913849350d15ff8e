"""The `wardlife backfill` command, which makes a release for each of several years and joins them in a time series."""

import traceback
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from wardlife.cli.arguments import ReasonOption, parse_year_range
from wardlife.cli.terminal import TerminalProgress, say
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.stopping import raise_if_stopped
from wardlife.core.text import counted

if TYPE_CHECKING:
    from wardlife.production.series import BackSeries
    from wardlife.release.opening import Release


def backfill(
    config: Path,
    /,
    *,
    years: str,
    out: Path = Path("output"),
    direct: bool = False,
    reason: ReasonOption = "",
) -> int:
    """Make a release for each of a run of years, and join them in one time series.

    A year whose latest release is up to date is not made again, so the same command goes on where it stopped. A
    year that fails is reported and left out, and the others are still made. A year that causes of death, a survey
    or the trend do not reach is made without them, with a note. A series is named for the years that it holds, and is
    never replaced by one that lacks a year that failed, unless it holds a withdrawn release. If an input file changes
    meanwhile, the command stops and writes no series.

    The series holds each year's current release, and its latest revision is written beside it as one table and one
    page. Under `approval`, run the command again once the releases are approved.

    The input is read once. With `dask` under `[execution]`, the cluster's workers calculate several years at a time.

    Parameters
    ----------
    config
        The configuration file.
    years
        The first and the last year, as in 2001-2011.
    out
        Releases go in OUT/YEAR, and the series in OUT.
    direct
        Run without Prefect or Dask.
    reason
        Why these releases are made. It is published with each.
    """
    from wardlife.cli.run_mode import release_maker, workers_for
    from wardlife.core.disk import check_file_locks
    from wardlife.core.runner import Runner
    from wardlife.core.windows import Window
    from wardlife.inputs.findings import format_ranges
    from wardlife.production.early_years import produce_what_is_possible
    from wardlife.production.releasing import Request
    from wardlife.production.series import (
        holds_withdrawn_release,
        outdated_series,
        write_series,
        years_in_series,
    )
    from wardlife.production.shared_input import SharedInput
    from wardlife.production.years_ahead import sending_ahead
    from wardlife.release.history import State
    from wardlife.release.staging import recover
    from wardlife.release.store import refuse_unusable_folder

    span = Window(*parse_year_range(years))
    releases, years_added, failures = [], [], {}
    with (
        release_maker(config, direct=direct) as (settings, produce),
        workers_for(settings, direct=direct) as workers,
    ):
        refuse_unusable_folder(out)
        check_file_locks(out)
        recover(out)
        shared = SharedInput(settings, span.last)
        snapshot = shared.snapshot(settings)
        requests: Iterable[Request] = (
            Request(settings, year, out, reason, shared=shared) for year in span.years
        )
        if workers:
            requests = sending_ahead(requests, workers, Runner(TerminalProgress()))
        for request in requests:
            raise_if_stopped()
            year = request.year
            if not settings.period.window(year).years:
                say(f"{year}: left out by skip_years")
                continue
            changed = []
            try:
                outcome, used = produce_what_is_possible(request, produce)
            except Exception as error:
                raise_if_stopped()  # A library may have turned the stop into this error.
                changed = _changed_files(error)
                failures[year] = _status_and_message(error)
                say(f"{year}: failed", "red")
            else:
                releases.append(outcome.release)
                if outcome.added:
                    years_added.append(year)
                warnings = sum(not each.accepted for each in outcome.warnings)
                aside = (
                    f", with {counted(warnings, 'warning')} in its internal/checks.html" if warnings else ""
                )
                state = "" if outcome.state is State.CURRENT else f" ({outcome.state})"
                say(f"{year}: {outcome.release.path} {'added' if outcome.added else 'stands'}{state}{aside}")
                for note in used.omissions:
                    say(f"      {note}")
                del outcome, request  # Otherwise this year's tables would stay in memory during the next.
            try:
                snapshot.refuse_if_changed()
            except InputError as error:
                changed = [problem.source for problem in error.problems]
            if changed:
                failures.pop(year, None)  # The change explains this year's failure, if it had one.
                _report_failures(failures)
                raise _input_changed(changed, format_ranges(years_added) if years_added else "")
        raise_if_stopped()
        lost = years_in_series(out, span).intersection(failures)
        if lost and not holds_withdrawn_release(out, span):
            lacking = format_ranges(lost)
            say(f"The series in {out} is left as it was, since a new one would lack {lacking}.", "bold")
            for sentence in outdated_series(out):
                say(sentence)
        elif releases or lost:
            _report_series(write_series(releases, out, span, settings))
        _report_unpublished(releases)
    return _report_failures(failures)


def _report_series(series: "BackSeries") -> None:
    """Print where the time series and its revisions are."""
    from wardlife.core.language import listed
    from wardlife.inputs.findings import format_ranges
    from wardlife.production.series_files import REVISIONS, TIME_SERIES, UNAPPROVED

    files = {kind: listed(list(map(str, paths))) for kind, paths in series.files.items()}
    if series.current:
        say(f"The series of {counted(len(series.current), 'year')} is in {files[TIME_SERIES]}", "bold")
    else:
        say("There is no series, since no year has a current release.", "bold")
    if series.revision:
        years = format_ranges(each.year for each in series.revision.revised)
        say(f"Its latest revision, of {years}, is in {files[REVISIONS]}")
    if UNAPPROVED in files:
        say(f"The revisions that await approval, which are not for publication, are in {files[UNAPPROVED]}")
    for note in series.notes:
        say(note, "yellow")


def _report_unpublished(releases: Sequence["Release"]) -> None:
    """Print which of the releases await approval or are withdrawn, and what to do about them."""
    from wardlife.inputs.findings import format_ranges
    from wardlife.release.history import State, approval_command

    states = [(each, each.state) for each in releases]
    if withdrawn := [each.name for each, state in states if state == State.WITHDRAWN]:
        say(
            f"Withdrawn, and so in no series: {', '.join(withdrawn)}. Correct the input or the settings.",
            "yellow",
        )
    if awaiting := [each for each, state in states if state == State.AWAITING_APPROVAL]:
        years = format_ranges(each.manifest.year for each in awaiting)
        say(f"Awaiting approval, and so not yet in the series: {years}. To approve:", "bold")
        for each in awaiting:
            say(f"  {approval_command(each)}")
        say(
            "Then run this backfill again. It brings the series up to date without making the releases again."
        )


def _changed_files(error: Exception) -> list[str]:
    """Return the input files that an error says were changed during a year's run. Empty for any other error."""
    problems = error.problems if isinstance(error, InputError) else ()
    return [problem.source for problem in problems if problem.code == Code.INPUT_CHANGED]


def _input_changed(files: list[str], years_added: str) -> InputError:
    """Build the error that stops a run over several years because the input `files` changed part-way through.

    `years_added` lists the years whose releases were already made, or is empty. The message says that those are kept.
    """
    written = (
        f"Releases were added for {years_added}, and are kept" if years_added else "No release was added"
    )
    fault = f"changed during the run, so backfill stopped and wrote no series. {written}"
    remedy = "Run again once the file is complete, which revises each year that the change affects"
    return InputError(*(Problem(file, fault, code=Code.INPUT_CHANGED, remedy=remedy) for file in files))


def _status_and_message(error: Exception) -> tuple[int, str]:
    """Return the exit status and the message for a year that failed. A bug in wardlife is given with its traceback."""
    message = str(error) if isinstance(error, InputError | OSError) else traceback.format_exc()
    return 2 if isinstance(error, InputError) else 1, message


def _report_failures(failures: dict[int, tuple[int, str]]) -> int:
    """Print why each year failed, grouping years with the same message, and return the command's exit status.

    The status is 0 if no year failed, 2 if every failure was bad input, and otherwise 1.
    """
    years_by_message: dict[str, list[str]] = {}
    for year, (_, message) in failures.items():
        years_by_message.setdefault(message, []).append(str(year))
    for message, years in years_by_message.items():
        say(f"No release for {', '.join(years)}:", "bold red", stderr=True)
        say(message, stderr=True)
    return min((status for status, _ in failures.values()), default=0)
