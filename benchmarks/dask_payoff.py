"""Measure how much of a backfill and of a study goes to Dask's workers, and predict the gain from eight machines.

Run as `python benchmarks/dask_payoff.py [SCHEDULER_ADDRESS]`. With no address it starts a local cluster. Each command
really runs on the cluster, without Prefect. Times are CPU times, so they do not depend on how many cores it has.
"""

import heapq
import io
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext, redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

from measuring import heading, line
from wardlife.cli import exit_status
from wardlife.config import load_config
from wardlife.core.runner import Progress
from wardlife.orchestration.cluster import Cluster
from wardlife.orchestration.worker import Opaque

MACHINES = 8
BYTES_A_SECOND = 125e6
"""The speed that is assumed for the network: a gigabit."""
STUDIES = {
    "study": ("--sizes 1000 --replicates 100", "", "--replicates 100000"),
    "study fines": ("--replicates 100", ""),
    "study estimators": ("--sizes 2500 --repeats 1", "", "--repeats 30"),
}
"""For each study, the options of a short run that compiles its kernels, and then those of each measured run."""


@dataclass
class Costs:
    """The CPU seconds of one command, by where they were spent."""

    pieces: list[float] = field(default_factory=list)
    """Those of each piece of work on a worker."""
    local: float = 0
    """Those that are spent on the user's machine with or without a cluster."""
    sending: float = 0
    """Those that the user's machine spends on packing, sending, waiting and unpacking, and on any local scheduler."""
    measuring: float = 0
    bytes_sent: int = 0


class MeasuredCluster(Cluster):
    """A cluster that records its `costs`. It awaits each year at once, so that no other work is counted as sending."""

    costs: Costs

    def count(self) -> int:
        return 0

    def send(self, work: Callable[[], Any]) -> Callable[[], Any]:
        [result] = self.map(lambda each: each(), [work], Progress())
        return lambda: result

    def map(self, function: Callable[[Any], Any], blocks: Sequence[Any], progress: Progress) -> list[Any]:
        def timed(block: Any) -> tuple[Any, float]:
            started = time.process_time()
            return function(block), time.process_time() - started

        started = time.process_time()
        results, seconds = zip(*super().map(timed, blocks, progress), strict=True)
        received = time.process_time()
        self.costs.pieces += seconds
        self.costs.sending += received - started
        both_ways = (*(partial(function, block) for block in blocks), *results)
        self.costs.bytes_sent += sum(len(pickle.dumps(Opaque(each))) for each in both_ways)
        self.costs.measuring += time.process_time() - received
        return list(results)


def measure(cluster: MeasuredCluster, *arguments: object) -> Costs:
    """Run a command on the cluster, and return its costs."""
    cluster.costs = costs = Costs()
    with (
        tempfile.TemporaryDirectory() as out,
        patch("wardlife.cli.run_mode.workers_for", lambda *_, **__: nullcontext(cluster)),
        redirect_stdout(said := io.StringIO()),
        redirect_stderr(said),
    ):
        started = time.process_time()
        status = exit_status([*map(str, arguments), "--out", out, "--direct"])
        costs.local = time.process_time() - started - costs.sending - costs.measuring
    assert status == 0, said.getvalue()
    return costs


def on_machines(pieces: Sequence[float]) -> float:
    """Return the time that `MACHINES` take for pieces of work, if each piece goes to the first that is free."""
    ends = [0.0] * MACHINES
    for piece in pieces:
        heapq.heapreplace(ends, ends[0] + piece)
    return max(ends)


def show(label: str, costs: Costs, *, overlaps: bool = False) -> None:
    """Print the share that is spread, and the gain it predicts. With `overlaps`, both sides can work at once."""
    spread, network = sum(costs.pieces), costs.bytes_sent / BYTES_A_SECOND
    alone, remote = costs.local + spread, on_machines(costs.pieces)
    here = costs.local + costs.sending + network
    line(label, f"{spread / alone:.0%} of {alone:.0f} s is spread, in {len(costs.pieces)} pieces")
    megabytes = f"{costs.bytes_sent / 1e6:,.0f} MB"
    line("  Sending", f"{megabytes}: {costs.sending:.1f} s of CPU, and {network:.1f} s at a gigabit")
    line(
        f"  {MACHINES} machines, by Amdahl's law",
        f"{alone / (costs.local + spread / MACHINES):.1f} times as fast",
    )
    line("  With sending, and whole pieces", f"{alone / (here + remote):.1f} times as fast")
    if overlaps:
        busiest = max(costs.local + costs.sending, network, remote)
        line("  At best, as the years overlap", f"{alone / busiest:.1f} times as fast")


def main(demonstration: Path, address: str = "local") -> None:
    """Measure the commands on the demonstration country that is in the folder `demonstration`."""
    everything, plain = demonstration / "everything.toml", demonstration / "wards.toml"
    config = load_config(plain)
    config = config.model_copy(update={"execution": config.execution.model_copy(update={"dask": address})})
    heading(f"The share of the CPU time that goes to Dask's workers ({address}), for the demonstration")
    with MeasuredCluster(config) as cluster:
        # This starts the cluster, and compiles the kernels.
        measure(cluster, "backfill", everything, "--years", 1993)
        costs = measure(cluster, "backfill", everything, "--years", "1992-2001")
        show("backfill of ten years, everything on", costs, overlaps=True)
        for name, (warming, *measured) in STUDIES.items():
            command = *name.split(), plain, "--year", 2001
            measure(cluster, *command, *warming.split())
            for options in measured:
                show(f"{name} {options}", measure(cluster, *command, *options.split()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "wardlife", "demo", folder], check=True, capture_output=True)
        main(Path(folder), *sys.argv[1:])
