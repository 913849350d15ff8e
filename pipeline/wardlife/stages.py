"""The method from input files to tables, stage by stage. Nothing here writes."""

from dataclasses import replace
from functools import partial

import pandas as pd

from wardlife.config import Config
from wardlife.counts import Inputs
from wardlife.errors import InputError, Problem
from wardlife.estimation.fitting import fit_tables
from wardlife.estimation.quantities import AT_BIRTH, Quantity
from wardlife.estimation.simulation import Simulator, stream_keys
from wardlife.figures import headline_table, life_tables_table, quantity_tables
from wardlife.health import health_table
from wardlife.models.stage import add_models
from wardlife.reading import read_inputs
from wardlife.results import Results
from wardlife.rows import pool_counts
from wardlife.runner import Runner
from wardlife.screening import missing_deaths, missing_deaths_warnings
from wardlife.units.forming import Units, form_units
from wardlife.units.keeping import keep_units
from wardlife_kernels.jit import on_compilation

SIMULATED = "These figures come from simulated data. They describe no real place."


def compute(config: Config, year: int, runner: Runner, previous: pd.DataFrame | None = None) -> Results:
    """`previous` is the headline table of a release whose units are to be kept where they still hold."""
    with on_compilation(runner.progress.compiling):
        results = _official_figures(config, year, runner, previous)
        return add_models(results, runner)


def _official_figures(config: Config, year: int, runner: Runner, previous: pd.DataFrame | None) -> Results:
    inputs = runner.stage("read and check the input", partial(read_inputs, config, year), retry=True)
    quantities = _quantities(config, inputs)
    inputs, units, reformed = runner.stage("form units", partial(_form_units, inputs, config, previous))
    rows = runner.stage("pool the counts", partial(pool_counts, inputs, units, config))
    fit = runner.stage(
        "build life tables", partial(fit_tables, rows.mortality, config.method, rows.table_flags)
    )

    streams = stream_keys(config.simulation.seed, rows.table_names)
    simulator = Simulator(fit, streams, config.simulation.replicates, runner)
    limits = runner.stage(
        "draw Monte Carlo limits", partial(simulator.quantity_limits, [AT_BIRTH, *quantities])
    )

    notes = (SIMULATED,) * config.input.simulated + inputs.notes
    results = Results(config, year, inputs, units, rows, fit, {}, notes, inputs.warnings, reformed)
    results = runner.stage(
        "flag the figures",
        lambda: results.adding(
            headline_table(rows, fit, limits[:, 0]),
            life_tables_table(rows, fit),
            *quantity_tables(rows, fit, quantities, limits[:, 1:]),
        ),
    )
    if inputs.survey is not None:
        healthy = partial(health_table, inputs.survey, inputs.counts.areas, rows, simulator)
        results = results.adding(runner.stage("estimate healthy life expectancy", healthy))
    return results


def _quantities(config: Config, inputs: Inputs) -> list[Quantity]:
    """The configuration has been checked against the usual bands, but the input may have no band for infants."""
    try:
        return config.simulation.named_quantities(inputs.counts.ages)
    except ValueError as error:
        raise InputError(Problem(str(config.path), str(error))) from None


def _form_units(
    inputs: Inputs, config: Config, previous: pd.DataFrame | None
) -> tuple[Inputs, Units, tuple[str, ...]]:
    missing = missing_deaths(inputs.counts)
    counts = inputs.counts.select(config.method.sexes)
    units = form_units(counts, missing, config)
    reformed: tuple[str, ...] = ()
    if previous is not None:
        units, reformed = keep_units(units, previous, counts, missing, config.method.minimum_population)
    warnings = missing_deaths_warnings(counts.areas, units.withheld, "deaths") + inputs.warnings
    return replace(inputs, counts=counts, warnings=warnings), units, reformed
