"""A query of 650 places on 8,850 wards, beside the run that made the release."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from measuring import heading, line

WARDS, PLACES, YEAR, REPEATS = 8850, 650, 2001, 2
PROTECTIONS = {"No protection": "", "With smallest_count": "smallest_count = 5\n"}


def processor_seconds(*arguments: object) -> float:
    """The processor time of one command, which other work on the machine disturbs less than it does the clock."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-m", "wardlife", *map(str, arguments)], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def run_and_query(config: Path, places: Path) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as name:
        run = processor_seconds("run", config, "--year", YEAR, "--out", name, "--direct")
        return run, processor_seconds(
            "query", Path(name, str(YEAR), "r001"), places, "--out", Path(name, "answer")
        )


def main(demonstration: Path) -> None:
    heading(f"A query of {PLACES} places on {WARDS:,} wards, against a --direct run, in processor time")
    places, config = demonstration / "places.csv", demonstration / "queried.toml"
    areas = pd.read_csv(demonstration / "areas.csv")[["area_code"]]
    areas.assign(place=np.arange(WARDS) * PLACES // WARDS).to_csv(places, index=False)
    settings = (demonstration / "wards.toml").read_text()
    for label, keys in PROTECTIONS.items():
        config.write_text(settings.replace("[publish]\n", f"[publish]\n{keys}"))
        run, query = np.min([run_and_query(config, places) for _ in range(REPEATS)], axis=0)
        line(label, f"{query:.2f} s against {run:.2f} s: {query / run:.2f} of a run", "1", query <= run)
