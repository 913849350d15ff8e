"""Decide how each area gets enough data for a life table, and make the checks that depend on that choice.

An area that is too small uses more years of data, or is combined with other areas into a pool. A unit is an area, or
a pool of areas, with its own life table. `wardlife check` does this much of a run, and then stops.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wardlife.config import Config
from wardlife.core.counts import Counts, Inputs
from wardlife.core.doubts import with_acceptance
from wardlife.core.errors import Code, InputError, Problem, refuse_if_any
from wardlife.core.flags import Flag
from wardlife.core.quantities import Quantity
from wardlife.core.series import Series
from wardlife.estimation.simulation import replicate_warnings
from wardlife.estimation.standardised.requests import IndicatorRequest, requested_indicators
from wardlife.estimation.units.formation import Pooling, Units, cut_off_warnings, neighbours_for
from wardlife.indicators.modelled import check_models
from wardlife.inputs.plausibility.missing_deaths import (
    missing_deaths,
    missing_deaths_warnings,
    missing_in_each_year,
)
from wardlife.release.used import digests_of
from wardlife_kernels.arrays import Bools

KeepUnits = Callable[[Pooling, Counts, Bools], tuple[Units, tuple[str, ...]]]
"""A function that keeps the previous release's units where they still hold, and forms the others.

It returns the units to use, and the codes of the parents in which a pool changed.
"""


@dataclass(frozen=True)
class Prepared:
    """The checked inputs of a run, with the choice of which areas and years of data go into each life table."""

    inputs: Inputs
    """The inputs, with only the sexes that are asked for, and with the warnings about units added."""
    units: Units
    reformed_parents: tuple[str, ...]
    used: dict[str, str]
    """The digests of the values that the run uses, by which a later run can tell whether any has changed."""
    quantities: list[Quantity]
    indicators: list[IndicatorRequest]


def prepare(inputs: Inputs, config: Config, keep_units: KeepUnits | None = None) -> Prepared:
    """Choose the years of data that each area uses, and which small areas are combined to share a life table.

    Raises `InputError` for anything that would stop the run later. In a revision, `keep_units` restores the previous
    release's choices where they are still valid.
    """
    missing = missing_deaths(inputs.counts, inputs.windows)
    counts = inputs.counts.select(config.method.sexes).without_warnings_for(missing[:, 0])
    pooling = Pooling.of(counts, inputs.windows, missing, config, neighbours_for(inputs, config))
    units, reformed = keep_units(pooling, counts, missing) if keep_units else (pooling.units(), ())
    del pooling

    series, lost = inputs.series, Flag.DEATHS_MISSING.on(units.withheld)
    everyone = (series.counts if series else inputs.counts).without_persons()
    if series:
        series = Series(
            series.counts.select(config.method.sexes), series.windows, missing_in_each_year(series)
        )
        lost = np.any([each[np.arange(len(each)), units.window] for each in series.missing.values()], axis=0)

    warnings = (
        *missing_deaths_warnings(everyone, lost, config.input.describe_paths("deaths")),
        *cut_off_warnings(units, config),
        *inputs.warnings,
        *replicate_warnings(config.simulation.replicates, config.method.confidence, config.path.name),
    )
    warnings = with_acceptance(warnings, config.checks.accept, counts.geography)
    refuse_if_any(config.checks.fatal_warnings(warnings))
    check_models(counts, units, config, series)
    causes = inputs.causes and inputs.causes.select(config.method.sexes)
    return Prepared(
        replace(inputs, counts=counts, warnings=warnings, series=series, causes=causes),
        units,
        reformed,
        digests_of(inputs, units, series.missing.values() if series else (), config),
        *_requested_figures(config, inputs),
    )


def _requested_figures(config: Config, inputs: Inputs) -> tuple[list[Quantity], list[IndicatorRequest]]:
    """Return the extra measures that the configuration asks for: those from life tables, and those of mortality.

    Examples are life expectancy at 65, and an age-standardised death rate. Raises `InputError` if one does not fit
    the input's age bands, or needs a health survey that is not given.
    """
    try:
        quantities = config.simulation.named_quantities(inputs.counts.ages)
        indicators = requested_indicators(config.mortality, inputs.counts.ages)
    except ValueError as error:
        raise InputError(Problem(str(config.path), str(error), code=Code.INVALID_SETTING)) from None
    refuse_if_any(
        Problem(
            str(config.path),
            f"the quantity {each.name} needs `health` under [input]",
            code=Code.INVALID_SETTING,
        )
        for each in quantities
        if each.measure.needs_health and inputs.survey is None
    )
    return quantities, indicators
