"""Add the configured models' figures to a run."""

from dataclasses import replace

from wardlife.config import Config
from wardlife.core.counts import Counts
from wardlife.core.flags import Flag
from wardlife.core.runner import Runner
from wardlife.estimation.models.covariates import standardised_covariates
from wardlife.estimation.models.interface import ModelInput
from wardlife.estimation.models.running import run_models, usable_areas
from wardlife.estimation.units.forming import Units
from wardlife.indicators.output_rows import area_flags
from wardlife.indicators.results import Results
from wardlife_kernels.arrays import Ints


def add_models(results: Results, runner: Runner) -> Results:
    if not results.config.models.run:
        return results
    everyone = replace(configured_input(results.inputs.counts, results.config), runner=runner)
    flags = area_flags(results.inputs, results.config) | unmodelled(results.units)
    output = run_models(results.config.models.run, everyone, flags)
    added = results.adding(*output.tables, notes=output.notes)
    return replace(added, warnings=results.warnings + output.warnings)


def check_models(counts: Counts, units: Units, config: Config) -> None:
    """Raises `InputError` for input that a model would refuse, before any work is done."""
    if not config.models.run:
        return
    given = usable_areas(configured_input(counts, config), unmodelled(units))
    if "hierarchical" in config.models.run:
        standardised_covariates(given)
    if "quantile" in config.models.run:
        from wardlife.estimation.models.quantile.risks import choose_places

        choose_places(given)


def configured_input(counts: Counts, config: Config) -> ModelInput:
    return ModelInput(
        counts.areas,
        counts.sexes,
        counts.ages,
        *counts.over(counts.windows[0]),
        config.method,
        config.models,
        config.simulation.replicates,
        config.simulation.seed,
        source=config.input.named("areas"),
    )


def unmodelled(units: Units) -> Ints:
    """The flags that keep an area from the models. Being small is no bar to a modelled figure."""
    return units.withheld & ~Flag.BELOW_MINIMUM.bit
