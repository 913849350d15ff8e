"""Build the table of releases that `wardlife releases` prints."""

from pathlib import Path

from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.text import TextBlock, TextTable
from wardlife.production.series import outdated_series
from wardlife.publish.revision_text import name_differences
from wardlife.release.opening import open_release
from wardlife.release.store import ReleaseStore


def list_releases(root: Path) -> list[TextBlock]:
    """Return a table of the releases in a folder, followed by a sentence for each time series that is out of date.

    `root` is an output folder, or the folder of one year inside it.
    """
    if not root.is_dir():
        raise InputError(Problem(str(root), "is not a folder", code=Code.MISSING_FILE))
    stores = [ReleaseStore(folder) for folder in (root, *sorted(root.glob("[0-9][0-9][0-9][0-9]")))]
    rows = [
        _describe_release(folder, folder == store.latest()) for store in stores for folder in store.releases()
    ]
    if not rows:
        return [TextBlock(lines=[f"There is no release in {root}"])]
    table = TextTable(("release", "", "made (UTC)", "version", "what differed", "reason"), rows)
    return [TextBlock(table=table), *(TextBlock(lines=[sentence]) for sentence in outdated_series(root))]


def _describe_release(folder: Path, is_latest: bool) -> tuple[str, ...]:
    """Return the table row for one release. If the release cannot be opened, the row says why."""
    name, status = f"{folder.resolve().parent.name}/{folder.name}", "stands" * is_latest
    try:
        manifest = open_release(folder).manifest
    except InputError as error:
        return name, status, "", "", f"cannot be opened: it {error.problems[0].message}", ""
    differed = name_differences(manifest.revision.differences) if manifest.revision else "first release"
    made = manifest.created[:16].replace("T", " ")
    return (
        name,
        status,
        made,
        manifest.versions.get("wardlife", ""),
        differed + " (simulated)" * manifest.simulated,
        manifest.reason,
    )
