"""The method from input files to tables, stage by stage. Nothing here writes."""

from functools import partial

import pandas as pd

from wardlife.config import Config
from wardlife.core.quantities import AT_BIRTH
from wardlife.core.runner import Runner
from wardlife.core.text import SIMULATED
from wardlife.estimation.fitting import fit_tables
from wardlife.estimation.simulation import Simulator, stream_keys
from wardlife.indicators.comparisons import add_comparisons
from wardlife.indicators.disclosure import protect
from wardlife.indicators.health import health_table
from wardlife.indicators.inequality import add_inequality
from wardlife.indicators.life_expectancy import figure_tables
from wardlife.indicators.modelled import add_models
from wardlife.indicators.output_rows import pool_counts
from wardlife.indicators.results import Results
from wardlife.inputs import read_inputs
from wardlife.production.preparation import prepare
from wardlife_kernels.jit import on_compilation


def compute(config: Config, year: int, runner: Runner, previous: pd.DataFrame | None = None) -> Results:
    """`previous` is the headline table of a release whose units are to be kept where they still hold."""
    stage = runner.stage
    with on_compilation(runner.progress.compiling):
        inputs = stage("read and check the input", partial(read_inputs, config, year), retry=True)
        prepared = stage("form units", partial(prepare, inputs, config, previous))
        inputs, units, quantities = prepared.inputs, prepared.units, prepared.quantities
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
        results = Results(
            config, year, inputs, units, rows, fit, {}, notes, inputs.warnings, prepared.reformed_parents
        )
        results = add_models(results.adding(*tables), runner)
        results = stage("compare the areas", partial(add_comparisons, results))
        results = stage("measure inequality", partial(add_inequality, results))
        return stage("withhold small counts", partial(protect, results))
