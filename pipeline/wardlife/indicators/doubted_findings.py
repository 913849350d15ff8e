"""Word the caveat of a note or main point that leaves out the figures whose counts are in doubt."""

from wardlife.core.text import counted
from wardlife_kernels.arrays import Bools


def left_out_for_doubt(doubted: Bools) -> str:
    """Return a sentence, after a space, that says how many figures were left out. Returns "" if none was."""
    count = int(doubted.sum())
    return f" This leaves out {counted(count, 'figure')} whose counts are in doubt." if count else ""
