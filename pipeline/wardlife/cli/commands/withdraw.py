"""The `wardlife withdraw` command, which marks a release as withdrawn."""

from pathlib import Path

from wardlife.cli.terminal import say
from wardlife.core.shell import login_name


def withdraw(release: Path, /, *, reason: str, by: str | None = None) -> None:
    """Mark a release as withdrawn, for good. Its files stay as they are, but it cannot be exported or approved.

    If it was current, the year has no current release until another is made or approved.

    Parameters
    ----------
    release
        A folder such as output/2001/r001.
    reason
        Why it is withdrawn. The reason goes in approvals.jsonl, beside the year's releases.
    by
        Who withdraws it. The default is your login name.
    """
    from wardlife.production import approval
    from wardlife.production.series import outdated_series
    from wardlife.release.opening import open_release

    opened = open_release(release)
    decision = approval.withdraw(opened, login_name() if by is None else by, reason)
    history = decision.after
    say(f"Release {opened.name} {'was already' if decision.is_repeat else 'is'} {decision.entry}.")
    if opened.manifest.release in history.publications:
        say("Take down any copy that was exported.")
    else:
        say("It was never approved, so no revision will be measured against it.")
    year = opened.manifest.year
    say(
        f"The current release is {year}/{history.current}."
        if history.current
        else f"{year} has no current release."
    )
    for sentence in outdated_series(history.folder.parent):
        say(sentence, "yellow")
