"""Compute the tables of a release from checked input data, without writing any file.

First releases, revisions, drafts and `verify --recompute` all call `compute`. Each step that does real work is one
stage of a `Runner`, which Prefect shows as a task.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from wardlife.config import Config
from wardlife.core.counts import Inputs
from wardlife.core.doubts import with_acceptance
from wardlife.core.memory import is_large
from wardlife.core.quantities import AT_BIRTH
from wardlife.core.runner import Runner
from wardlife.core.tables import Output
from wardlife.core.text import SIMULATED
from wardlife.core.windows import Window
from wardlife.disclosure.context import DisclosureContext
from wardlife.disclosure.earlier import AlreadyPublished
from wardlife.disclosure.noise import Noise
from wardlife.disclosure.protection import protect_tables, protection_notes
from wardlife.disclosure.secret import Secret, read_secret
from wardlife.estimation.life_tables import fit_tables
from wardlife.estimation.pooled import pool_counts
from wardlife.estimation.simulation import Simulator, stream_keys
from wardlife.indicators.further_limits import add_further_limits
from wardlife.indicators.health import match_survey
from wardlife.indicators.marking import mark_doubts
from wardlife.indicators.modelled import fit_models
from wardlife.indicators.observations import gather_observations
from wardlife.indicators.output_rows import area_flags, lay_out_rows
from wardlife.indicators.outputs import OUTPUTS
from wardlife.indicators.step import RunEstimates
from wardlife.inputs import InputCache, read_inputs
from wardlife.production.preparation import Prepared, prepare
from wardlife.production.previous import PreviousRelease
from wardlife.production.revising import Protect
from wardlife.release.results import Results
from wardlife_kernels.jit import on_compilation


class Calculation(NamedTuple):
    """The estimates of a run and the tables made from them, before any is marked or protected."""

    prepared: Prepared
    estimates: RunEstimates
    outputs: list[Output]


def read(
    config: Config, year: int, runner: Runner, within: Window | None = None, cache: InputCache | None = None
) -> Inputs:
    """Read and check the input files for `year`, as one stage of the run.

    When revising a release, pass the span of years that it used as `within`. Small areas that need extra years of
    data then take none from outside that span.
    """
    with on_compilation(runner.progress.compiling):
        return runner.stage(
            "read and check the input", partial(read_inputs, config, year, within, cache), retry=True
        )


def compute(
    inputs: Inputs | Callable[[], Calculation],
    config: Config,
    previous: PreviousRelease | None,
    runner: Runner,
    secret: Secret | None = None,
) -> Results:
    """Compute every table of a release. `previous` is the release that it revises, if there is one.

    `secret` keys any noise. By default it is read from the file that the configuration names. If the input has
    been sent to a worker already, `inputs` is the function that waits for the result.
    """
    secret = secret or read_secret(config)
    stage = runner.stage
    with on_compilation(runner.progress.compiling):
        if isinstance(inputs, Inputs):
            runner.saves_memory = is_large(inputs.counts.geography.areas)
            keep_units = previous.keep_units if previous else None
            prepared = stage("form units", partial(prepare, inputs, config, keep_units))
            del inputs
            prepared, estimates, outputs = calculate(prepared, config, runner)
        else:
            prepared, estimates, outputs = stage("wait for the calculation", inputs)
        results = stage("mark doubtful figures", partial(_gather, outputs, prepared, estimates))
        protect: Protect = list
        if config.publish.smallest_count:
            disclosure = stage("find small counts", partial(_disclosure_context, estimates, previous, secret))
            protect = partial(protect_tables, context=disclosure)
            results = stage("withhold small counts", partial(_protect, results, disclosure), retry=True)
        del prepared, estimates  # They are large, and so is the previous release that is read next.
        if previous and previous.revise:
            revising = partial(previous.revise, results, protect)
            results = stage("compare with the previous release", revising, retry=True)
    if config.publish.wants_observations:  # Last, so that it shows only what the other tables publish.
        observations = gather_observations(results.tables, config, results.year, results.new_verdicts)
        results = results.with_tables([observations])
    return results


def calculate(prepared: Prepared, config: Config, runner: Runner) -> Calculation:
    """Make the estimates, and every output table that follows from them.

    This may run on another machine. So it must read no file, and its result must be picklable by cloudpickle.
    """
    estimates = estimate(prepared, config, runner)
    steps = [step for step in OUTPUTS if step.wanted(estimates)]
    outputs = [runner.stage(step.name, partial(step.compute, estimates)) for step in steps]
    if config.publish.further_confidence:
        outputs = runner.stage("find further limits", partial(add_further_limits, steps, outputs, estimates))
    # The models are large, and only the steps need them.
    return Calculation(prepared, replace(estimates, models=None), outputs)


def estimate(prepared: Prepared, config: Config, runner: Runner) -> RunEstimates:
    """Fit any models, build the life tables, and simulate their confidence limits.

    For each life table, the deaths and population are first summed over the years and the areas that it covers.
    """
    stage, inputs, units, quantities = runner.stage, prepared.inputs, prepared.units, prepared.quantities
    counts, geography = inputs.counts, inputs.counts.geography
    flags = area_flags(geography, inputs.recoded, config.method.care_home_threshold)
    # The models come first, because they need much memory for a short time and the life tables stay in it.
    models = fit_models(inputs, units, flags, config, runner)
    pooled = stage("pool the counts", partial(pool_counts, counts, units, config))
    fit = stage("build life tables", partial(fit_tables, pooled.mortality, config.method, pooled.flags))
    if inputs.survey and any(quantity.measure.needs_health for quantity in quantities):
        matching = partial(match_survey, inputs.survey, counts, inputs.windows.standard, pooled, fit)
        fit = fit.with_health(*stage("match the survey of health", matching))
    streams = stream_keys(config.simulation.seed, pooled.stream_names)
    simulator = Simulator(fit, streams, config.simulation.replicates, runner)
    limits = stage("draw Monte Carlo limits", partial(simulator.quantity_limits, [AT_BIRTH, *quantities]))
    rows = lay_out_rows(geography, units, pooled, flags, config)
    return RunEstimates(
        config,
        inputs,
        units,
        pooled,
        fit,
        rows,
        simulator,
        quantities,
        limits,
        prepared.indicators,
        models,
    )


def _gather(outputs: list[Output], prepared: Prepared, estimates: RunEstimates) -> Results:
    """Combine the tables, notes and warnings from every step of the calculation into one `Results`.

    Figures that a data-quality warning concerns are flagged, and digests of the input values used are recorded.
    """
    config, inputs = estimates.config, estimates.inputs
    geography, ages = inputs.counts.geography, inputs.counts.ages
    tables = mark_doubts((table for output in outputs for table in output.tables), estimates)
    notes = (SIMULATED,) * config.input.simulated + inputs.notes
    warnings = inputs.warnings + tuple(warning for output in outputs for warning in output.warnings)
    return Results(
        config=config.as_used(ages),
        year=inputs.windows.standard.middle,
        geography=geography,
        boundaries=inputs.boundaries,
        ages=ages,
        units=estimates.units,
        tables={table.spec.name: table for table in tables},
        notes=notes + tuple(note for output in outputs for note in output.notes),
        warnings=with_acceptance(warnings, config.checks.accept, geography),
        review=inputs.review,
        used=prepared.used,
        reformed_parents=prepared.reformed_parents,
    )


def _disclosure_context(
    estimates: RunEstimates, previous: PreviousRelease | None, secret: Secret | None
) -> DisclosureContext:
    """Collect the true counts, the noise and the earlier releases, from which disclosure control works."""
    smallest, rows = estimates.config.publish.smallest_count, estimates.rows
    noise = Noise(secret, smallest, estimates.inputs.counts.geography.areas.codes) if secret else None
    published = previous.published if previous else AlreadyPublished()
    return DisclosureContext(smallest, noise, estimates.pooled, rows.frame, rows.table, published)


def _protect(results: Results, disclosure: DisclosureContext) -> Results:
    """Withhold or round the figures that could reveal a small count of deaths, and add notes that say so.

    Each table has its own rule for this.
    """
    tables = {table.spec.name: table for table in protect_tables(results.tables.values(), disclosure)}
    fingerprint = disclosure.noise.secret.fingerprint if disclosure.noise else None
    notes = (*results.notes, *protection_notes(disclosure))
    return replace(results, tables=tables, notes=notes, secret_fingerprint=fingerprint)
