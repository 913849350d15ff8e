"""The hierarchical model, which steadies a small area's life expectancy with data from its parent and the nation.

A parent is the larger area, such as a district, that contains it. Deaths are Poisson, and each area's log death rates
by age vary around its parent's.
"""

from dataclasses import fields

import numpy as np
import pandas as pd

from wardlife.core.columns import DirectFigure, Figure, Uncertainty
from wardlife.core.flags import Flag
from wardlife.core.language import message
from wardlife.estimation.life_tables import fit_tables
from wardlife.estimation.models.hierarchical.curves import Curves
from wardlife.estimation.models.hierarchical.expectancy import ModelledExpectancy, expectancy_of
from wardlife.estimation.models.hierarchical.hierarchy import Hierarchy
from wardlife.estimation.models.hierarchical.posterior import Posterior, fit_posterior
from wardlife.estimation.models.hierarchical.preparation import (
    STANDARD_ERROR,
    design_matrix,
    failure_warnings,
    parent_order,
    sex_groups,
    unfittable_flags,
)
from wardlife.estimation.models.hierarchical.summary import EFFECTS, FIT, effect_rows, spreads
from wardlife.estimation.models.interface import Diagnostic, ModelFigures, ModelInput, ModelOutput
from wardlife.estimation.rates import bands_of
from wardlife_kernels.arrays import Floats, Ints

NOTE = message(
    "The hierarchical model's figures borrow from the wider places that hold each {area}, and from any covariates. "
    "They are nearer the truth on average than official figures, but they understate how far apart the extremes are."
)
DIAGNOSTICS = {
    "predicted": "Life expectancy at the rates of the area's parent and covariates: what it was shrunk towards.",
    "shrinkage": "How far it was shrunk: from 0 (its own deaths settle the figure) to 1 (they count for nothing).",
}
"""The description of each public diagnostic column, by its name, which is also a field of `ModelledExpectancy`."""
DIRECT = "Life expectancy from the area's own counts, however few. Null where that is implausible."


def fit_hierarchy(given: ModelInput) -> ModelOutput:
    """Fit the hierarchical model, and return every area's life expectancy with tables that describe the fit."""
    terms, order = design_matrix(given), parent_order(given)
    flags = unfittable_flags(given)
    columns = {field.name: np.full(given.deaths.shape[:2], np.nan) for field in fields(ModelledExpectancy)}
    fit = pd.DataFrame({"sex": given.sexes, "converged": False, "iterations": 0})
    fit = fit.assign(areas=len(given.geography.areas), parents=len(given.geography.parents))
    fit = fit.reindex(columns=list(FIT.columns))
    bands, effects = bands_of(given.ages, given.method), []
    for sexes in sex_groups(given.sexes, flags):
        posterior = _fit_sexes(given, sexes, terms, order)
        fit.loc[sexes, "converged"], fit.loc[sexes, "iterations"] = posterior.converged, posterior.rounds
        if posterior.converged:
            for name, values in vars(expectancy_of(posterior, bands, given.method.confidence)).items():
                columns[name][order[:, None], sexes] = values
            for name, values in spreads(posterior, bands).items():
                fit.loc[sexes, name] = values
            effects += effect_rows(posterior, bands, given, sexes)
        else:
            flags[sexes] |= Flag.FIT_FAILED.bit
        del posterior  # Otherwise two fits would be in memory at once.

    tables = (FIT.of(fit), *([EFFECTS.of(pd.concat(effects))] if effects else []))
    warnings = failure_warnings("the hierarchical model", given, flags)
    return ModelOutput(_figures(given, columns, flags), tables, (NOTE,), warnings)


def _fit_sexes(given: ModelInput, sexes: list[int], terms: Floats, order: Ints) -> Posterior:
    """Fit the model jointly to the sexes at these positions, with the areas in this `order`.

    `terms` is the design matrix, area × term.
    """
    curves = Curves(given.ages, len(sexes), terms.shape[1] - 1)
    hierarchy = Hierarchy(curves, given.geography.parents.place_of[order], terms[order])
    chosen = order[:, None], sexes
    deaths, people = (each[chosen].reshape(len(terms), -1) for each in (given.deaths, given.person_years))
    # Where a band has deaths but no population, each death stands in as one person-year.
    return fit_posterior(hierarchy, deaths, np.where(people > 0, people, deaths))


def _figures(given: ModelInput, columns: dict[str, Floats], sex_flags: Ints) -> ModelFigures:
    """Assemble the model's figures and diagnostics from the fitted `columns`, each area × sex, and each sex's flags."""
    direct = fit_tables(given.mortality, given.method)
    unpooled = direct.shown_only(direct.tables.life_expectancy[:, 0])
    diagnostics = (
        Diagnostic("standard_error", Uncertainty(STANDARD_ERROR), columns["standard_error"]),
        *(Diagnostic(name, Figure(description), columns[name]) for name, description in DIAGNOSTICS.items()),
        # Internal: for a handful of people, the unpooled figure would give away the ages at which they died.
        Diagnostic("unpooled", DirectFigure(DIRECT), unpooled, internal=True),
    )
    flags = sex_flags | Flag.DEATHS_EXCEED_POPULATION.where((given.deaths > given.person_years).any(axis=2))
    value, lower, upper = columns["value"], columns["lower"], columns["upper"]
    return ModelFigures(
        value, lower, upper, flags, diagnostics, columns["shared_error"], own_weight=1 - columns["shrinkage"]
    )
