"""Fit the statistical models of life expectancy that the settings ask for, and make the tables of their results."""

from dataclasses import replace

import pandas as pd

from wardlife.config import Config
from wardlife.config.models import CARE_HOME_MODEL, TIME_SERIES_MODEL
from wardlife.core.columns import KEY, DirectFigure
from wardlife.core.counts import Counts, Inputs
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.flags import Flag
from wardlife.core.memory import release_freed_memory
from wardlife.core.runner import Runner
from wardlife.core.series import Series
from wardlife.core.tables import Output, Table, positions_in
from wardlife.core.windows import Window
from wardlife.disclosure.withholding import blank
from wardlife.estimation.models.covariates import standardised_covariates
from wardlife.estimation.models.history import History
from wardlife.estimation.models.interface import ModelInput
from wardlife.estimation.models.model_runs import combine_model_outputs, fit_each_model, usable_areas
from wardlife.estimation.units.formation import Units
from wardlife.indicators.modelled_comparisons import compare_modelled
from wardlife.indicators.modelled_trend import tables_over_time
from wardlife.indicators.step import FittedModels, OutputStep, RunEstimates
from wardlife_kernels.arrays import Ints


def fit_models(
    inputs: Inputs, units: Units, flags: Ints, config: Config, runner: Runner
) -> FittedModels | None:
    """Fit each statistical model of life expectancy that the settings ask for. Returns None if there are none.

    Each model is a separate stage of the run. `flags` has the flags that belong to each area itself.
    """
    if not config.models.run:
        return None
    everyone = replace(configured_input(inputs.counts, units.windows.standard, config), runner=runner)
    if inputs.series and TIME_SERIES_MODEL in config.models.run:
        everyone = replace(everyone, history=History.of(inputs.series))
    no_own_figure = units.merged | units.extended | (units.withheld != 0)
    outputs = fit_each_model(
        config.models.run, everyone, flags | unmodelled(units), config.publish.smallest_count, no_own_figure
    )
    everyone = replace(everyone, history=None)  # It caches the counts of every window, which no table needs.
    release_freed_memory()
    return FittedModels(everyone, outputs)


def modelled_tables(run: RunEstimates) -> Output:
    """Make the tables of the statistical models' life expectancies, diagnostics, comparisons and trends."""
    assert run.models is not None
    everyone, outputs = run.models.given, run.models.outputs
    output = combine_model_outputs(outputs, everyone)
    compared = compare_modelled(outputs, everyone, run.pooled, run.fit)
    unshown = run.rows.frame.loc[~run.fit.shown[run.rows.table], list(KEY)]
    tables = (_without_direct_figures(table, unshown) for table in output.tables)
    return replace(output, tables=(*tables, *compared, *tables_over_time(outputs, everyone)))


def _without_direct_figures(table: Table, places: pd.DataFrame) -> Table:
    """Blank the columns of a model's public diagnostics table that would reveal a withheld life expectancy.

    `places` lists the areas and sexes whose ordinary, unmodelled life expectancy is withheld. Only their rows change.
    """
    if not (table.spec.public and (columns := table.spec.names_of(DirectFigure))):
        return table
    return table.map(lambda frame: blank(frame, positions_in(places, frame) >= 0, columns))


def check_models(counts: Counts, units: Units, config: Config, series: Series | None = None) -> None:
    """Raise `InputError` for input that a configured model would refuse, before any work is done."""
    if not config.models.run:
        return
    if series and TIME_SERIES_MODEL in config.models.run and len(series.windows) == 1:
        fault = f"the model {TIME_SERIES_MODEL} needs earlier years"
        remedy = f"Under [trend], set a first_year before {series.year}"
        raise InputError(Problem(config.path.name, fault, code=Code.INVALID_SETTING, remedy=remedy))
    given = usable_areas(configured_input(counts, units.windows.standard, config), unmodelled(units))
    if {"hierarchical", TIME_SERIES_MODEL}.intersection(config.models.run):
        standardised_covariates(given)
    if "quantile" in config.models.run:
        from wardlife.estimation.models.quantile.risks import choose_places

        choose_places(given)
    if CARE_HOME_MODEL in config.models.run:
        from wardlife.estimation.models.care_homes.residents import checked_shares

        checked_shares(given)


def configured_input(counts: Counts, window: Window, config: Config) -> ModelInput:
    """Collect a statistical model's input: each area's deaths and population in the years `window`, and settings."""
    return ModelInput(
        counts.geography,
        counts.sexes,
        counts.ages,
        *counts.over(window),
        config.method,
        config.models,
        config.simulation.replicates,
        config.simulation.seed,
        source=config.input.describe_paths("areas"),
        doubted=counts.doubted_in(window),
        population_error=config.population_error,
        years=len(window.years),
    )


def unmodelled(units: Units) -> Ints:
    """Return, for each area, the flags that exclude it from the statistical models, or 0 if there are none.

    They are the flags that withhold its ordinary life expectancy, except the flag for being too small.
    """
    return units.withheld & ~Flag.BELOW_MINIMUM.bit


STEP = OutputStep("lay out the modelled figures", modelled_tables, wanted=lambda run: run.models)
