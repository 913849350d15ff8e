"""Time a function or a whole process, and report it beside its target."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The best of several runs, after one that warms up. With `repeats=0`, that one alone."""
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
    print(f"  {label:<46}{figure:<44}{verdict}".rstrip(), flush=True)


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    stages: dict[str, float]
    report_megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def whole_run(config: Path, year: int, repeats: int = 3) -> Run:
    """The quickest of several `wardlife run --direct`, each a new process that writes a new release."""
    return quickest(runs_in_turn([config], year)[0] for _ in range(repeats))


def whole_runs(configs: list[Path], year: int, repeats: int = 3) -> list[Run]:
    """As `whole_run` for each. They take turns, so that a slow minute falls on all."""
    rounds = [[whole_run(config, year, 1) for config in configs] for _ in range(repeats)]
    return [quickest(runs) for runs in zip(*rounds, strict=True)]


def quickest(runs: Iterable[Run]) -> Run:
    return min(runs, key=lambda run: run.seconds)


def runs_in_turn(configs: list[Path], year: int, *, direct: bool = True) -> list[Run]:
    """Into one folder, so that each revises the one before."""
    with tempfile.TemporaryDirectory() as folder:
        return [_one_run(config, year, folder, direct) for config in configs]


def _one_run(config: Path, year: int, folder: str, direct: bool) -> Run:
    report = Path(folder) / "stages.json"
    command = [sys.executable, Path(__file__).with_name("timed_run.py"), report]
    command += ["run", config, "--year", str(year), "--out", folder, *["--direct"] * direct]
    # With none of Prefect's settings, a run starts a server of its own.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    environment["PREFECT_HOME"] = folder
    started = time.perf_counter()
    subprocess.run(
        [os.fspath(word) for word in command], check=True, stdout=subprocess.DEVNULL, env=environment
    )
    elapsed = time.perf_counter() - started
    measured = json.loads(report.read_text())
    sizes = (page.stat().st_size for page in Path(folder).glob("*/*/report.html"))
    return Run(elapsed, measured["megabytes"], measured["stages"], max(sizes, default=0) / 1e6)
