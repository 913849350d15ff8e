"""The main targets for speed and memory, each measured beside the reference commit.

Both versions run with the same files and settings, and take turns. Times are wall times, and the best of each counts.
"""

import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from llvmlite.binding import get_host_cpu_features

from bench import REAL_WARDS, TABLES, WARDS, YEAR, Bench
from measuring import (
    HERE,
    Run,
    heading,
    line,
    quickest,
    quickest_in_turn,
    successive_runs,
    timed_command,
    whole_run,
)
from reference_commit import COMMIT

EVERYTHING_YEAR = 2001
"""The year for which `everything.toml` is written. Its trend is then ten years long."""
MOST_MEGABYTES = 2000
VECTOR_WIDTHS = {
    "avx512f": "512 bits (AVX-512)",
    "avx2": "256 bits (AVX2)",
    "sse2": "128 bits (SSE2)",
    "neon": "128 bits (NEON)",
}


def everything(bench: Bench) -> None:
    heading(f"The demonstration's {WARDS:,} wards with everything on")
    bench.warm_up("everything.toml")
    config = bench.demonstration(WARDS) / "everything.toml"
    runs = quickest_in_turn(partial(whole_run, config, EVERYTHING_YEAR, 1, each) for each in bench.versions)
    _show_stages(runs[0])
    _show_share_of_time("The run", runs, 0.7)


def growth(bench: Bench) -> None:
    heading(f"Everything on, for {4 * WARDS:,} wards")
    bench.warm_up("everything.toml")
    small, large = (bench.demonstration(wards) / "everything.toml" for wards in (WARDS, 4 * WARDS))
    before = whole_run(small, EVERYTHING_YEAR, 1)
    runs = [whole_run(large, EVERYTHING_YEAR, 1, version) for version in bench.versions]
    fewer = quickest([before, whole_run(small, EVERYTHING_YEAR, 1)])
    _show_memory("The run", runs)
    times = runs[0].seconds / fewer.seconds
    line(f"Against {WARDS:,} wards", f"{times:.2f} times {fewer.seconds:.2f} s", "4.4", times <= 4.4)


def real_wards(bench: Bench, rounds: int = 4) -> None:
    heading(f"{'The real wards' if REAL_WARDS.is_dir() else 'Simulated wards'} in every format")
    config, versions = bench.config(), bench.versions
    for version in versions:
        whole_run(config, YEAR, 1, version)
    baseline_before, measured = bench.baseline, {version.root: [] for version in versions}
    for _ in range(rounds):
        for version in versions:
            through_prefect = successive_runs([config] * 2, YEAR, version, direct=False)
            measured[version.root].append((whole_run(config, YEAR, 2, version), *through_prefect))
    best = [[quickest(runs) for runs in zip(*each, strict=True)] for each in measured.values()]
    direct, flow, idle = zip(*best, strict=True)
    _show_stages(direct[0])
    _show_share_of_time("With --direct", direct, 1.1)
    _show_share_of_time("Through a temporary Prefect server", flow, 1.1)
    numpy = min(baseline_before, bench.time_baseline())
    line("The NumPy baseline", f"{numpy:.1f} s")
    for label, (run, *_), most in (
        ("with --direct", direct, 0.22),
        ("through Prefect", flow, 0.55),
        ("through Prefect, with nothing changed", idle, 0.12),
    ):
        share = run.seconds / numpy
        met = share <= most and run.megabytes < 1000
        line(f"  {label}", f"{run}: {share:.3f} of the baseline", f"{most}, 1 GB", met)


def backfill(bench: Bench) -> None:
    years = f"{YEAR - 9}-{YEAR}"
    heading(f"A backfill of {years} for the demonstration's {WARDS:,} wards, with --direct")
    bench.warm_up("wards.toml")
    config = bench.demonstration(WARDS) / "wards.toml"

    runs = []
    for version in bench.versions:  # Each is run once, since it is long enough to even out a slow moment.
        with tempfile.TemporaryDirectory() as out:
            runs.append(timed_command(version, Path(out), "backfill", config, "--years", years, "--direct"))
    _show_share_of_time("Ten years", runs, 0.7)


def revision(bench: Bench) -> None:
    heading(f"A release of {10 * WARDS:,} wards with their survey, and its revision, in every format")
    names = "wards.toml", "wards-revised.toml"
    bench.warm_up(*names)
    small = whole_run(bench.demonstration(WARDS) / "wards.toml", YEAR, 2)
    configs = [bench.demonstration(10 * WARDS) / name for name in names]
    first, revised = zip(*(successive_runs(configs, YEAR, each) for each in bench.versions), strict=True)
    _show_memory("The first release", first)
    times = first[0].seconds / small.seconds
    met = times <= 11 and small.megabytes < 1000
    line(f"Against {WARDS:,} wards", f"{times:.1f} times {small}", "11, 1 GB", met)
    _show_memory("The revision", revised)


def calibrated_kernel(bench: Bench) -> None:
    features = get_host_cpu_features()
    width = next((text for name, text in VECTOR_WIDTHS.items() if features.get(name)), "unknown width")
    heading(f"The Monte Carlo kernel under calibrated, on two threads, with vectors of {width}")
    ours, *theirs = (
        float(version.python(HERE / "timed_kernel.py", version.root, bench.country, 10_000))
        for version in bench.versions
    )
    numpy = bench.baseline_at_ten_thousand
    figure = f"{ours:.2f} s, NumPy {numpy:.1f} s: {numpy / ours:.0f} times"
    line(f"{TABLES:,} tables, 10,000 replicates", figure, "75", numpy / ours >= 75)
    for taken in theirs:
        line(f"  at {COMMIT}", f"{taken:.2f} s: {numpy / taken:.0f} times")


def _show_stages(run: Run) -> None:
    """Print the time of each stage that took a hundredth of the run or more."""
    for name, taken in {**run.stages, "start-up and exit": run.seconds - sum(run.stages.values())}.items():
        if taken >= run.seconds / 100:
            line(f"  {name}", f"{taken:.2f} s")


def _show_share_of_time(label: str, runs: Sequence[Run], most: float) -> None:
    """Print this checkout's time as a share of the reference commit's. `runs` has one run for each version."""
    ours, *theirs = runs
    if not theirs:
        line(label, f"{ours}: not compared with {COMMIT}")
        return
    share = ours.seconds / theirs[0].seconds
    line(label, f"{ours}: {share:.2f} of its time", str(most), share <= most)
    line(f"  at {COMMIT}", str(theirs[0]))


def _show_memory(label: str, runs: Sequence[Run]) -> None:
    """Print this checkout's peak memory, and then the reference commit's. `runs` has one run for each version."""
    ours, *theirs = runs
    line(label, str(ours), "under 2 GB", ours.megabytes < MOST_MEGABYTES)
    for run in theirs:
        line(f"  at {COMMIT}", str(run))
