"""`timed_run.py REPORT ARGUMENTS…` runs a wardlife command and writes its stages' times and peak memory to REPORT."""

import json
import resource
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wardlife.cli import main, terminal
from wardlife.core.runner import Progress

stages: dict[str, float] = {}


class Stopwatch(Progress):
    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        stages[name] = stages.get(name, 0) + time.perf_counter() - started


def peak_megabytes() -> float:
    if (
        sys.platform == "linux"
    ):  # There, getrusage starts from the peak of the process that launched this one.
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


if __name__ == "__main__":
    terminal.TerminalProgress = Stopwatch
    report = Path(sys.argv.pop(1))
    try:
        main()
    finally:
        report.write_text(json.dumps({"stages": stages, "megabytes": peak_megabytes()}))
