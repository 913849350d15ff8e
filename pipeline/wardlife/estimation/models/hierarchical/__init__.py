"""The hierarchical model, which steadies a small area's life expectancy with data from its parent and the nation.

A parent is the larger area, such as a district, that contains it. Deaths are Poisson, and each area's log death rates
by age vary around its parent's.
"""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from wardlife.core.columns import (
    DirectFigure,
    Figure,
)
from wardlife.core.flags import Flag
from wardlife.estimation.life_tables import fit_tables
from wardlife.estimation.models.hierarchical.curves import Curves
from wardlife.estimation.models.hierarchical.expectancy import ModelledExpectancy, expectancy_of
from wardlife.estimation.models.hierarchical.linear import Hierarchy
from wardlife.estimation.models.hierarchical.posterior import fit_posterior
from wardlife.estimation.models.hierarchical.preparation import (
    STANDARD_ERROR,
    design_matrix,
    failure_warnings,
    sex_groups,
    unfittable_flags,
)
from wardlife.estimation.models.hierarchical.summary import EFFECTS, FIT, effect_rows, spreads
from wardlife.estimation.models.interface import Diagnostic, ModelFigures, ModelInput, ModelOutput
from wardlife.estimation.rates import bands_of
from wardlife_kernels.arrays import Floats, Ints

NOTE = (
    "The hierarchical model's figures borrow from the area's parent, the nation and any covariates. They are nearer "
    "the truth on average than official figures, but they understate how far apart the extremes are."
)
DIAGNOSTICS = {
    "standard_error": STANDARD_ERROR,
    "predicted": "Life expectancy at the rates of the area's parent and covariates: what it was shrunk towards.",
    "shrinkage": "How far it was shrunk: from 0 (its own deaths settle the figure) to 1 (they count for nothing).",
}
"""The description of each public diagnostic column, by its name, which is also a field of `ModelledExpectancy`."""
DIRECT = "Life expectancy from the area's own counts, however few. Null where that is implausible."


@dataclass(frozen=True)
class _SexGroupFit:
    """The results of the hierarchical model for one group of sexes that were fitted together."""

    expectancy: ModelledExpectancy | None
    """The areas' life expectancies, or None if the fit did not converge."""
    fit: pd.DataFrame
    """These sexes' values for the table `hierarchical_fit`."""
    effects: list[pd.DataFrame]
    """These sexes' rows of the table `covariate_effects`."""


def fit_hierarchy(given: ModelInput) -> ModelOutput:
    """Fit the hierarchical model, and return every area's life expectancy with tables that describe the fit."""
    terms = design_matrix(given)
    flags = unfittable_flags(given)
    columns = {field.name: np.full(given.deaths.shape[:2], np.nan) for field in fields(ModelledExpectancy)}
    fit = pd.DataFrame({"sex": given.sexes, "converged": False, "iterations": 0})
    fit = fit.assign(areas=len(given.geography.areas), parents=len(given.geography.parents))
    fit = fit.reindex(columns=list(FIT.columns))
    effects = []
    for sexes in sex_groups(given.sexes, flags):
        part = _fit_sexes(given, sexes, terms)
        fit.loc[sexes, part.fit.columns] = part.fit.set_axis(sexes)
        effects += part.effects
        if part.expectancy is None:
            flags[sexes] |= Flag.FIT_FAILED.bit
            continue
        for name, values in columns.items():
            values[:, sexes] = getattr(part.expectancy, name)

    tables = [FIT.of(fit), *([EFFECTS.of(pd.concat(effects))] if effects else [])]
    return ModelOutput(
        _figures(given, columns, flags),
        tuple(tables),
        (NOTE,),
        failure_warnings("the hierarchical model", given, flags),
    )


def _fit_sexes(given: ModelInput, sexes: list[int], terms: Floats) -> _SexGroupFit:
    """Fit the model jointly to the sexes at these positions. `terms` is the design matrix, area × term."""
    curves = Curves(given.ages, len(sexes), terms.shape[1] - 1)
    hierarchy = Hierarchy(curves, given.geography.parents.place_of, terms)
    deaths, people = (each[:, sexes].reshape(len(terms), -1) for each in (given.deaths, given.person_years))
    # Where a band has deaths but no population, each death stands in as one person-year.
    posterior = fit_posterior(hierarchy, deaths, np.where(people > 0, people, deaths))
    fit = pd.DataFrame({"converged": posterior.converged, "iterations": posterior.rounds}, index=sexes)
    if not posterior.converged:
        return _SexGroupFit(None, fit, [])
    bands = bands_of(given.ages, given.method)
    return _SexGroupFit(
        expectancy_of(posterior, bands, given.method.confidence),
        fit.assign(**spreads(posterior, bands)),
        effect_rows(posterior, bands, given, sexes),
    )


def _figures(given: ModelInput, columns: dict[str, Floats], sex_flags: Ints) -> ModelFigures:
    """Assemble the model's figures and diagnostics from the fitted `columns`, each area × sex, and each sex's flags."""
    direct = fit_tables(given.mortality, given.method)
    diagnostics = (
        *(Diagnostic(name, Figure(description), columns[name]) for name, description in DIAGNOSTICS.items()),
        # Internal: for a handful of people, the unpooled figure would give away the ages at which they died.
        Diagnostic(
            "unpooled",
            DirectFigure(DIRECT),
            direct.shown_only(direct.tables.life_expectancy[:, 0]),
            internal=True,
        ),
    )
    flags = sex_flags | Flag.DEATHS_EXCEED_POPULATION.where((given.deaths > given.person_years).any(axis=2))
    value, lower, upper = columns["value"], columns["lower"], columns["upper"]
    return ModelFigures(value, lower, upper, flags, diagnostics, columns["shared_error"])
