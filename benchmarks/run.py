"""`make bench`: speed and memory beside a NumPy baseline. Name any of `PARTS` to run only those."""

import compileall
import json
import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np

import baseline
import causes
import noise
import query
from measuring import heading, line, quickest, runs_in_turn, seconds, whole_run, whole_runs
from wardlife.config import load_config
from wardlife.estimation.life_tables import fit_tables
from wardlife.estimation.pooled import pool_counts
from wardlife.inputs import read_inputs
from wardlife.inputs.findings import Findings
from wardlife.inputs.plausibility.plausibility import check_plausibility
from wardlife.production.preparation import prepare
from wardlife_kernels.arrays import Words
from wardlife_kernels.jit import kernel
from wardlife_kernels.lifetable import life_tables
from wardlife_kernels.montecarlo import expectancy_limits
from wardlife_kernels.sampler import random_word
from wardlife_kernels.schedule import Bands, Schedule
from wardlife_kernels.threads import using_threads

WARDS, TABLES, YEAR = 8850, 17_700, 2020
ROUNDS = 5
REAL_WARDS = (
    Path(os.environ.get("WARDLIFE_TEST_DATA", Path(__file__).resolve().parents[2] / "shared/data")) / "wards"
)
PARQUET_ONLY = {"publish": {"formats": ["parquet"]}}


@dataclass
class Bench:
    folder: Path

    def demonstration(self, wards: int) -> Path:
        folder = self.folder / str(wards)
        if not folder.exists():
            command = [sys.executable, "-m", "wardlife", "demo", str(folder), "--wards", str(wards)]
            subprocess.run(command, check=True, capture_output=True)
        return folder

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
        return self.time_baseline()

    def time_baseline(self) -> float:
        """Seconds that NumPy takes for the Monte Carlo limits of those tables, at 1,000 replicates."""
        return seconds(partial(baseline.monte_carlo_limits, *self.tables[:2], 1000), repeats=0)


@kernel
def bare_generator(rounds: int, words: Words) -> None:
    for key in range(rounds):
        for counter in range(len(words)):
            words[counter] = random_word(np.uint64(key), counter)


def kernels(bench: Bench) -> None:
    schedule, bands, streams = bench.tables
    some = slice(0, TABLES, 10)
    limits = expectancy_limits(schedule.take(some), bands, streams[some].copy(), 1000, 0.95, [0])[:, 0]
    np.testing.assert_allclose(
        limits.mean(0), baseline.monte_carlo_limits(schedule.take(some), bands, 1000).mean(0), atol=0.03
    )
    np.testing.assert_allclose(
        life_tables(schedule, bands).variance, baseline.life_tables(schedule, bands)[1], atol=1e-9
    )

    heading(f"Kernels: {TABLES:,} tables of {len(bands.ages)} bands, whose results agree with the baseline's")
    ours, theirs = (
        seconds(partial(build, schedule, bands), 20) for build in (life_tables, baseline.life_tables)
    )
    line("Analytic tables", f"{ours * 1e3:.1f} ms, NumPy {theirs * 1e3:.1f} ms: {theirs / ours:.1f} times")
    tenth = seconds(partial(baseline.monte_carlo_limits, schedule.take(some), bands, 10_000), repeats=0)
    times = {}
    for replicates, theirs in ((1000, bench.baseline), (10_000, 10 * tenth)):
        for threads in (1, 2):
            with using_threads(threads):
                ours = seconds(partial(expectancy_limits, schedule, bands, streams, replicates, 0.95, [0]), 3)
            times[replicates, threads] = ours
            figure = f"{ours:.2f} s, NumPy {theirs:.1f} s: {theirs / ours:.0f} times"
            label = f"Monte Carlo, {replicates:,} replicates, {threads} thread{'s' * (threads > 1)}"
            line(label, figure, "40" * (threads == 2), theirs / ours >= 40)
    print("  (NumPy at 10,000 replicates is timed on every tenth table, and multiplied by ten.)")

    with using_threads(2):
        ours = seconds(partial(expectancy_limits, *bench.tables_under("calibrated"), 1000, 0.95, [0]), 3)
    figure = f"{ours:.2f} s, NumPy {bench.baseline:.1f} s: {bench.baseline / ours:.0f} times"
    line("Calibrated, 1,000 replicates, 2 threads", figure, "40", bench.baseline / ours >= 40)

    draws = np.count_nonzero(schedule.rate * schedule.exposure) * 1000
    floor = seconds(partial(bare_generator, 200_000, np.empty(512, np.uint64))) / (200_000 * 512)
    line("A draw, with set-up, table and percentiles", f"{times[1000, 1] / draws * 1e9:.2f} ns on one thread")
    line("A word of the bare generator", f"{floor * 1e9:.2f} ns")


def run(bench: Bench) -> None:
    heading(
        f"A warm run, --direct unless said, on {'the real wards' if REAL_WARDS.is_dir() else 'simulated wards'}"
    )
    config, parquet_only = bench.config(), bench.config(**PARQUET_ONLY)
    # A shared machine has slow minutes. So the baseline and the runs take turns, and the best of each counts.
    baselines, rounds = [], []
    for _ in range(ROUNDS):
        baselines.append(bench.time_baseline())
        direct = whole_run(config, YEAR, 2), whole_run(parquet_only, YEAR, 1)
        rounds.append((*direct, *runs_in_turn([config] * 2, YEAR, direct=False)))
    full, plain, flow, idle = map(quickest, zip(*rounds, strict=True))
    numpy = min(baselines)
    line("The baseline", f"{numpy:.1f} s, and at its slowest {max(baselines):.1f} s")
    for name, taken in {**full.stages, "start-up and exit": full.seconds - sum(full.stages.values())}.items():
        line(f"  {name}", f"{taken:.2f} s")
    for label, done, most in (
        ("Parquet only", plain, 0.22),
        ("Every format", full, 0.22),
        ("The same through a temporary Prefect server", flow, 0.55),
        ("The same, with nothing changed", idle, 0.12),
    ):
        share = done.seconds / numpy
        line(
            label,
            f"{done}: {share:.3f} of the baseline",
            f"{most}, 1 GB",
            share <= most and done.megabytes < 1000,
        )

    inputs = read_inputs(load_config(bench.config()), YEAR)
    checks = seconds(partial(check_plausibility, inputs.counts, inputs.windows.standard, "", "", Findings()))
    share = checks / (plain.seconds - checks)
    line(
        "The checks on the counts",
        f"{checks:.2f} s: {share:.0%} more, with Parquet only",
        "10%",
        share <= 0.1,
    )

    few, many = (
        whole_run(bench.config(simulation={"replicates": replicates, "quantities": []}, **PARQUET_ONLY), YEAR)
        for replicates in (1000, 10_000)
    )
    further, growth = (many.seconds - few.seconds) / 9, many.megabytes / few.megabytes - 1
    line(
        "Each further 1,000 replicates",
        f"{further:.2f} s: 1/{numpy / further:.0f} of the baseline",
        "1/40",
        further <= numpy / 40,
    )
    line("Memory with ten times the replicates", f"{growth:+.1%}", "10%", growth < 0.1)


def scale(bench: Bench) -> None:
    heading("Ten times the wards: the demonstration country with its survey, in every format")
    small = whole_run(bench.demonstration(WARDS) / "wards.toml", YEAR)
    large, revision = runs_in_turn(
        [bench.demonstration(10 * WARDS) / f"wards{each}.toml" for each in ("", "-revised")], YEAR
    )
    times = large.seconds / small.seconds
    line(f"{WARDS:,} wards", str(small), "1 GB", small.megabytes < 1000)
    line(
        f"{10 * WARDS:,} wards",
        f"{large}: {times:.1f} times as long",
        "11, 2 GB",
        times <= 11 and large.megabytes < 2000,
    )
    line("Its revision", str(revision), "2 GB", revision.megabytes < 2000)


def trend(bench: Bench) -> None:
    heading(f"Twenty years of trend for the demonstration's {WARDS:,} wards, in every format")
    country, twenty = bench.demonstration(WARDS), {"trend": {"first_year": YEAR - 19}}
    plain, followed = whole_runs([bench.config(country), bench.config(country, **twenty)], YEAR)
    line(
        "With no survey",
        f"{plain}; with it {followed}: adds {followed.seconds / plain.seconds - 1:.2f} of a run",
    )
    own = country / "wards.toml"
    own.with_name("trend.toml").write_text(f"{own.read_text()}\n[trend]\nfirst_year = {YEAR - 19}\n")
    plain, followed = whole_runs([own, own.with_name("trend.toml")], YEAR)
    added = followed.seconds / plain.seconds - 1
    figure = f"{plain}; with it {followed}: adds {added:.2f} of a run "
    line("As `make wards` runs it", figure, "1, 1.5 GB", added <= 1 and followed.megabytes < 1500)
    modelled = whole_run(bench.config(country, models={"run": ["hierarchical-time"]}, **twenty), YEAR, 1)
    taken = sum(each for name, each in modelled.stages.items() if "hierarchical-time" in name)
    figure = f"{taken:.1f} s, {modelled.megabytes:,.0f} MB: {taken / bench.baseline:.2f} of the baseline"
    line(
        "hierarchical-time on those years",
        figure,
        "2, 1.5 GB",
        taken <= 2 * bench.baseline and modelled.megabytes < 1500,
    )
    line(
        "The report, with both",
        f"{modelled.report_megabytes:.1f} MB",
        "10 MB",
        modelled.report_megabytes < 10,
    )


def models(bench: Bench) -> None:
    heading(
        "Models: five years, ons-current, 1,000 replicates. The time is the model's stage, the memory the run's"
    )

    def fit(model: str, country: Path | None = None, repeats: int = 2) -> tuple[float, float]:
        chosen = {
            "run": [model],
            "covariates": ["deprivation", "care_home_share"] * (model == "hierarchical"),
        }
        config = bench.config(
            country, period={"years": 5}, method={"preset": "ons-current"}, models=chosen, **PARQUET_ONLY
        )
        done = whole_run(config, YEAR, repeats)
        return sum(taken for name, taken in done.stages.items() if model in name), done.megabytes

    for model, most in (("hierarchical", 1), ("fines", 3), ("fines-offset", 3), ("quantile", 0)):
        taken, megabytes = fit(model)
        share = taken / bench.baseline
        target, met = f"{most}, 2 GB" * bool(most), share <= most and megabytes < 2000
        line(model, f"{taken:.1f} s, {megabytes:,.0f} MB: {share:.2f} of the baseline", target, met)
    for model in ("hierarchical", "fines"):
        (small, _), (large, megabytes) = (
            fit(model, bench.demonstration(wards), 1) for wards in (WARDS, 4 * WARDS)
        )
        line(f"{model}, four times the areas", f"{large / small:.1f} times as long, {megabytes:,.0f} MB")


PARTS: dict[str, Callable[[Bench], object]] = {
    "kernels": kernels,
    "run": run,
    "trend": trend,
    "causes": lambda _: causes.main(),
    "noise": lambda _: noise.main(),
    "query": lambda _: query.main(),
    "scale": scale,
    "models": models,
}

if __name__ == "__main__":
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}"
    )
    # An installation compiles its modules. A checkout may be told never to keep them.
    for source in ("pipeline", "kernels"):
        compileall.compile_dir(Path(__file__).resolve().parents[1] / source, quiet=1)
    with tempfile.TemporaryDirectory() as scratch:
        shared_state = Bench(Path(scratch))
        for part in sys.argv[1:] or PARTS:
            PARTS[part](shared_state)
