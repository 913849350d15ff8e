"""The `wardlife releases` command, which lists the releases in an output folder."""

from pathlib import Path


def releases(root: Path = Path("output"), /) -> None:
    """List the releases in an output folder: the state of each, when and why it was made, and who signed it off.

    Parameters
    ----------
    root
        The folder that was given as --out.
    """
    from wardlife.cli.text_display import show
    from wardlife.production.listing import list_releases

    show(list_releases(root))
