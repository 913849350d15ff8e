"""`wardlife export`: the public files alone."""

from pathlib import Path

from wardlife.cli.terminal import say
from wardlife.core.text import counted


def export(release: Path, folder: Path, /) -> None:
    """Copy a release without internal/, for publication. The copy verifies.

    Parameters
    ----------
    release
        A folder such as output/2001/r001.
    folder
        A new or empty folder.
    """
    from wardlife.release import copies
    from wardlife.release.opening import open_release

    opened = open_release(release)
    say(
        f"The {counted(len(copies.export(opened, folder)), 'public file')} of release {opened.name} are in {folder}"
    )
    if copies.protects_counts_alone(opened):
        say(
            "The version that made it withheld small counts, but left figures that can be solved for them. "
            "Run again, and publish the new release in its place.",
            "yellow",
            stderr=True,
        )
