import os
import signal
import subprocess

import psutil
import pytest


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """For a process that knows nothing of this machine's Prefect, and has a temporary folder of its own."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    folders = {name: str(tmp_path_factory.mktemp(name.lower())) for name in ("PREFECT_HOME", "TMPDIR")}
    return inherited | folders | {"PREFECT_SERVER_ANALYTICS_ENABLED": "false", "PYTHONUNBUFFERED": "1"}


@pytest.fixture(scope="module")
def launch(environment):
    """Start a process. Whatever is left of it and its children is ended with the module."""
    started = []

    def start(*command, env=None, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        # A shell starts its background jobs with Ctrl-C ignored, and their children would inherit that.
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        started.append(
            psutil.Popen(list(map(str, command)), env=environment | (env or {}), text=True, **options)
        )
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            for each in (*process.children(recursive=True), process):
                each.kill()
            process.communicate()
