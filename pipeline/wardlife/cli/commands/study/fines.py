"""The command `wardlife study fines`, which finds the population sizes at which smoothing death rates helps.

It compares the accuracy of life expectancy from Finès's smoothing model with that of the direct calculation.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from wardlife.cli.terminal import say
from wardlife.core.errors import Problem, refuse_if_any
from wardlife.studies.refusals import bad_option

_REPLICATES = range(100, 1_000_001)
_FACTORS = 0.001, 1_000_000
_SHOWN = {
    "factor": ("f", "{:g}"),
    "size": ("people", "{:,.0f}"),
    "direct_life_expectancy": ("e0", "{:.3f}"),
    "direct_variance": ("Var(e0)", "{:.3f}"),
    "simulation_bias": ("sim. bias", "{:.3f}"),
    "model_bias": ("model bias", "{:.3f}"),
    "model_variance": ("Var(e')", "{:.3f}"),
    "mse": ("MSE", "{:.3f}"),
    "valid": ("valid", "{}"),
}


def fines(
    config: Path,
    /,
    *,
    year: int,
    area: str | None = None,
    level: Literal["area", "parent"] | None = None,
    factors: Annotated[tuple[float, ...], Parameter(consume_multiple=True)] = (1, 2, 3, 5, 10, 20, 50),
    replicates: int = 50_000,
    out: Path = Path("output/study-fines"),
    direct: bool = False,
) -> None:
    """Find the population sizes at which Finès's model is more accurate than the direct calculation.

    This reproduces Table 2 and Figure 2 of Finès (2006), by scaling one place's deaths and population to many sizes.

    Parameters
    ----------
    config
        The configuration file.
    year
        The middle year of the period to study.
    area
        The code of the area or parent to study. By default, the most populous parent, or the most populous area
        if there is only one parent.
    level
        Whether to study an area or a parent. If one of each has the code given by --area, the default is the area.
    factors
        The numbers by which the place's deaths and population are divided, one for each row of Table 2.
    replicates
        How many sets of deaths to simulate at each size. The paper's 1,000 are too few to tell a 10% fall in the
        error from chance.
    out
        The folder for the results: a new or empty one, or one that this command filled before.
    direct
        Work on this machine, even if the configuration names a Dask cluster.
    """
    from wardlife.cli.run_mode import study_runner
    from wardlife.config import load_config
    from wardlife.studies.fines import find_place, study_fines
    from wardlife.studies.output import StudyFolder, as_text
    from wardlife.studies.own_counts import read_own_counts
    from wardlife.studies.threads import ThreadedRunner

    refuse_if_any(_problems(factors, replicates))
    settings = load_config(config)
    folder = StudyFolder(out, "wardlife study fines")
    with study_runner(settings, direct=direct, local=ThreadedRunner) as runner:
        own = read_own_counts(settings, year, runner)
        place = find_place(own, area, level)
        study = runner.stage("simulate each size", lambda: study_fines(own, place, factors, replicates))
    subject = f"{place.name} ({place.level} {place.code}), {own.window}, with {replicates:,} replicates."
    verdicts = [f"{row.model}, {row.sex}: {row.verdict}." for row in study.thresholds.frame.itertuples()]
    folder.write(
        [study.table_2, study.figure_2, study.thresholds],
        {"figure_2": study.picture},
        notes=[subject, *verdicts, *own.notes],
        simulated=settings.input.simulated,
    )

    say(subject + " The data is simulated." * settings.input.simulated, "bold")
    formats = {name: form for name, (_, form) in _SHOWN.items()}
    headings = [heading for heading, _ in _SHOWN.values()]
    tables = study.table_2.frame.groupby(["model", "sex"], sort=False)
    for verdict, (_, rows) in zip(verdicts, tables, strict=True):
        say(f"\n{verdict}", "bold")
        say(as_text(rows, formats).set_axis(headings, axis=1).to_string(index=False))
    say(f"\nThe whole table and the picture are in {out}")


def _problems(factors: tuple[float, ...], replicates: int) -> Iterator[Problem]:
    if replicates not in _REPLICATES:
        yield bad_option("--replicates", f"must be from {_REPLICATES[0]} to {_REPLICATES[-1]:,}")
    if not factors or not all(_FACTORS[0] <= factor <= _FACTORS[1] for factor in factors):
        yield bad_option("--factors", f"each must be from {_FACTORS[0]} to {_FACTORS[1]:,}")
