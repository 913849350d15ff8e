"""The `wardlife export` command, which copies the public files of a release."""

from pathlib import Path

from wardlife.cli.terminal import say
from wardlife.core.text import counted


def export(release: Path, folder: Path, /) -> None:
    """Copy a release without its internal/ folder, for publication. The copy passes `wardlife verify`.

    A release that awaits approval or was withdrawn is refused. A superseded one is copied, with a warning.

    Parameters
    ----------
    release
        A folder such as output/2001/r001.
    folder
        A new or empty folder.
    """
    from wardlife.production.summary import unaccepted_warnings
    from wardlife.release import copies
    from wardlife.release.history import History
    from wardlife.release.opening import open_release

    opened = open_release(release)
    names = copies.export(opened, folder)
    say(f"The {counted(len(names), 'public file')} of release {opened.name} are in {folder}")
    for sentence in (
        *copies.superseded_warnings(opened, History.around(opened)),
        *unaccepted_warnings(opened),
    ):
        say(sentence, "yellow", stderr=True)
    if copies.protects_counts_alone(opened):
        say(
            "The version that made it withheld small counts, but left figures that can be solved for them. "
            "Run again, and publish the new release in its place.",
            "yellow",
            stderr=True,
        )
