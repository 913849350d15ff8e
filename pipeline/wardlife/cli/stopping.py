"""End in good order when a scheduler says stop."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def clearing_up_on_sigterm() -> Iterator[None]:
    """By default SIGTERM ends Python on the spot. Here it unwinds as Ctrl-C does, with the usual exit status."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
