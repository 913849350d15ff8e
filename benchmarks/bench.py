"""The countries, versions and NumPy baseline that the parts of the benchmark share."""

import json
import os
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np

import baseline
from measuring import CHECKOUT, Version, seconds, successive_runs
from reference_commit import COMMIT, CommitUnavailableError, extract_reference_commit
from wardlife.config import load_config
from wardlife.estimation.life_tables import fit_tables
from wardlife.estimation.pooled import pool_counts
from wardlife.inputs import read_inputs
from wardlife.production.preparation import prepare
from wardlife_kernels.arrays import Words
from wardlife_kernels.schedule import Bands, Schedule

WARDS, TABLES, YEAR = 8850, 17_700, 2020
WARM_UP_WARDS = 500
REAL_WARDS = (
    Path(os.environ.get("WARDLIFE_TEST_DATA", Path(__file__).resolve().parents[2] / "shared/data")) / "wards"
)
PARQUET_ONLY = {"publish": {"formats": ["parquet"]}}


@dataclass
class Bench:
    """What the parts of the benchmark share. Each thing is made when it is first needed, in a temporary folder."""

    folder: Path

    @cached_property
    def versions(self) -> list[Version]:
        """This checkout, and then the reference commit if it can be had."""
        try:
            return [CHECKOUT, extract_reference_commit(self.folder / COMMIT)]
        except CommitUnavailableError as error:
            print(f"  Nothing is measured beside {COMMIT}: {error}.", flush=True)
            return [CHECKOUT]

    def demonstration(self, wards: int) -> Path:
        """Return the folder of a demonstration country, as the reference commit writes it with its settings."""
        folder = self.folder / str(wards)
        if not folder.exists():
            self.versions[-1].python("-m", "wardlife", "demo", folder, "--wards", wards)
        return folder

    def warm_up(self, *names: str) -> None:
        """Have each version compile the kernels that these of the demonstration's configurations need, in turn."""
        for version in self.versions:
            successive_runs([self.demonstration(WARM_UP_WARDS) / name for name in names], YEAR, version)

    @cached_property
    def country(self) -> Path:
        """The wards of England and Wales where the reference data is to hand."""
        return REAL_WARDS.resolve() if REAL_WARDS.is_dir() else self.demonstration(WARDS)

    def config(self, country: Path | None = None, **sections: dict[str, object]) -> Path:
        files = {"deaths": "deaths.parquet", "population": "population.parquet", "areas": "areas.csv"}
        files["boundaries"] = "boundaries.geojson"
        sections["input"] = {key: str((country or self.country) / name) for key, name in files.items()}
        text = "".join(
            f"[{name}]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
            for name, keys in sections.items()
        )
        path = self.folder / f"{len(list(self.folder.iterdir()))}.toml"
        path.write_text(text)
        return path

    @cached_property
    def tables(self) -> tuple[Schedule, Bands, Words]:
        """The country's own life tables that are shown, repeated to make up 17,700."""
        return self.tables_under("ons-2003")

    def tables_under(self, preset: str) -> tuple[Schedule, Bands, Words]:
        config = load_config(self.config(method={"preset": preset}))
        prepared = prepare(read_inputs(config, YEAR), config)
        pooled = pool_counts(prepared.inputs.counts, prepared.units, config)
        fit = fit_tables(pooled.mortality, config.method, pooled.flags)
        streams = np.random.default_rng(0).integers(0, 2**64, TABLES, dtype=np.uint64)
        return (
            fit.schedules.drawn.take(np.resize(np.flatnonzero(fit.shown), TABLES)),
            fit.tables.bands,
            streams,
        )

    @cached_property
    def baseline(self) -> float:
        """Seconds that NumPy takes for the Monte Carlo limits of those tables, at 1,000 replicates."""
        return self.time_baseline()

    @cached_property
    def baseline_at_ten_thousand(self) -> float:
        """The same at 10,000 replicates. It is timed on every tenth table, and multiplied by ten."""
        schedule, bands, _ = self.tables
        tenth = schedule.take(slice(0, TABLES, 10))
        return 10 * seconds(partial(baseline.monte_carlo_limits, tenth, bands, 10_000), repeats=0)

    def time_baseline(self) -> float:
        """Measure `baseline` afresh."""
        return seconds(partial(baseline.monte_carlo_limits, *self.tables[:2], 1000), repeats=0)
