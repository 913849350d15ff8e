"""The `wardlife verify` command, which checks that a release is intact and can be reproduced."""

from collections.abc import Sequence
from pathlib import Path

from wardlife.cli.terminal import TerminalProgress, say
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.text import counted


def verify(release: Path, /, *, recompute: bool = False, config: Path | None = None) -> int:
    """Check every file of a release against its manifest. The exit status is 1 if any differs.

    Parameters
    ----------
    release
        A folder such as output/2001/r001.
    recompute
        Also make the tables again with the release's own settings, and compare them. If the input files have gone or
        changed, the counts under internal/ are used.
    config
        With --recompute, for inputs that have moved: a configuration whose input section gives their new paths.
    """
    from wardlife.config import load_config
    from wardlife.core.runner import Runner
    from wardlife.production import verification
    from wardlife.release.history import State
    from wardlife.release.manifest import DRAFT
    from wardlife.release.opening import expected_files, has_internal, open_release

    if config and not recompute:
        raise InputError(Problem("--config", "is of use only with --recompute", code=Code.INVALID_SETTING))
    opened = open_release(release)
    if damage := verification.find_damage(opened):
        return _report_failure(f"Release {opened.name} is damaged:", damage)
    copy = "" if has_internal(opened) else " This copy has no internal/."
    files = counted(len(expected_files(opened)), "file")
    say(f"Release {opened.name} is intact: {files} match the manifest.{copy}")
    say(f"The manifest's SHA-256 is {opened.manifest_sha256}")
    try:
        if (state := opened.state) not in (State.CURRENT, DRAFT) and has_internal(opened):
            say(f"It is {state}.")
    except InputError as error:
        say(error, "yellow", stderr=True)
    if recompute:
        moved = load_config(config) if config else None
        again = verification.recompute(opened, Runner(TerminalProgress()), moved)
        for note in again.notes:
            say(note)
        if again.differences:
            if again.agreeing:
                say(f"These tables are the same: {', '.join(again.agreeing)}.")
            heading = f"{again.source} do not give the tables of release {opened.name}:"
            if again.other_version:
                heading = (
                    f"This version does not give all the tables of release {opened.name}. Its rules may differ, "
                    f"so only wardlife {again.other_version} can prove these:"
                )
            return _report_failure(heading, again.differences)
        say(f"{again.source} give the same {counted(len(again.agreeing), 'table')} again.")
    return 0


def _report_failure(heading: str, problems: Sequence[Problem]) -> int:
    """Print a heading and the problems to standard error, and return the exit status 1."""
    say(heading, "bold red", stderr=True)
    for problem in problems:
        say(problem, stderr=True)
    return 1
