"""Write commands that the user can paste into a shell."""

import getpass
import re
import shlex
import sys


def shell_quoted(word: object) -> str:
    """Quote one word of a command that the user is to paste into a shell.

    On Windows this uses double quotes, which are the only kind that both cmd.exe and PowerShell accept.
    """
    if sys.platform != "win32":
        return shlex.quote(str(word))
    return str(word) if re.fullmatch(r"[\w.:/\\-]+", str(word)) else f'"{word}"'


def login_name() -> str:
    """Return the user's login name, or "" if the account has none, as in some containers."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return ""
