"""`timed_kernel.py ROOT COUNTRY REPLICATES` prints the seconds of the Monte Carlo kernel under `calibrated`.

It runs on two threads. The tables come from the benchmark of the version in ROOT, whose kernel is the one imported.
"""

import sys
import tempfile
from functools import partial
from importlib import import_module
from pathlib import Path

from wardlife_kernels.montecarlo import expectancy_limits
from wardlife_kernels.threads import using_threads

if __name__ == "__main__":
    root, country, replicates = sys.argv[1:]
    sys.path.insert(0, str(Path(root, "benchmarks")))
    with tempfile.TemporaryDirectory() as folder, using_threads(2):
        bench = import_module("run").Bench(Path(folder))
        bench.country = Path(country)
        work = partial(expectancy_limits, *bench.tables_under("calibrated"), int(replicates), 0.95, [0])
        print(import_module("measuring").seconds(work, 3))
