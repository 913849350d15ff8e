"""All that comes between reading and estimating. Whatever a run would refuse or warn of here, `check` does too."""

from dataclasses import dataclass, replace

import pandas as pd

from wardlife.config import Config
from wardlife.core.counts import Inputs
from wardlife.core.errors import InputError, Problem, refuse_if_any
from wardlife.core.quantities import Quantity
from wardlife.estimation.simulation import replicate_warnings
from wardlife.estimation.units.forming import Units, cut_off_warnings, form_units, neighbours_for
from wardlife.estimation.units.keeping import keep_units
from wardlife.indicators.modelled import check_models
from wardlife.inputs.checks.missing_deaths import missing_deaths, missing_deaths_warnings


@dataclass(frozen=True)
class Prepared:
    inputs: Inputs
    """Its counts hold just the sexes asked for, and its warnings now include those about units."""
    units: Units
    reformed_parents: tuple[str, ...]
    quantities: list[Quantity]


def prepare(inputs: Inputs, config: Config, previous: pd.DataFrame | None = None) -> Prepared:
    """`previous` is the headline table of a release whose units are to be kept where they still hold."""
    missing = missing_deaths(inputs.counts)
    counts = inputs.counts.select(config.method.sexes)
    units = form_units(counts, missing, config, neighbours_for(inputs, config))
    reformed: tuple[str, ...] = ()
    if previous is not None:
        units, reformed = keep_units(units, previous, counts, missing, config.method.minimum_population)

    warnings = (
        *missing_deaths_warnings(counts.areas, units.withheld, config.input.named("deaths")),
        *cut_off_warnings(counts.areas, units, config),
        *inputs.warnings,
        *replicate_warnings(config.simulation.replicates, config.method.confidence, config.path.name),
    )
    refuse_if_any(config.checks.fatal(warnings))
    check_models(counts, units, config)
    return Prepared(
        replace(inputs, counts=counts, warnings=warnings), units, reformed, _quantities(config, inputs)
    )


def _quantities(config: Config, inputs: Inputs) -> list[Quantity]:
    """The configuration has been checked against the usual bands, but the input may have no band for infants."""
    try:
        return config.simulation.named_quantities(inputs.counts.ages)
    except ValueError as error:
        raise InputError(Problem(str(config.path), str(error))) from None
