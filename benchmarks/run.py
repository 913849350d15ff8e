"""`make bench`: speed and memory beside their targets. Name any of `PARTS` to run only those."""

import os
import platform
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import baseline
import causes
import dask_payoff
import noise
import query
import targets
from bench import PARQUET_ONLY, TABLES, WARDS, YEAR, Bench
from measuring import CHECKOUT, heading, line, seconds, whole_run, whole_runs
from reference_commit import compile_modules
from wardlife.config import load_config
from wardlife.inputs import read_inputs
from wardlife.inputs.findings import Findings
from wardlife.inputs.plausibility.plausibility import check_plausibility
from wardlife_kernels.arrays import Words
from wardlife_kernels.jit import kernel
from wardlife_kernels.lifetable import life_tables
from wardlife_kernels.montecarlo import expectancy_limits
from wardlife_kernels.sampler import random_word
from wardlife_kernels.threads import using_threads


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
    times = {}
    for replicates, theirs in ((1000, bench.baseline), (10_000, bench.baseline_at_ten_thousand)):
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


def costs(bench: Bench) -> None:
    heading("What the checks and further replicates add to a run that writes only Parquet")
    plain, numpy = whole_run(bench.config(**PARQUET_ONLY), YEAR), bench.baseline
    line("The run", f"{plain}: {plain.seconds / numpy:.3f} of the baseline")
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


def trend(bench: Bench) -> None:
    heading(f"Twenty years of trend for the demonstration's {WARDS:,} wards, in every format")
    country, twenty = bench.demonstration(WARDS), {"trend": {"first_year": YEAR - 19}}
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
    "everything": targets.everything,
    "growth": targets.growth,
    "wards": targets.real_wards,
    "backfill": targets.backfill,
    "dask": lambda bench: dask_payoff.main(bench.demonstration(WARDS)),
    "revision": targets.revision,
    "calibrated": targets.calibrated_kernel,
    "kernels": kernels,
    "costs": costs,
    "trend": trend,
    "causes": lambda bench: causes.main(bench.demonstration(WARDS)),
    "noise": lambda bench: noise.main(bench.demonstration(WARDS)),
    "query": lambda bench: query.main(bench.demonstration(WARDS)),
    "models": models,
}

if __name__ == "__main__":
    if unknown := [part for part in sys.argv[1:] if part not in PARTS]:
        sys.exit(f"No part is called {', '.join(unknown)}. The parts are {', '.join(PARTS)}.")
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}"
    )
    compile_modules(CHECKOUT.root)
    with tempfile.TemporaryDirectory() as scratch:
        shared_state = Bench(Path(scratch))
        for part in sys.argv[1:] or PARTS:
            PARTS[part](shared_state)
