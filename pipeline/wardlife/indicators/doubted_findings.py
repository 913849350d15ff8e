"""Word the caveat of a note or main point that leaves out the figures whose counts are in doubt."""

from wardlife.core.language import plural
from wardlife_kernels.arrays import Bools


def left_out_for_doubt(doubted: Bools) -> str:
    """Return a sentence that says how many figures were left out, or "" if none was."""
    if not doubted.any():
        return ""
    return plural(
        "This leaves out {count} figure whose counts are in doubt.",
        "This leaves out {count} figures whose counts are in doubt.",
        int(doubted.sum()),
    )
