"""`python faulty_run.py FAULT ARGUMENTS...` runs wardlife, with a fault at a file operation of the real process."""

import errno
import os
import re
import resource
import signal
import sys
import time
from pathlib import Path

from wardlife.cli import exit_status
from wardlife.core import runner


def on(operation, action):
    """Act just before an operation, given as a pattern for its audit event and its first argument."""

    def hook(event, arguments):
        if event in ("open", "os.mkdir", "os.rename", "os.remove") and re.search(
            operation, f"{event} {arguments[0]}"
        ):
            action()

    sys.addaudithook(hook)


def refuse():
    raise OSError(errno.EROFS, os.strerror(errno.EROFS))


def meet(folder):
    """Wait for the other run, so that both have worked out their release before either writes."""
    (folder / str(os.getpid())).touch()
    deadline = time.monotonic() + 120
    while len(list(folder.iterdir())) < 2:
        assert time.monotonic() < deadline
        time.sleep(0.01)


def fill_the_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))


runner.RETRY_DELAYS = (0, 0)
kind, _, detail = sys.argv[1].partition(":")
if kind == "full":
    on(r"os.mkdir .*-staging", fill_the_disk)
elif kind == "read-only":
    on(r"(open|os.mkdir) .*/2001/\.", refuse)
elif kind == "meet":
    on(r"os.mkdir .*/2001$", lambda: meet(Path(detail)))
else:
    on(detail, lambda: os.kill(os.getpid(), getattr(signal, kind)))
sys.exit(exit_status(sys.argv[2:]))
