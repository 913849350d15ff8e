"""The `wardlife releases` command, which lists the releases in an output folder."""

from pathlib import Path


def releases(root: Path = Path("output"), /) -> None:
    """List the releases in an output folder: which is current for each year, and when and why each was made.

    Parameters
    ----------
    root
        The folder that was given as --out.
    """
    from wardlife.cli.text_display import show
    from wardlife.production.listing import list_releases

    show(list_releases(root))
