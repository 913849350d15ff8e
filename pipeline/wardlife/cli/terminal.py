"""Printing, and progress through the stages."""

import io
import re
import shlex
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.status import Status
from rich.text import Text

from wardlife.core.runner import Progress

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def plain(text: object, style: str = "") -> Text:
    """Users' text as text: no markup, and no control character for the terminal to obey."""
    return Text(_CONTROL_CHARACTERS.sub(lambda match: repr(match[0])[1:-1], str(text)), style=style)


def quoted(word: object) -> str:
    """For a command that the user is to paste. cmd.exe knows only double quotes, and PowerShell takes them too."""
    if sys.platform != "win32":
        return shlex.quote(str(word))
    return str(word) if re.fullmatch(r"[\w.:/\\-]+", str(word)) else f'"{word}"'


def escape_what_cannot_be_printed() -> None:
    """Redirected output on Windows is in a code page such as cp1252, which lacks letters of many place names."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, highlight=False, markup=False, emoji=False, soft_wrap=True)


def say(text: object = "", style: str = "", *, stderr: bool = False) -> None:
    console(stderr=stderr).print(plain(text, style))


class TerminalProgress(Progress):
    """A spinner on a terminal; in a log, one line as each stage starts. Both go to standard error."""

    def __init__(self) -> None:
        self._console = console(stderr=True)
        self._status: Status | None = None
        self._name = ""
        self._compiled = False

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self._name = name[:1].upper() + name[1:]
        if not self._console.is_terminal:
            self._console.print(plain(f"{self._name} ..."))
            yield
            return
        started = time.perf_counter()
        with self._console.status(plain(self._name)) as self._status:
            yield
        self._console.print(plain(f"  {self._name:<44}{time.perf_counter() - started:5.1f} s", "dim"))

    def advance(self, done: int, total: int) -> None:
        if self._status is not None:
            self._status.update(plain(f"{self._name} {done / total:.0%}"))

    def compiling(self) -> None:
        if not self._compiled:
            self._compiled = True
            self._console.print(plain("  Compiling the kernels, which only the first run does ...", "dim"))
