"""When does `[execution] dask` pay? Run as `python benchmarks/dask_payoff.py [SCHEDULER_ADDRESS]`.

Times the stages of a national run whose blocks can be spread, on this machine's threads and on Dask, as the
number of replicates grows. With no address it starts a local cluster.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from measuring import heading, line
from wardlife.config import Config, load_config
from wardlife.core.runner import Runner
from wardlife.production.compute import compute, read

REPLICATES = (1_000, 5_000, 20_000)
YEAR = 2001


class Timed(Runner):
    """Adds up the time spent on blocks. Nothing else moves to Dask."""

    def __init__(self, spread: Callable[..., list[Any]] | None) -> None:
        super().__init__()
        self.spread, self.seconds = spread, 0.0

    def map(self, function: Callable[[Any], Any], blocks: Sequence[Any]) -> list[Any]:
        started = time.perf_counter()
        results = (
            self.spread(function, blocks, self.progress) if self.spread else super().map(function, blocks)
        )
        self.seconds += time.perf_counter() - started
        return results


def on_blocks(config: Config, replicates: int, spread: Callable[..., list[Any]] | None = None) -> float:
    simulation = config.simulation.model_copy(update={"replicates": replicates})
    runner = Timed(spread)
    compute(read(config, YEAR, runner), config.model_copy(update={"simulation": simulation}), None, runner)
    return runner.seconds


def main(address: str = "local") -> None:
    # Imported here because each local worker imports this file again, and must be spared Prefect.
    from wardlife.orchestration.cluster import dask_cluster

    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "wardlife", "demo", folder], check=True, capture_output=True)
        config = load_config(Path(folder) / "wards.toml")
        config = config.model_copy(
            update={"execution": config.execution.model_copy(update={"dask": address})}
        )
        on_blocks(config, 10)  # Loads the kernels, or compiles them.

        heading(f"Monte Carlo blocks of the demonstration country, on threads and on Dask ({address})")
        with dask_cluster(config, as_tasks=False) as spread:
            start = on_blocks(config, 10, spread)
            line("starting Dask, once a run", f"{start:.1f} s")
            for replicates in REPLICATES:
                threads, dask = on_blocks(config, replicates), on_blocks(config, replicates, spread)
                ratio = threads / (start + dask)
                verdict = "pays" if ratio > 1 else "does not pay"
                figures = f"threads {threads:.1f} s, Dask {dask:.1f} s + start: {ratio:.2f} ×, {verdict}"
                line(f"{replicates:,} replicates", figures)


if __name__ == "__main__":
    main(*sys.argv[1:])
