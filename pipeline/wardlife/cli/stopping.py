"""End in good order when a scheduler says stop."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def clearing_up_when_stopped() -> Iterator[None]:
    """By default SIGTERM ends Python on the spot. Here it unwinds as Ctrl-C does, with the usual exit status."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []

    def stop(number: int, _: object) -> None:
        received.append(number)
        raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)

    heeded = [
        number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number) != signal.SIG_IGN
    ]
    before = {number: signal.signal(number, stop) for number in heeded}
    try:
        yield
    except Exception as error:
        # A stop in the middle of an import, or as a task starts, can come out as some other error.
        if number := (received[0] if received else _signal_behind(error)):
            sys.exit(128 + number)
        raise
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _signal_behind(error: BaseException | None) -> int | None:
    """Inside a flow SIGTERM goes to Prefect's handler, not ours. What that raises carries the signal."""
    while error is not None:
        if not isinstance(error, Exception) and hasattr(error, "signal"):
            return int(error.signal)
        error = error.__context__
    return None
