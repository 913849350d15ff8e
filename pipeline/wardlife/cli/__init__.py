"""The command line. Exit status: 0 done, 2 bad input or configuration, 1 anything else."""

import atexit
import gc
import importlib
import os
import pkgutil
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from cyclopts import App, CycloptsError, Parameter

from wardlife.cli import commands
from wardlife.cli.terminal import escape_what_cannot_be_printed, say
from wardlife.core.errors import InputError
from wardlife.core.memory import keep_freed_memory


def build_app(asked_for: str = "") -> App:
    """With that command alone if there is one of its name, since each takes time to set up."""
    app = App(
        name="wardlife",
        help="Publishable life expectancy for every ward of a country.",
        default_parameter=Parameter(negative=()),
        result_action="return_value",
    )
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [asked_for] if asked_for in names else names:
        app.command(getattr(importlib.import_module(f"{commands.__name__}.{name}"), name), name=name)
    return app


def exit_status(arguments: Sequence[str]) -> int:
    """Run a command. One that returns a number makes that its exit status."""
    try:
        return build_app(*arguments[:1])(arguments, exit_on_error=False) or 0
    except CycloptsError:
        return 2
    except InputError as error:
        count = len(error.problems)
        say(f"{count} problem{'' if count == 1 else 's'} with the input:", "bold red", stderr=True)
        say(error, stderr=True)
        return 2
    except OSError as error:
        say(f"Stopped: {error}", "bold red", stderr=True)
        return 1


def main() -> NoReturn:
    # Imports and a workbook's cells make millions of objects and hardly any garbage. Searching them as they are
    # made would take a sixth of a run.
    gc.set_threshold(1_000_000)
    # Our matrices are tiny, and idle BLAS threads spin on the cores that the kernels need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A thread that comes back from compiled code would wait five milliseconds for its turn, thousands of times.
    sys.setswitchinterval(0.0002)
    keep_freed_memory()
    escape_what_cannot_be_printed()
    ended: list[int] = []
    atexit.register(_leave, ended)  # The first to be registered is the last to run.
    try:
        ended.append(exit_status(sys.argv[1:]))
    except SystemExit as stop:
        # After a Ctrl-C in the middle of an import, Python's own exit may put the signal in place of the status.
        ended += [stop.code] if isinstance(stop.code, int) else []
        raise
    sys.exit(ended[0])


def _leave(ended: list[int]) -> None:
    """Without taking apart every module and array, once all else has been cleared up."""
    with suppress(OSError, ValueError):
        for status in ended:
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(status)
