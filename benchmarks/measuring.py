"""Time a function or a whole process, and report it beside its target."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

HERE = Path(__file__).resolve().parent
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
"""The variables for each measured process. With none of Prefect's, a run starts a server of its own.

They are copied at the start, because a local Dask cluster adds a setting of the allocator that would skew later runs.
"""


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """Return the best time of several calls, after one that warms up. With `repeats=0`, time that one alone."""
    times = []
    for _ in range(repeats + 1):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times[1:] or times)


def heading(text: str) -> None:
    print(f"\n{text}", flush=True)


def line(label: str, figure: str, target: str = "", met: bool = True) -> None:
    verdict = f"target {target}: {'met' if met else 'MISSED'}" if target else ""
    print(f"  {label:<45} {figure:<43} {verdict}".rstrip(), flush=True)


@dataclass(frozen=True)
class Version:
    """A version of wardlife that can be run in a process of its own."""

    root: Path = HERE.parent
    environment: Mapping[str, str] = field(default_factory=dict)
    """The variables that make Python import this version, and not the one that is installed."""

    def python(self, *arguments: object, **variables: str) -> str:
        """Run Python with these arguments and further environment variables, and return what it prints."""
        environment = {**ENVIRONMENT, **self.environment, **variables}
        command = [sys.executable, *map(str, arguments)]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, env=environment).stdout


CHECKOUT = Version()


@dataclass(frozen=True)
class Run:
    """The wall time, peak memory and stage times of one command, and the size of the report that it wrote."""

    seconds: float
    megabytes: float
    stages: dict[str, float]
    report_megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def quickest(runs: Iterable[Run]) -> Run:
    return min(runs, key=lambda run: run.seconds)


def quickest_in_turn(works: Iterable[Callable[[], Run]], rounds: int = 3) -> list[Run]:
    """Return the quickest run of each piece of work. They take turns, so that a slow minute falls on all."""
    works = list(works)
    return [quickest(runs) for runs in zip(*([work() for work in works] for _ in range(rounds)), strict=True)]


def whole_run(config: Path, year: int, repeats: int = 3, version: Version = CHECKOUT) -> Run:
    """Return the quickest of several `wardlife run --direct`, each a new process that writes a new release."""
    return quickest(successive_runs([config], year, version)[0] for _ in range(repeats))


def whole_runs(configs: list[Path], year: int, repeats: int = 3) -> list[Run]:
    """Do as `whole_run` does for each configuration, taking turns."""
    return quickest_in_turn((partial(whole_run, config, year, 1) for config in configs), repeats)


def successive_runs(
    configs: list[Path], year: int, version: Version = CHECKOUT, *, direct: bool = True
) -> list[Run]:
    """Run each configuration into one output folder, so that each revises the one before."""
    with tempfile.TemporaryDirectory() as folder:
        options = ["--year", year, *["--direct"] * direct]
        return [timed_command(version, Path(folder), "run", config, *options) for config in configs]


def timed_command(version: Version, out: Path, *arguments: object) -> Run:
    """Measure one wardlife command, which writes to the folder `out`."""
    report = out / "stages.json"
    started = time.perf_counter()
    version.python(HERE / "timed_run.py", report, *arguments, "--out", out, PREFECT_HOME=str(out))
    elapsed = time.perf_counter() - started
    measured = json.loads(report.read_text())
    sizes = (page.stat().st_size for page in out.glob("*/*/report.html"))
    return Run(elapsed, measured["megabytes"], measured["stages"], max(sizes, default=0) / 1e6)
