"""Add the configured models' figures to a run."""

from dataclasses import replace

from wardlife.config import Config
from wardlife.core.counts import Counts
from wardlife.core.flags import Flag
from wardlife.core.runner import Runner
from wardlife.core.tables import Output
from wardlife.core.windows import Window
from wardlife.estimation.models.covariates import standardised_covariates
from wardlife.estimation.models.interface import ModelInput
from wardlife.estimation.models.running import run_models, usable_areas
from wardlife.estimation.units.forming import Units
from wardlife_kernels.arrays import Ints


def fit_models(counts: Counts, units: Units, flags: Ints, config: Config, runner: Runner) -> Output:
    """`flags` are each area's own. Each model is a stage."""
    if not config.models.run:
        return Output()
    everyone = replace(configured_input(counts, units.windows.standard, config), runner=runner)
    return run_models(config.models.run, everyone, flags | unmodelled(units))


def check_models(counts: Counts, units: Units, config: Config) -> None:
    """Raises `InputError` for input that a model would refuse, before any work is done."""
    if not config.models.run:
        return
    given = usable_areas(configured_input(counts, units.windows.standard, config), unmodelled(units))
    if "hierarchical" in config.models.run:
        standardised_covariates(given)
    if "quantile" in config.models.run:
        from wardlife.estimation.models.quantile.risks import choose_places

        choose_places(given)


def configured_input(counts: Counts, window: Window, config: Config) -> ModelInput:
    return ModelInput(
        counts.geography,
        counts.sexes,
        counts.ages,
        *counts.over(window),
        config.method,
        config.models,
        config.simulation.replicates,
        config.simulation.seed,
        source=config.input.named("areas"),
        doubted=counts.doubted_in(window),
    )


def unmodelled(units: Units) -> Ints:
    """The flags that keep an area from the models. Being small is no bar to a modelled figure."""
    return units.withheld & ~Flag.BELOW_MINIMUM.bit
