"""Stopping a run at a known point, in the ways that hide the stop from it."""

import os
import signal
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

from wardlife.core.runner import Runner


def before_stage(chosen, action, patch=setattr, log=lambda name: None):
    """Call `action` inside the chosen stage, at the start of each attempt. `log` is told of every attempt."""
    stage = Runner.stage

    def with_action(self, name, work, **options):
        def act_and_work():
            log(name)
            if name == chosen:
                action()
            return work()

        return stage(self, name, act_and_work, **options)

    patch(Runner, "stage", with_action)


def hooked(folder, stage, action):
    """The environment for processes, and their children, that are to run the code `action` in a stage."""
    (folder / "hook").mkdir()
    (folder / "hook" / "sitecustomize.py").write_text(
        "from signal import SIGINT, SIGTERM\nfrom interruptions import *\n"
        f"before_stage({stage!r}, lambda: {action}, log=log_stage)"
    )
    paths = folder / "hook", Path(__file__).parent, os.environ.get("PYTHONPATH")
    return {"PYTHONPATH": os.pathsep.join(str(path) for path in paths if path)}


def log_stage(name):
    with Path("stages.log").open("a") as file:
        print(name, file=file)


def started_stages(folder):
    return (folder / "stages.log").read_text().splitlines()


def discard_signal(number):
    """As Python does when a signal lands in a finaliser or in a callback from C."""
    with suppress(BaseException):
        signal.raise_signal(number)


def wait_for_a_signal_and_discard_it():
    with suppress(BaseException):
        Path("waiting").touch()
        time.sleep(240)


def interrupt_duckdb(number):
    """Run a query that never ends, and send a signal once DuckDB has opened the query's file."""
    import duckdb

    def feed(pipe):
        with pipe.open("w") as file:
            signal.raise_signal(number)
            file.write("1\n")

    with tempfile.TemporaryDirectory() as folder, duckdb.connect(config={"threads": 1}) as database:
        os.mkfifo(pipe := Path(folder, "pipe"))
        threading.Thread(target=feed, args=[pipe]).start()
        rows = f"read_csv('{pipe}', columns = {{'x': 'INT'}}, header = false, auto_detect = false)"
        database.execute(f"SELECT sum(x + range) FROM {rows}, range(1000000000000000)")
