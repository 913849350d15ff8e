"""Keep confidential counts of deaths out of the error messages that are sent to a Prefect server.

This applies when small counts are configured to be protected. A message about bad input quotes rows of the data, and
any other error might do so too.
"""

import os
import sys
import traceback
from pathlib import Path

from wardlife.core.doubts import DataWarning
from wardlife.core.errors import InputError
from wardlife.core.text import counted
from wardlife.release.manifest import INTERNAL


def redact_error(error: Exception) -> str:
    """Describe an error by its kind and the names of the files or warnings concerned, with no data from them."""
    if isinstance(error, InputError):
        names = (
            each.doubt.label if isinstance(each, DataWarning) else each.source for each in error.problems
        )
        return f"{counted(len(error.problems), 'problem')} with the input: {', '.join(dict.fromkeys(names))}."
    if isinstance(error, OSError) and error.errno:
        return f"Stopped: {os.strerror(error.errno)}{f': {error.filename}' if error.filename else ''}."
    return f"Stopped by {type(error).__name__}."


def save_full_error(error: Exception, root: Path, run: str) -> str:
    """Save an error's full message in a file that only this user can read, and return where to find it.

    This is for a scheduled run, which has no terminal. The file is `root/internal/failed-RUN.txt`, where RUN is the
    flow run's ID. If that cannot be written, the message goes to standard error.
    """
    text = f"{error}\n" if isinstance(error, InputError) else "".join(traceback.format_exception(error))
    file = root / INTERNAL / f"failed-{run}.txt"
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch(mode=0o600)
        file.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")
    except OSError:
        sys.stderr.write(text)  # Not `print`, whose output Prefect can be set to send to its server.
        return "the output of `wardlife serve`"
    return str(file)
