"""What a server is told of a failure when counts are protected. A refusal quotes rows, and any error might."""

import os
import sys
import traceback
from pathlib import Path

from wardlife.core.doubts import DataWarning
from wardlife.core.errors import InputError
from wardlife.core.text import counted
from wardlife.release.manifest import INTERNAL


def in_outline(error: Exception) -> str:
    """Only kinds of fault and the names of files."""
    if isinstance(error, InputError):
        names = (
            each.doubt.label if isinstance(each, DataWarning) else each.source for each in error.problems
        )
        return f"{counted(len(error.problems), 'problem')} with the input: {', '.join(dict.fromkeys(names))}."
    if isinstance(error, OSError) and error.errno:
        return f"Stopped: {os.strerror(error.errno)}{f': {error.filename}' if error.filename else ''}."
    return f"Stopped by {type(error).__name__}."


def leave_in_full(error: Exception, root: Path, run: str) -> str:
    """For a run that has no terminal. Returns where the message is."""
    text = f"{error}\n" if isinstance(error, InputError) else "".join(traceback.format_exception(error))
    file = root / INTERNAL / f"failed-{run}.txt"
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch(mode=0o600)
        file.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")
    except OSError:
        sys.stderr.write(text)  # Prefect can be set to send whatever is printed to its server.
        return "the output of `wardlife serve`"
    return str(file)
