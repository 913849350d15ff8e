"""The method from input files to tables, stage by stage. Nothing here writes."""

from dataclasses import replace
from functools import partial

import pandas as pd

from wardlife.comparisons import add_comparisons
from wardlife.config import Config
from wardlife.counts import Inputs
from wardlife.disclosure import protect
from wardlife.errors import InputError, Problem
from wardlife.estimation.fitting import fit_tables
from wardlife.estimation.quantities import AT_BIRTH, Quantity
from wardlife.estimation.simulation import Simulator, stream_keys
from wardlife.figures import figure_tables
from wardlife.health import health_table
from wardlife.inequality import add_inequality
from wardlife.models.stage import add_models
from wardlife.reading import read_inputs
from wardlife.results import Results
from wardlife.rows import pool_counts
from wardlife.runner import Runner
from wardlife.screening import missing_deaths, missing_deaths_warnings
from wardlife.units.forming import Units, cut_off_warnings, form_units, neighbours_for
from wardlife.units.keeping import keep_units
from wardlife_kernels.jit import on_compilation

SIMULATED = "These figures come from simulated data. They describe no real place."


def compute(config: Config, year: int, runner: Runner, previous: pd.DataFrame | None = None) -> Results:
    """`previous` is the headline table of a release whose units are to be kept where they still hold."""
    stage = runner.stage
    with on_compilation(runner.progress.compiling):
        inputs = stage("read and check the input", partial(read_inputs, config, year), retry=True)
        quantities = _quantities(config, inputs)
        inputs, units, reformed = stage("form units", partial(_form_units, inputs, config, previous))
        rows = stage("pool the counts", partial(pool_counts, inputs, units, config))
        fit = stage("build life tables", partial(fit_tables, rows.mortality, config.method, rows.table_flags))

        streams = stream_keys(config.simulation.seed, rows.table_names)
        simulator = Simulator(fit, streams, config.simulation.replicates, runner)
        limits = stage("draw Monte Carlo limits", partial(simulator.quantity_limits, [AT_BIRTH, *quantities]))
        tables = stage("flag the figures", partial(figure_tables, rows, fit, quantities, limits))
        if inputs.survey is not None:
            healthy = partial(health_table, inputs.survey, inputs.counts.areas, rows, simulator)
            tables.append(stage("estimate healthy life expectancy", healthy))

        notes = (SIMULATED,) * config.input.simulated + inputs.notes
        warnings = inputs.warnings + simulator.warnings(config.path.name)
        results = Results(config, year, inputs, units, rows, fit, {}, notes, warnings, reformed)
        results = add_models(results.adding(*tables), runner)
        results = stage("compare the areas", partial(add_comparisons, results))
        results = stage("measure inequality", partial(add_inequality, results))
        return stage("withhold small counts", partial(protect, results))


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
    units = form_units(counts, missing, config, neighbours_for(inputs, config))
    reformed: tuple[str, ...] = ()
    if previous is not None:
        units, reformed = keep_units(units, previous, counts, missing, config.method.minimum_population)
    warnings = missing_deaths_warnings(counts.areas, units.withheld, "deaths")
    warnings += cut_off_warnings(counts.areas, units, config) + inputs.warnings
    return replace(inputs, counts=counts, warnings=warnings), units, reformed
