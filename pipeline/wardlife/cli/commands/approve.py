"""The `wardlife approve` command, which records the sign-off of a release."""

from pathlib import Path

from wardlife.cli.terminal import say
from wardlife.core.shell import shell_quoted


def approve(release: Path, /, *, by: str, note: str = "") -> None:
    """Record the sign-off of a release, and make it the year's current release.

    The approval goes in approvals.jsonl, beside the year's releases. It holds only for the release's present contents.

    Parameters
    ----------
    release
        A folder such as output/2001/r001.
    by
        Who approves it.
    note
        Anything to record with the approval. It is not published.
    """
    from wardlife.production import approval
    from wardlife.production.series import outdated_series
    from wardlife.production.summary import unaccepted_warnings
    from wardlife.release.opening import open_release

    opened = open_release(release)
    decision = approval.approve(opened, by, note)
    before, after = decision.before, decision.after
    say(
        f"Release {opened.name} {'was already' if decision.is_repeat else 'is'} {decision.entry}, and is current."
    )
    if before.current not in (None, after.current):
        say(f"It supersedes {before.current}.")
    for sentence in unaccepted_warnings(opened):
        say(sentence, "yellow", stderr=True)
    say(f"To copy its public files: wardlife export {shell_quoted(release)} FOLDER")
    for sentence in outdated_series(after.folder.parent):
        say(sentence)
