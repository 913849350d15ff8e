"""The releases under a folder, in a table."""

from pathlib import Path

from wardlife.core.errors import InputError, Problem
from wardlife.core.text import TextBlock, TextTable
from wardlife.production.series import outdated_series
from wardlife.publish.revision_text import what_differs
from wardlife.release.opening import open_release
from wardlife.release.store import Store


def list_releases(root: Path) -> list[TextBlock]:
    if not root.is_dir():
        raise InputError(Problem(str(root), "is not a folder"))
    stores = [Store(folder) for folder in (root, *sorted(root.glob("[0-9][0-9][0-9][0-9]")))]
    rows = [_row(folder, folder == store.latest()) for store in stores for folder in store.releases()]
    if not rows:
        return [TextBlock(lines=[f"There is no release in {root}"])]
    table = TextTable(("release", "", "made (UTC)", "version", "what differed", "reason"), rows)
    return [TextBlock(table=table), *(TextBlock(lines=[sentence]) for sentence in outdated_series(root))]


def _row(folder: Path, stands: bool) -> tuple[str, ...]:
    name, standing = f"{folder.resolve().parent.name}/{folder.name}", "stands" * stands
    try:
        manifest = open_release(folder).manifest
    except InputError as error:
        return name, standing, "", "", f"cannot be opened: it {error.problems[0].message}", ""
    differed = what_differs(manifest.revision.differences) if manifest.revision else "first release"
    made = manifest.created[:16].replace("T", " ")
    return (
        name,
        standing,
        made,
        manifest.versions.get("wardlife", ""),
        differed + " (simulated)" * manifest.simulated,
        manifest.reason,
    )
