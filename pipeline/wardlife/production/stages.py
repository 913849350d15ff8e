"""The method from input files to tables, stage by stage. Nothing here writes."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Self, TypeVar

import pandas as pd

from wardlife.config import Config
from wardlife.core.counts import Inputs
from wardlife.core.doubts import with_acceptance
from wardlife.core.memory import is_large, keep_freed_memory, release_freed_memory
from wardlife.core.quantities import AT_BIRTH
from wardlife.core.runner import Runner
from wardlife.core.tables import Table
from wardlife.core.text import SIMULATED
from wardlife.core.windows import Window
from wardlife.estimation.by_cause import PooledCauses
from wardlife.estimation.fitting import fit_tables
from wardlife.estimation.pooled import pool_counts
from wardlife.estimation.simulation import Simulator, stream_keys
from wardlife.indicators.comparisons import compare_places
from wardlife.indicators.disclosure import Disclosure
from wardlife.indicators.gaps import split_gaps
from wardlife.indicators.health import health_table, match_survey
from wardlife.indicators.inequality import measure_inequality
from wardlife.indicators.life_expectancy import figure_tables
from wardlife.indicators.membership import membership_table
from wardlife.indicators.modelled import fit_models
from wardlife.indicators.mortality import measure_mortality
from wardlife.indicators.output_rows import area_flags, lay_out_rows
from wardlife.indicators.public_life_tables import public_life_tables
from wardlife.indicators.results import Results
from wardlife.indicators.stored_inputs import input_tables
from wardlife.indicators.trend import follow_trend
from wardlife.inputs import read_inputs
from wardlife.production.preparation import KeepUnits, Prepared, prepare
from wardlife_kernels.jit import on_compilation
from wardlife_kernels.threads import Meanwhile

T = TypeVar("T")
_LITTLE_MEGABYTES = 4


def compute(config: Config, year: int, runner: Runner) -> Results:
    """The results of a first release. A revision does its own work between these steps."""
    return work_out(config, year, form(read(config, year, runner), config, runner), runner).protected(runner)


def read(config: Config, year: int, runner: Runner, within: Window | None = None) -> Inputs:
    with on_compilation(runner.progress.compiling):
        return runner.stage(
            "read and check the input", partial(read_inputs, config, year, within), retry=True
        )


def form(inputs: Inputs, config: Config, runner: Runner, keep_units: KeepUnits | None = None) -> Prepared:
    return runner.stage("form units", partial(prepare, inputs, config, keep_units))


def work_out(
    config: Config, year: int, prepared: Prepared, runner: Runner, earlier: pd.DataFrame | None = None
) -> "Unprotected":
    """`earlier` is the headline table of the release before, if small counts were protected in it."""
    stage, method, seed = _stage_of(runner, prepared), config.method, config.simulation.seed
    inputs, units, quantities = prepared.inputs, prepared.units, prepared.quantities
    counts, geography = inputs.counts, inputs.counts.geography
    with on_compilation(runner.progress.compiling), Meanwhile(allowed=not is_large(units.areas)) as meanwhile:
        pooled = stage("pool the counts", partial(pool_counts, counts, units, config))
        # What is started meanwhile mostly keeps Python busy, and the Monte Carlo limits leave it free.
        inequality = meanwhile.start(partial(measure_inequality, counts, units, pooled, config))
        fit = stage("build life tables", partial(fit_tables, pooled.mortality, method, pooled.flags))
        health = inputs.survey and match_survey(inputs.survey, counts, inputs.windows.standard, pooled, fit)
        if health and any(quantity.measure.needs_health for quantity in quantities):
            fit = fit.with_health(*health)
        flags = area_flags(geography, inputs.recoded, method.care_home_threshold)
        laid_out = meanwhile.start(partial(lay_out_rows, geography, units, pooled, flags, config))
        comparisons = meanwhile.start(lambda: compare_places(pooled, fit, laid_out(), seed))
        causes = PooledCauses(counts, inputs.causes, units, pooled)
        gaps = config.mortality.gaps and meanwhile.start(partial(split_gaps, causes, fit, config))
        simulator = Simulator(
            fit, stream_keys(seed, pooled.stream_names), config.simulation.replicates, runner
        )
        limits = stage("draw Monte Carlo limits", partial(simulator.quantity_limits, [AT_BIRTH, *quantities]))

        rows = laid_out()
        outputs = [stage("flag the figures", partial(figure_tables, rows, fit, quantities, limits))]
        if health:
            outputs.append(
                stage("estimate healthy life expectancy", partial(health_table, rows, simulator, *health))
            )
        with _room_to_iterate(prepared):
            outputs.append(
                fit_models(inputs, units, flags, outputs[0].tables[0].frame, pooled, fit, config, runner)
            )
        outputs += [
            stage("compare the areas", comparisons),
            stage("measure inequality", inequality),
            public_life_tables(rows, fit, config.publish.life_tables),
            membership_table(geography),
            input_tables(inputs, units),
        ]
        if asked := prepared.indicators:
            outputs.append(
                stage("standardise mortality", partial(measure_mortality, asked, causes, fit, rows, config))
            )
        if gaps:
            outputs.append(stage("split the gaps", gaps))
        if inputs.series:
            outputs.append(
                stage("follow the trend", partial(follow_trend, inputs.series, units, pooled, rows, config))
            )

    notes = (SIMULATED,) * config.input.simulated + inputs.notes
    warnings = inputs.warnings + tuple(warning for output in outputs for warning in output.warnings)
    results = Results(
        config=config,
        year=year,
        geography=geography,
        boundaries=inputs.boundaries,
        ages=counts.ages,
        units=units,
        tables={table.spec.name: table for output in outputs for table in output.tables},
        notes=notes + tuple(note for output in outputs for note in output.notes),
        warnings=with_acceptance(warnings, config.checks.accept, geography),
        review=inputs.review,
        reformed_parents=prepared.reformed_parents,
    )
    if not config.publish.smallest_count:
        return Unprotected(results, None)
    return Unprotected(
        results, Disclosure.of(pooled, counts, inputs.windows.standard, rows, config.publish, earlier)
    )


def _stage_of(runner: Runner, prepared: Prepared) -> Callable[[str, Callable[[], T]], T]:
    """A large country keeps little freed memory."""
    if not is_large(prepared.units.areas):
        return runner.stage
    keep_freed_memory(_LITTLE_MEGABYTES)

    def stage(name: str, work: Callable[[], T]) -> T:
        release_freed_memory()
        return runner.stage(name, work)

    return stage


@contextmanager
def _room_to_iterate(prepared: Prepared) -> Iterator[None]:
    """A model frees and wants the same arrays at every step. With little kept, paging them in doubles its time."""
    if large := is_large(prepared.units.areas):
        keep_freed_memory()
    yield
    if large:
        keep_freed_memory(_LITTLE_MEGABYTES)


@dataclass(frozen=True)
class Unprotected:
    """Results that still hold small counts. Tables can be added only here, so disclosure control sees them all."""

    results: Results
    disclosure: Disclosure | None

    def adding(self, *tables: Table) -> Self:
        """A table replaces one of the same name."""
        added = {table.spec.name: table for table in tables}
        return replace(self, results=replace(self.results, tables={**self.results.tables, **added}))

    def following(self, tables: Mapping[str, pd.DataFrame]) -> Self:
        """What these tables of the release before withheld to protect a count stays withheld."""
        if self.disclosure is None:
            return self
        return replace(self, disclosure=replace(self.disclosure, earlier_tables=tables))

    def protected(self, runner: Runner) -> Results:
        results, disclosure = self.results, self.disclosure
        if disclosure is None:
            return results

        def protect() -> dict[str, Table]:
            return {
                each.spec.name: each
                for table in results.tables.values()
                for each in disclosure.tables_for(table)
            }

        return replace(
            results,
            tables=runner.stage("withhold small counts", protect),
            notes=results.notes + disclosure.notes,
        )
