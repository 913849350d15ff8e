"""Print messages safely, and show a run's progress through its stages."""

import io
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from rich.console import Console
from rich.status import Status
from rich.text import Text

from wardlife.core.runner import Progress

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def literal_text(text: object, style: str = "") -> Text:
    """Return text for Rich to print literally, with no markup, and with control characters shown as escapes."""
    return Text(_CONTROL_CHARACTERS.sub(lambda match: repr(match[0])[1:-1], str(text)), style=style)


def prepare_standard_streams() -> None:
    """Stop a closed stream, a broken standard error or an unprintable character from ending the command.

    Redirected output on Windows is in a code page such as cp1252, which lacks letters of many place names.
    """
    for name in ("stdin", "stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:
            # This takes the closed descriptor's number. Otherwise a data file would, and could be printed into.
            setattr(sys, name, stream := os.fdopen(os.open(os.devnull, os.O_RDWR), "r+"))
            os.set_inheritable(stream.fileno(), True)
        if name != "stdin" and isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    sys.stderr = _BestEffortStream(sys.stderr)


class _BestEffortStream:
    """A wrapper for a text stream that drops whatever cannot be written, as when a pipe's reader has gone."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with suppress(OSError):
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with suppress(OSError):
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def console(*, stderr: bool = False) -> Console:
    """Return a Rich console for standard output or standard error, with no markup, highlighting or wrapping."""
    return Console(stderr=stderr, highlight=False, markup=False, emoji=False, soft_wrap=True)


def say(text: object = "", style: str = "", *, stderr: bool = False) -> None:
    """Print a message literally, in an optional Rich style such as `bold red`, to standard output or standard error."""
    console(stderr=stderr).print(literal_text(text, style))


class TerminalProgress(Progress):
    """A display of progress on standard error: a spinner on a terminal, or one line for each stage in a log."""

    def __init__(self) -> None:
        self._console = console(stderr=True)
        self._status: Status | None = None
        self._name = ""
        self._compiled = False

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Show the stage's name while it runs and, on a terminal, how long it took once it ends."""
        self._name = name[:1].upper() + name[1:]
        if not self._console.is_terminal:
            self._console.print(literal_text(f"{self._name} ..."))
            yield
            return
        started = time.perf_counter()
        with self._console.status(literal_text(self._name)) as self._status:
            yield
        self._console.print(literal_text(f"  {self._name:<44}{time.perf_counter() - started:5.1f} s", "dim"))

    def advance(self, done: int, total: int) -> None:
        """Show beside the spinner how much of the current stage of the run is finished, as a percentage."""
        if self._status is not None:
            self._status.update(literal_text(f"{self._name} {done / total:.0%}"))

    def compiling(self) -> None:
        """Say, once only, that the Numba kernels are being compiled."""
        if not self._compiled:
            self._compiled = True
            self._console.print(
                literal_text("  Compiling the kernels, which only the first run does ...", "dim")
            )

    def retrying(self, error: OSError) -> None:
        """Say which error the stage met, and that it will be tried again."""
        self._console.print(literal_text(f"  Trying again shortly, after: {error}", "yellow"))
