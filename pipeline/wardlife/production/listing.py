"""Build the table of releases that `wardlife releases` prints."""

from pathlib import Path

from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.text import TextBlock, TextTable
from wardlife.production.series import outdated_series
from wardlife.publish.revision_text import name_differences
from wardlife.release.history import History, State
from wardlife.release.opening import has_internal


def list_releases(root: Path) -> list[TextBlock]:
    """Return a table of the releases in a folder, followed by a sentence for each time series that is out of date.

    `root` is an output folder, or the folder of one year inside it.
    """
    if not root.is_dir():
        raise InputError(Problem(str(root), "is not a folder", code=Code.MISSING_FILE))
    folders = (root, *sorted(root.glob("[0-9][0-9][0-9][0-9]")))
    histories = [History.read(folder) for folder in folders]
    rows = [_describe_release(history, name) for history in histories for name in history.found]
    if not rows:
        return [TextBlock(lines=[f"There is no release in {root}"])]
    table = TextTable(
        ("release", "state", "made (UTC)", "version", "what differed", "reason", "sign-off"), rows
    )
    sentences = [
        f"{history.folder.resolve().name} has no current release."
        for history in histories
        if history.found and not history.current
    ]
    return [
        TextBlock(table=table),
        *(TextBlock(lines=[each]) for each in (*sentences, *outdated_series(root))),
    ]


def _describe_release(history: History, name: str) -> tuple[str, ...]:
    """Return the table row for one release. If the release cannot be opened, the row says why."""
    full_name, state = f"{history.folder.resolve().name}/{name}", history.state(name).value
    try:
        release = history.open(name)
    except InputError as error:
        return full_name, state, "", "", f"cannot be opened: it {error.problems[0].message}", "", ""
    manifest = release.manifest
    differed = name_differences(manifest.revision.differences) if manifest.revision else "first release"
    sign_off = "; ".join(map(str, history.entries(name)))
    if state == State.AWAITING_APPROVAL and not has_internal(release):
        state, sign_off = "public copy", "recorded beside the original"
    elif history.is_overtaken(release):
        sign_off = "cannot be approved: the last public release has changed"
    elif state == State.CURRENT and not sign_off:
        sign_off = "stands without sign-off"
    return (
        full_name,
        state,
        manifest.created[:16].replace("T", " "),
        manifest.versions.get("wardlife", ""),
        differed + " (simulated)" * manifest.simulated,
        manifest.reason,
        sign_off,
    )
