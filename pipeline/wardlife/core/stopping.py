"""Make sure that nothing is retried or published after Ctrl-C, SIGTERM or a cancellation.

The exception that a signal raises is not enough. DuckDB turns it into a `RuntimeError`, Python discards it
in a finaliser or a callback, and Prefect installs a SIGTERM handler of its own. So inside `stoppable` every signal
is also recorded, and `raise_if_stopped` consults that record.
"""

import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress

_STOP_SIGNALS = bytes([signal.SIGINT, signal.SIGTERM])

_checks: list[Callable[[], None]] = []
"""The functions that `raise_if_stopped` calls. Each raises an exception if its kind of stop has arrived."""


class RunCancelled(BaseException):
    """The run was cancelled on a Prefect server. Like `KeyboardInterrupt`, it is not caught by `except Exception`."""


def raise_if_stopped() -> None:
    """End the run if it has been told to stop. Call this immediately before any output is made visible.

    Raises `KeyboardInterrupt` after Ctrl-C, `SystemExit(143)` after SIGTERM and `RunCancelled` after a
    cancellation. In a flow on the office's Prefect server, each call sends that server one request.
    """
    for check in _checks.copy():
        check()


@contextmanager
def stoppable() -> Iterator[None]:
    """Wrap a block of work so that Ctrl-C, SIGTERM or a cancellation is not mistaken for an ordinary error.

    If the run has already been told to stop, the block does not start. If the block fails after such a request, the
    request's exception, such as `KeyboardInterrupt`, is raised in place of the error.

    Blocks may be nested. The outermost block on the main thread records signals, and forgets them when it ends, so
    that an interrupted call in a notebook does not stop the next call.
    """
    outermost = not _checks and threading.current_thread() is threading.main_thread()
    with _recording_signals() if outermost else nullcontext():
        raise_if_stopped()
        try:
            yield
        except Exception:
            raise_if_stopped()
            raise


@contextmanager
def added_stop_check(check: Callable[[], None]) -> Iterator[None]:
    """Register a further test of whether the run has been told to stop, for as long as the `with` block lasts.

    `raise_if_stopped` calls `check`, which should raise if so. Use it inside a `stoppable` block.
    """
    _checks.append(check)
    try:
        yield
    finally:
        _checks.remove(check)


@contextmanager
def _recording_signals() -> Iterator[None]:
    """Record any Ctrl-C or SIGTERM that arrives during the block, so that `raise_if_stopped` can see it.

    If the block swallows the signal's exception, it is raised again when the block ends. Python writes the number of
    each signal to its wake-up socket, whichever handler is installed and whatever becomes of that handler's
    exception. An ignored signal is not written.
    """
    reader, writer = socket.socketpair()

    def received() -> bytes:
        with suppress(OSError):  # No signal has arrived.
            return reader.recv(4096, socket.MSG_PEEK)
        return b""

    def check() -> None:
        for number in received():
            if number in _STOP_SIGNALS:
                raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)

    def restore(previous: int) -> None:
        signal.set_wakeup_fd(previous)
        if previous != -1 and os.name == "posix":  # The caller's event loop is waiting for the other signals.
            os.write(previous, received().translate(None, _STOP_SIGNALS))

    with reader, writer, added_stop_check(check), ExitStack() as stack:
        reader.setblocking(False)
        writer.setblocking(False)
        stack.callback(restore, signal.set_wakeup_fd(writer.fileno()))
        if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:  # The default ends Python with no clean-up.
            stack.callback(signal.signal, signal.SIGTERM, signal.SIG_DFL)
            signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
        yield
        check()
