"""Every way that the product has of giving an area a figure."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from wardlife.config import Config, Method
from wardlife.config.models import OVER_TIME
from wardlife.core.geography import UNIT
from wardlife.core.quantities import AT_BIRTH
from wardlife.estimation.fitting import Fit, fit_tables
from wardlife.estimation.models import MODELS, load_model
from wardlife.estimation.models.screening import screened
from wardlife.estimation.pooled import pool_counts
from wardlife.estimation.simulation import Simulator
from wardlife.estimation.units.forming import STRATEGIES, form_units
from wardlife.indicators.life_expectancy import headline_columns
from wardlife.studies.estimators.trials import Country, with_strategy
from wardlife_kernels.arrays import Floats, Ints


@dataclass(frozen=True)
class AreaFigures:
    """One value for each area and sex, flattened. NaN where withheld."""

    value: Floats
    lower: Floats
    upper: Floats
    table: Ints | None = None
    """Under pooling, the life table behind each: the areas of a unit share one."""
    changes: Mapping[int, "AreaFigures"] = field(default_factory=dict)
    """Since each of some middle years, from a method that follows areas over time."""


Estimator = Callable[[Country, Config], AreaFigures]


def estimators_for(country: Country, config: Config) -> tuple[dict[str, Estimator], list[str]]:
    """Those that this input allows, by name, and why any other is left out."""
    classes = country.counts.geography.classes
    lacking = {
        "class": "area_class" if classes is None or not any(classes) else "",
        "neighbours": "boundaries or table of neighbours" if country.neighbours is None else "",
    }
    own = config.method.model_copy(update={"estimator": "plain"})
    found: dict[str, Estimator] = {}
    for name, method in (("direct", own), ("calibrated", own.observed("calibrated"))):
        found[name] = partial(_direct, method)
        if config.simulation.replicates:
            found[f"{name}, Monte Carlo"] = partial(_monte_carlo, method)
    found |= {f"pooling: {name}": partial(_pooled, name) for name in STRATEGIES if not lacking.get(name)}
    for name in MODELS:
        if name == OVER_TIME and country.history is None:
            continue
        found[name] = partial(_modelled, name, ())
        if name in ("hierarchical", OVER_TIME) and config.models.covariates:
            found[f"{name}, covariates"] = partial(_modelled, name, config.models.covariates)
    reasons = [
        f"pooling: {name} is left out, as the input has no {what}." for name, what in lacking.items() if what
    ]
    if country.history is None:
        reasons.append(
            f"{OVER_TIME} is left out, as the configuration has no earlier first_year under [trend]."
        )
    return found, reasons


def _analytic(fit: Fit) -> list[Floats]:
    columns = headline_columns(fit, np.empty((0, 2)))
    return [columns[name] for name in ("life_expectancy", "lower", "upper")]


def _direct(method: Method, country: Country, config: Config) -> AreaFigures:
    """Each area's own counts, with no minimum population."""
    value, lower, upper = _analytic(fit_tables(country.model_input(config).mortality, method))
    return AreaFigures(value, lower, upper)


def _monte_carlo(method: Method, country: Country, config: Config) -> AreaFigures:
    given = country.model_input(config)
    fit = fit_tables(given.mortality, method)
    simulator = Simulator(fit, given.streams("direct"), given.replicates, given.runner)
    lower, upper = simulator.quantity_limits([AT_BIRTH])[:, 0].T
    return AreaFigures(_analytic(fit)[0], lower, upper)


def _pooled(strategy: str, country: Country, config: Config) -> AreaFigures:
    """The official figure: a longer window first, and then a pool."""
    counts, config = country.counts, with_strategy(config, strategy)
    none_missing = np.zeros((len(counts.geography.areas), len(country.windows)), dtype=bool)
    units = form_units(counts, country.windows, none_missing, config, country.neighbours)
    pooled = pool_counts(counts, units, config)
    table = pooled.tables_of(pooled.places.positions(UNIT)[units.level.place_of])
    value, lower, upper = _analytic(fit_tables(pooled.mortality, config.method, pooled.flags))
    return AreaFigures(value[table], lower[table], upper[table], table)


def _modelled(name: str, covariates: tuple[str, ...], country: Country, config: Config) -> AreaFigures:
    settings = config.models.model_copy(update={"covariates": covariates, "quantile_level": "area"})
    output = load_model(name)(replace(country.model_input(config), settings=settings))
    assert output.figures is not None, "every model has figures when it is asked for areas"
    figures = screened(output.figures, config.method)
    changes = {
        year: AreaFigures(each.change.ravel(), each.lower.ravel(), each.upper.ravel())
        for year, each in output.changes.items()
    }
    return AreaFigures(figures.life_expectancy, figures.lower, figures.upper, changes=changes)
