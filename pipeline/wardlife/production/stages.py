"""The method from input files to tables, stage by stage. Nothing here writes."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

from wardlife.config import Config
from wardlife.core.doubts import with_acceptance
from wardlife.core.quantities import AT_BIRTH
from wardlife.core.runner import Runner
from wardlife.core.tables import Table
from wardlife.core.text import SIMULATED
from wardlife.estimation.fitting import fit_tables
from wardlife.estimation.pooled import pool_counts
from wardlife.estimation.simulation import Simulator, stream_keys
from wardlife.indicators.area_counts import counts_table
from wardlife.indicators.comparisons import compare_places
from wardlife.indicators.disclosure import Disclosure, find_small_counts
from wardlife.indicators.health import health_table, match_survey
from wardlife.indicators.inequality import measure_inequality
from wardlife.indicators.life_expectancy import figure_tables
from wardlife.indicators.modelled import fit_models
from wardlife.indicators.output_rows import area_flags, lay_out_rows
from wardlife.indicators.results import Results
from wardlife.inputs import read_inputs
from wardlife.production.preparation import KeepUnits, prepare
from wardlife_kernels.jit import on_compilation


def compute(config: Config, year: int, runner: Runner) -> Results:
    """The results of a first release. A revision does its own work between these two steps."""
    return work_out(config, year, runner).protected(runner)


def work_out(config: Config, year: int, runner: Runner, keep_units: KeepUnits | None = None) -> "Unprotected":
    stage, method, seed = runner.stage, config.method, config.simulation.seed
    with on_compilation(runner.progress.compiling):
        inputs = stage("read and check the input", partial(read_inputs, config, year), retry=True)
        prepared = stage("form units", partial(prepare, inputs, config, keep_units))
        inputs, units, quantities = prepared.inputs, prepared.units, prepared.quantities
        counts, geography = inputs.counts, inputs.counts.geography
        pooled = stage("pool the counts", partial(pool_counts, counts, units, config))
        fit = stage("build life tables", partial(fit_tables, pooled.mortality, method, pooled.flags))
        health = inputs.survey and match_survey(inputs.survey, geography, pooled, fit)
        if health and any(quantity.measure.needs_health for quantity in quantities):
            fit = fit.with_health(*health)
        simulator = Simulator(
            fit, stream_keys(seed, pooled.stream_names), config.simulation.replicates, runner
        )
        limits = stage("draw Monte Carlo limits", partial(simulator.quantity_limits, [AT_BIRTH, *quantities]))

        flags = area_flags(geography, inputs.recoded, method.care_home_threshold)
        rows = lay_out_rows(geography, units, pooled, flags, config)
        outputs = [stage("flag the figures", partial(figure_tables, rows, fit, quantities, limits))]
        if health:
            outputs.append(
                stage("estimate healthy life expectancy", partial(health_table, rows, simulator, *health))
            )
        outputs += [
            fit_models(counts, units, flags, config, runner),
            stage("compare the areas", partial(compare_places, pooled, fit, rows, seed)),
            stage("measure inequality", partial(measure_inequality, counts, units, pooled, method, seed)),
            counts_table(counts, inputs.windows),
        ]

    tables = [table for output in outputs for table in output.tables]
    notes = (SIMULATED,) * config.input.simulated + inputs.notes
    warnings = inputs.warnings + tuple(warning for output in outputs for warning in output.warnings)
    results = Results(
        config=config,
        year=year,
        geography=geography,
        boundaries=inputs.boundaries,
        ages=counts.ages,
        units=units,
        tables={table.spec.name: table for table in tables},
        notes=notes + tuple(note for output in outputs for note in output.notes),
        warnings=with_acceptance(warnings, config.checks.accept, geography),
        review=inputs.review,
        reformed_parents=prepared.reformed_parents,
    )
    return Unprotected(results, find_small_counts(pooled, rows, tables, config.publish.smallest_count))


@dataclass(frozen=True)
class Unprotected:
    """Results that still hold small counts. Tables can be added only here, so disclosure control sees them all."""

    results: Results
    disclosure: Disclosure

    def adding(self, *tables: Table) -> Self:
        """A table replaces one of the same name."""
        added = {table.spec.name: table for table in tables}
        return replace(self, results=replace(self.results, tables={**self.results.tables, **added}))

    def protected_tables(self) -> dict[str, Table]:
        return {name: self.disclosure.protect(table) for name, table in self.results.tables.items()}

    def protected(self, runner: Runner) -> Results:
        tables = runner.stage("withhold small counts", self.protected_tables)
        return replace(self.results, tables=tables, notes=self.results.notes + self.disclosure.notes)
