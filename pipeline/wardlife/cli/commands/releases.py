"""`wardlife releases`: what has been made."""

from pathlib import Path


def releases(root: Path = Path("output"), /) -> None:
    """List the releases: which stands, and when and why each was made.

    Parameters
    ----------
    root
        The folder that was given as --out.
    """
    from wardlife.cli.showing import show
    from wardlife.production.listing import list_releases

    show(list_releases(root))
