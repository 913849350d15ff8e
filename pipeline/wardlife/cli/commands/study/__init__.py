"""`wardlife study`. Each other module here is a sub-command: a function of the module's name."""

import importlib
import pkgutil
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import App, Parameter

from wardlife.cli.terminal import TerminalProgress, say
from wardlife.core.errors import InputError, Problem
from wardlife.studies.minimum_size.design import (
    COVERAGE_ALLOWANCE,
    SIZES,
    Design,
    Distribution,
    Interval,
    Limits,
    own_interval,
)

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
) -> None:
    """Find by simulation the smallest population that gives a sound figure.

    Repeats the simulations of Toson and Baker (2003) on a configuration's nation or on a file of rates, and adds
    how often each interval holds the truth. The commands below are other studies.

    Parameters
    ----------
    config
        Study this configuration's nation and method.
    year
        The configuration's year, or the year to take from a file that holds several.
    rates
        In place of a configuration: a file with age and rate, or with age, deaths and population. It may also
        have sex, year, and table (a name for each set of rates).
    tables
        The file's sets of rates to study. By default, all.
    sexes
        The file's sexes to study. By default, all.
    structure
        A file with age and population, and perhaps sex and year. By default, the rates' own population.
    structure_year
        The year to take from that file, where it is not --year.
    preset
        The method for a file of rates. By default, ons-2003.
    open_age
        The first age of the last band, for a file of rates. Overrides the preset.
    max_bias
        The most that the mean estimate may miss the truth by, in years.
    max_width
        The most that the interval's mean width may be, in years.
    min_coverage
        The least share of intervals that must hold the truth. By default 0.05 under their level: 0.9 for 95%.
    interval
        The interval that those limits apply to. By default, the method's own analytic one.
    sizes
        The populations to try, in person-years. By default the paper's twelve, from 1000 to 80000.
    replicates
        How many populations of each size to simulate.
    mc_replicates
        The draws behind each Monte Carlo interval. 0 leaves that interval out.
    distribution
        How deaths are drawn. The paper's are binomial; Poisson deaths vary a little more in old age.
    seed
        The same seed gives the same results.
    out
        A new or empty folder, or one that this study filled before.
    """
    from wardlife.core.text import SIMULATED
    from wardlife.studies.minimum_size.drawing import study_pictures
    from wardlife.studies.minimum_size.paper_tables import study_tables
    from wardlife.studies.minimum_size.recommending import minimum_table, recommendation, recommended_minimum
    from wardlife.studies.minimum_size.simulating import simulate
    from wardlife.studies.minimum_size.subject import Sources
    from wardlife.studies.minimum_size.summary import settings_note, worst_by_size
    from wardlife.studies.output import StudyFolder
    from wardlife_kernels.jit import on_compilation

    design = Design(sizes or SIZES, replicates, mc_replicates, distribution, seed)
    if interval == "monte-carlo" and not mc_replicates:
        raise InputError(Problem("--interval", "monte-carlo needs --mc-replicates above 0"))
    folder, progress = StudyFolder(out, "wardlife study"), TerminalProgress()
    with on_compilation(progress.compiling):
        with progress.stage("read the rates"):
            sources = Sources(config, year, rates, tables, sexes, structure, structure_year, preset, open_age)
            subject = sources.read()
        for warning in subject.warnings:
            say(f"Warning: {warning}", "yellow", stderr=True)
        method = subject.method
        limits = Limits(
            interval or own_interval(method),
            max_bias,
            max_width,
            max(round(method.confidence - COVERAGE_ALLOWANCE, 9), 0)
            if min_coverage is None
            else min_coverage,
        )
        with progress.stage("simulate"):
            outcome = simulate(subject.scenarios, method, design, progress)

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
