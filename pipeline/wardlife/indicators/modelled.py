"""Add the configured models' figures to a run."""

import re
from dataclasses import replace

import pandas as pd

from wardlife.config import Config
from wardlife.config.models import OVER_TIME
from wardlife.core.counts import Counts, Inputs
from wardlife.core.errors import InputError, Problem
from wardlife.core.flags import Flag
from wardlife.core.memory import release_freed_memory
from wardlife.core.runner import Runner
from wardlife.core.series import Series
from wardlife.core.tables import KEY, Output, Table
from wardlife.core.windows import Window
from wardlife.estimation.fitting import Fit
from wardlife.estimation.models.covariates import standardised_covariates
from wardlife.estimation.models.history import History
from wardlife.estimation.models.interface import ModelInput
from wardlife.estimation.models.running import MODELLED, fit_each, gathered, usable_areas
from wardlife.estimation.pooled import PooledCounts
from wardlife.estimation.units.forming import Units
from wardlife.indicators.modelled_comparisons import compare_modelled
from wardlife.indicators.modelled_trend import tables_over_time
from wardlife_kernels.arrays import Ints

_DIRECT = re.compile("direct_|simulat|printed_|unfitted_|model_mean|.*_bias")


def fit_models(
    inputs: Inputs,
    units: Units,
    flags: Ints,
    official: pd.DataFrame,
    pooled: PooledCounts,
    fit: Fit,
    config: Config,
    runner: Runner,
) -> Output:
    """`flags` are each area's own, and `official` is the headline table. Each model is a stage."""
    if not config.models.run:
        return Output()
    everyone = replace(configured_input(inputs.counts, units.windows.standard, config), runner=runner)
    if inputs.series and OVER_TIME in config.models.run:
        everyone = replace(everyone, history=History.of(inputs.series))
    outputs = fit_each(config.models.run, everyone, flags | unmodelled(units), config.publish.smallest_count)
    release_freed_memory()
    output, compared = gathered(outputs, everyone), compare_modelled(outputs, everyone, pooled, fit)
    unshown = official[official["life_expectancy"].isna()]
    tables = (
        Table(each.spec, without_direct_figures(each.frame, unshown))
        if each.spec.name == MODELLED.name
        else each
        for each in output.tables
    )
    return replace(output, tables=(*tables, *compared, *tables_over_time(outputs, everyone)))


def without_direct_figures(modelled: pd.DataFrame, places: pd.DataFrame) -> pd.DataFrame:
    """For these places and sexes, blank the diagnostics that are the area's own figure, or give it."""
    chosen = pd.MultiIndex.from_frame(modelled[list(KEY)]).isin(pd.MultiIndex.from_frame(places[list(KEY)]))
    return modelled.assign(
        **{name: modelled[name].mask(chosen) for name in modelled if _DIRECT.match(str(name))}
    )


def check_models(counts: Counts, units: Units, config: Config, series: Series | None = None) -> None:
    """Raises `InputError` for input that a model would refuse, before any work is done."""
    if not config.models.run:
        return
    if series and OVER_TIME in config.models.run and len(series.windows) == 1:
        message = (
            f"the model {OVER_TIME} needs earlier years: under [trend], set a first_year before {series.year}"
        )
        raise InputError(Problem(config.path.name, message))
    given = usable_areas(configured_input(counts, units.windows.standard, config), unmodelled(units))
    if {"hierarchical", OVER_TIME}.intersection(config.models.run):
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
