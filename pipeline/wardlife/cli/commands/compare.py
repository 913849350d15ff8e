"""`wardlife compare`: what a revision changed."""

from pathlib import Path

MOVERS_SHOWN = 5


def compare(old: Path, new: Path, /, *, out: Path | None = None) -> None:
    """Say what changed between two releases, and why.

    Parameters
    ----------
    old
        The earlier release, such as output/2001/r001.
    new
        The later release.
    out
        The folder for the table and the page. The default is such as output/compare-2001-r001-r002.
    """
    from wardlife.cli.passages import show
    from wardlife.passages import Passage
    from wardlife.release.opening import open_release
    from wardlife.revision import account, files
    from wardlife.revision.comparison import compare_releases

    before, after = open_release(old), open_release(new)
    comparison = compare_releases(before, after)
    names = f"{before.name}/{after.name.removeprefix(f'{before.manifest.year}/')}"
    folder = out or Path("output", f"compare-{names.replace('/', '-')}")
    files.write_comparison(comparison, folder)

    movers = account.largest_movers(comparison, MOVERS_SHOWN)
    written = [f"{files.PAGE} to read, and {files.CSV} or .parquet for every row"]
    if comparison.by_age:
        written.append(
            f"{comparison.by_age.spec.name}.parquet for the split by age, which is not for publication"
        )
    show(
        [
            Passage(f"From {comparison.old} to {comparison.new}"),
            *account.overview(comparison, account.NAMES_SHOWN),
            *([] if movers.empty else [Passage("Largest movers", grid=account.changes(movers))]),
            Passage(f"The comparison is in {folder}", written),
        ]
    )
