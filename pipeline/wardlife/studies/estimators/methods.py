"""Every method that wardlife has of estimating an area's life expectancy, behind one interface for scoring."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from wardlife.config import Config, Method
from wardlife.config.models import CARE_HOME_MODEL, TIME_SERIES_MODEL
from wardlife.core.geography import UNIT
from wardlife.core.quantities import AT_BIRTH
from wardlife.estimation.life_tables import Fit, fit_tables
from wardlife.estimation.models import MODELS, load_model
from wardlife.estimation.models.publication_rules import screen_model_figures
from wardlife.estimation.pooled import pool_counts
from wardlife.estimation.simulation import Simulator
from wardlife.estimation.units.formation import STRATEGIES, form_units
from wardlife.indicators.life_expectancy import headline_columns
from wardlife.studies.estimators.trials import StudyAreas, with_strategy
from wardlife_kernels.arrays import Floats, Ints


@dataclass(frozen=True)
class AreaFigures:
    """One method's estimates of life expectancy, with their confidence limits.

    Each array is area × sex, reshaped to one dimension, and is NaN where the method gives no figure.
    """

    value: Floats
    lower: Floats
    upper: Floats
    table: Ints | None = None
    """The index of the life table that each figure comes from, which pooled areas share. None without pooling."""
    changes: Mapping[int, "AreaFigures"] = field(default_factory=dict)
    """The estimated change since each of some earlier middle years. Empty unless the method models time."""


Estimator = Callable[[StudyAreas, Config], AreaFigures]
"""A function that estimates life expectancy for every area and sex by one method."""


def estimators_for(country: StudyAreas, config: Config) -> tuple[dict[str, Estimator], list[str]]:
    """Return the methods of estimating life expectancy that can run on this input, and why any others cannot.

    The methods are keyed by name. The reasons are a sentence for each method that is left out.
    """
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
        if name == CARE_HOME_MODEL or (name == TIME_SERIES_MODEL and country.history is None):
            continue
        found[name] = partial(_modelled, name, ())
        if name in ("hierarchical", TIME_SERIES_MODEL) and config.models.covariates:
            found[f"{name}, covariates"] = partial(_modelled, name, config.models.covariates)
    reasons = [
        f"pooling: {name} is left out, as the input has no {what}." for name, what in lacking.items() if what
    ]
    if country.history is None:
        why = "the configuration has no earlier first_year under [trend]"
        reasons.append(f"{TIME_SERIES_MODEL} is left out, as {why}.")
    if CARE_HOME_MODEL in config.models.run:
        why = (
            "it estimates what life expectancy would be with the nation's share of residents, not what it is"
        )
        reasons.append(f"{CARE_HOME_MODEL} is left out, as {why}.")
    return found, reasons


def _analytic(fit: Fit) -> tuple[Floats, Floats, Floats]:
    """Return each life table's life expectancy at birth, and its lower and upper confidence limits by formula."""
    columns = headline_columns(fit, np.empty((0, 2)))
    return columns["life_expectancy"], columns["lower"], columns["upper"]


def _direct(method: Method, country: StudyAreas, config: Config) -> AreaFigures:
    """Estimate each area's life expectancy from its own deaths and population alone, however small it is.

    No areas are merged. The confidence limits are calculated by formula, not by simulation.
    """
    return AreaFigures(*_analytic(fit_tables(country.model_input(config).mortality, method)))


def _monte_carlo(method: Method, country: StudyAreas, config: Config) -> AreaFigures:
    """Estimate each area's life expectancy from its own data alone, with Monte Carlo confidence limits."""
    given = country.model_input(config)
    fit = fit_tables(given.mortality, method)
    simulator = Simulator(fit, given.streams("direct"), given.replicates, given.runner)
    lower, upper = simulator.quantity_limits([AT_BIRTH])[:, 0].T
    return AreaFigures(_analytic(fit)[0], lower, upper)


def _pooled(strategy: str, country: StudyAreas, config: Config) -> AreaFigures:
    """Estimate each area's life expectancy as a release does, using more data for the areas with too few people.

    Such an area first uses more years of data. If it is still too small, it is merged (pooled) with other areas,
    which are chosen by `strategy`.
    """
    counts, config = country.counts, with_strategy(config, strategy)
    none_missing = np.zeros((len(counts.geography.areas), len(country.windows)), dtype=bool)
    units = form_units(counts, country.windows, none_missing, config, country.neighbours)
    pooled = pool_counts(counts, units, config)
    table = pooled.tables_of(pooled.places.positions(UNIT)[units.level.place_of])
    exact = replace(
        pooled.mortality, errors=None
    )  # Every method is scored on its limits from the deaths alone.
    value, lower, upper = _analytic(fit_tables(exact, config.method, pooled.flags))
    return AreaFigures(value[table], lower[table], upper[table], table)


def _modelled(name: str, covariates: tuple[str, ...], country: StudyAreas, config: Config) -> AreaFigures:
    """Estimate each area's life expectancy with the statistical model called `name`.

    `covariates` names the traits of an area, such as deprivation, that the model may use as predictors.
    """
    settings = config.models.model_copy(update={"covariates": covariates, "quantile_level": "area"})
    output = load_model(name)(replace(country.model_input(config), settings=settings))
    assert output.figures is not None, "every model has figures when it is asked for areas"
    figures = screen_model_figures(output.figures, config.method)
    changes = {
        year: AreaFigures(each.change.ravel(), each.lower.ravel(), each.upper.ravel())
        for year, each in output.changes.items()
    }
    return AreaFigures(figures.life_expectancy, figures.lower, figures.upper, changes=changes)
