"""The command `wardlife study`, which finds the smallest population that gives a reliable life expectancy.

Every other module in this package is a sub-command, and defines a function with the same name as the module.
"""

import importlib
import pkgutil
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import App, Parameter

from wardlife.cli.terminal import TerminalProgress, say
from wardlife.core.errors import InputError
from wardlife.studies.minimum_size.design import (
    COVERAGE_ALLOWANCE,
    SIZES,
    Criteria,
    Design,
    Distribution,
    Interval,
    default_interval,
)
from wardlife.studies.refusals import bad_option

study = App(name="study")

for _module in pkgutil.iter_modules(__path__):
    study.command(getattr(importlib.import_module(f"{__name__}.{_module.name}"), _module.name))

_SEVERAL = Parameter(consume_multiple=True, show_default=False)


@study.default
def minimum_size(
    config: Path | None = None,
    /,
    *,
    year: int | None = None,
    rates: Path | None = None,
    tables: Annotated[tuple[str, ...], _SEVERAL] = (),
    sexes: Annotated[tuple[Literal["male", "female", "persons"], ...], _SEVERAL] = (),
    structure: Path | None = None,
    structure_year: int | None = None,
    preset: Literal["ons-2003", "ons-current", "calibrated"] | None = None,
    open_age: int | None = None,
    max_bias: float = 0.5,
    max_width: float = 8,
    min_coverage: float | None = None,
    interval: Interval | None = None,
    sizes: Annotated[tuple[int, ...], _SEVERAL] = SIZES,
    replicates: int = Design.replicates,
    mc_replicates: int = Design.mc_replicates,
    distribution: Distribution = Design.distribution,
    seed: int = Design.seed,
    out: Path = Path("output/study"),
    direct: bool = False,
) -> None:
    """Find by simulation the smallest population that gives a reliable life expectancy.

    This repeats the simulations of Toson and Baker (2003), with the death rates of a configuration's whole nation
    or of a file. It also measures how often each kind of confidence interval contains the true value. The commands
    below are other studies.

    Parameters
    ----------
    config
        A configuration file. The study uses its method, and the death rates of its whole nation.
    year
        With a configuration, the middle year of the period. With a file that holds several years, the one to use.
    rates
        A file to use in place of a configuration, with the columns age and rate, or age, deaths and population.
        It may also have sex, year, and table (a name for each set of rates).
    tables
        Which sets of rates to study, as named in the table column of --rates. By default, all.
    sexes
        Which of the sexes in --rates to study. By default, all.
    structure
        A file that gives the age structure to simulate, with the columns age and population, and optionally sex
        and year. By default, the population that comes with the rates.
    structure_year
        The year to take from --structure, if it differs from --year.
    preset
        The method to study, when the rates come from a file. By default, ons-2003.
    open_age
        The first age of the last age band, when the rates come from a file. Overrides the preset.
    max_bias
        The largest acceptable difference between the mean estimate and the true value, in years.
    max_width
        The largest acceptable mean width of the confidence interval, in years.
    min_coverage
        The smallest acceptable share of intervals that contain the true value. By default, 0.05 below the
        confidence level: 0.9 for 95% intervals.
    interval
        The kind of confidence interval to judge. By default, the one that the method calculates by formula.
    sizes
        The population sizes to simulate, in person-years. By default, the paper's twelve, from 1000 to 80000.
    replicates
        How many populations of each size to simulate.
    mc_replicates
        The number of draws for each Monte Carlo interval. 0 leaves that interval out.
    distribution
        How deaths are drawn. The paper's are binomial; Poisson deaths vary a little more in old age.
    seed
        The seed for the random numbers. The same seed gives the same results.
    out
        The folder for the results: a new or empty one, or one that this command filled before.
    direct
        Work on this machine, even if the configuration names a Dask cluster.
    """
    from wardlife.cli.run_mode import study_runner
    from wardlife.config import load_config
    from wardlife.core.text import SIMULATED
    from wardlife.studies.minimum_size.paper_tables import study_tables
    from wardlife.studies.minimum_size.plots import study_pictures
    from wardlife.studies.minimum_size.simulation import simulate
    from wardlife.studies.minimum_size.sources import Sources
    from wardlife.studies.minimum_size.summary import settings_note, worst_by_size
    from wardlife.studies.minimum_size.verdict import minimum_table, recommendation, recommended_minimum
    from wardlife.studies.output import StudyFolder
    from wardlife.studies.threads import ThreadedRunner
    from wardlife_kernels.jit import on_compilation

    design = Design(sizes or SIZES, replicates, mc_replicates, distribution, seed)
    if interval == "monte-carlo" and not mc_replicates:
        raise InputError(bad_option("--interval", "monte-carlo needs --mc-replicates above 0"))
    folder, progress = StudyFolder(out, "wardlife study"), TerminalProgress()
    with on_compilation(progress.compiling):
        with progress.stage("read the rates"):
            sources = Sources(config, year, rates, tables, sexes, structure, structure_year, preset, open_age)
            subject = sources.read()
        for warning in subject.warnings:
            say(f"Warning: {warning}", "yellow", stderr=True)
        method = subject.method
        if min_coverage is None:
            min_coverage = max(round(method.confidence - COVERAGE_ALLOWANCE, 9), 0)
        limits = Criteria(interval or default_interval(method), max_bias, max_width, min_coverage)
        settings = load_config(config) if config else None
        with study_runner(settings, direct=direct, local=ThreadedRunner) as runner:
            outcome = runner.stage("simulate", lambda: simulate(subject.scenarios, method, design, runner))

    summary = "\n".join(worst_by_size(outcome.intervals, limits.interval))
    *grounds, verdict = recommendation(outcome.intervals, limits)
    with progress.stage("write the tables and pictures"):
        results = study_tables(outcome, subject.scenarios, method)
        folder.write(
            [*results.values(), minimum_table(outcome.intervals, limits)],
            study_pictures(results, method.confidence, recommended_minimum(outcome.intervals, limits)),
            notes=[*subject.notes, settings_note(method, design), summary, *grounds, verdict],
            simulated=subject.simulated,
        )
    for text in (*[SIMULATED] * subject.simulated, *subject.notes, "", summary, ""):
        say(text)
    say("\n".join([f"The tables and pictures are in {out}", *grounds]))
    say(verdict, "bold")
