"""The `wardlife` command line.

The exit status is 0 for success, 2 for bad input or configuration, 130 after Ctrl-C, 143 after SIGTERM, and 1 for
anything else.
"""

import atexit
import gc
import importlib
import os
import pkgutil
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from cyclopts import App, CycloptsError, Parameter

from wardlife.cli import commands
from wardlife.cli.terminal import prepare_standard_streams, say
from wardlife.core.errors import InputError
from wardlife.core.stopping import RunCancelled, stoppable


def build_app(asked_for: str = "") -> App:
    """Build the argument parser, with a command for each module of `commands`.

    If `asked_for` names a command, only that command is added, because each takes time to set up.
    """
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
    """Run the command that `arguments` name, print any expected error, and return the exit status.

    If the command's function returns a number, that number is the exit status.
    """
    try:
        with stoppable():
            return build_app(*arguments[:1])(arguments, exit_on_error=False) or 0
    except CycloptsError:
        return 2
    except InputError as error:
        count = len(error.problems)
        say(f"{count} problem{'' if count == 1 else 's'} with the input:", "bold red", stderr=True)
        say(error, stderr=True)
        return 2
    except (OSError, RunCancelled) as error:
        say(f"Stopped: {error}", "bold red", stderr=True)
        return 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except SystemExit as stop:
        return int(stop.code or 0)


def main() -> NoReturn:
    """Run the command in `sys.argv` and end the process. This is the entry point of the `wardlife` program."""
    # Imports and a workbook's cells make millions of objects and hardly any garbage. Searching them as they are
    # made would take a sixth of a run.
    gc.set_threshold(1_000_000)
    # Our matrices are tiny, and idle BLAS threads spin on the cores that the kernels need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    prepare_standard_streams()
    statuses: list[int] = []
    atexit.register(_exit_quickly, statuses)  # The first to be registered is the last to run.
    statuses.append(exit_status(sys.argv[1:]))
    sys.exit(statuses[0])


def _exit_quickly(statuses: list[int]) -> None:
    """End the process with the command's exit status, skipping Python's slow teardown of modules and arrays.

    This also keeps the status after a Ctrl-C in the middle of an import, where Python's own exit would replace it
    with the signal. `statuses` is empty if the command crashed, and Python then exits in the usual way.
    """
    with suppress(OSError, ValueError):
        for status in statuses:
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(status)
