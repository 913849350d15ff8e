"""The hierarchical model: Poisson deaths, with each area's curve over age drawn around its parent's."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from wardlife.core.flags import Flag
from wardlife.estimation.fitting import fit_tables
from wardlife.estimation.models.hierarchical.curves import Curves
from wardlife.estimation.models.hierarchical.expectancy import Expectancy, expectancy_of
from wardlife.estimation.models.hierarchical.fitting import fit_posterior
from wardlife.estimation.models.hierarchical.linear import Hierarchy
from wardlife.estimation.models.hierarchical.parts import (
    STANDARD_ERROR,
    failure_warnings,
    fitted_together,
    terms_of,
    unfittable,
)
from wardlife.estimation.models.hierarchical.summary import EFFECTS, FIT, effect_rows, spreads
from wardlife.estimation.models.interface import Diagnostic, Figures, ModelInput, ModelOutput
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
DIRECT = "Life expectancy from the area's own counts, however few. Null where that is implausible."


@dataclass(frozen=True)
class _Part:
    """The outcome for sexes that were fitted together."""

    expectancy: Expectancy | None
    fit: pd.DataFrame
    effects: list[pd.DataFrame]


def fit_hierarchy(given: ModelInput) -> ModelOutput:
    terms = terms_of(given)
    flags = unfittable(given)
    columns = {field.name: np.full(given.deaths.shape[:2], np.nan) for field in fields(Expectancy)}
    fit = pd.DataFrame({"sex": given.sexes, "converged": False, "iterations": 0})
    fit = fit.assign(areas=len(given.geography.areas), parents=len(given.geography.parents))
    fit = fit.reindex(columns=list(FIT.columns))
    effects = []
    for sexes in fitted_together(given.sexes, flags):
        part = _fit_part(given, sexes, terms)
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


def _fit_part(given: ModelInput, sexes: list[int], terms: Floats) -> _Part:
    hierarchy = Hierarchy(
        Curves(given.ages, len(sexes), terms.shape[1] - 1), given.geography.parents.place_of, terms
    )
    deaths, people = (
        values[:, sexes].reshape(len(terms), -1) for values in (given.deaths, given.person_years)
    )
    # Where the population shows nobody, those who died were there all the same.
    posterior = fit_posterior(hierarchy, deaths, np.where(people > 0, people, deaths))
    fit = pd.DataFrame({"converged": posterior.converged, "iterations": posterior.rounds}, index=sexes)
    if not posterior.converged:
        return _Part(None, fit, [])
    bands = bands_of(given.ages, given.method)
    return _Part(
        expectancy_of(posterior, bands, given.method.confidence),
        fit.assign(**spreads(posterior, bands)),
        effect_rows(posterior, bands, given, sexes),
    )


def _figures(given: ModelInput, columns: dict[str, Floats], sex_flags: Ints) -> Figures:
    direct = fit_tables(given.mortality, given.method)
    diagnostics = (
        *(Diagnostic(name, description, columns[name]) for name, description in DIAGNOSTICS.items()),
        # For a handful of people, it would give away the ages at which they died.
        Diagnostic("unpooled", DIRECT, direct.shown_only(direct.tables.life_expectancy[:, 0]), internal=True),
    )
    flags = sex_flags | Flag.DEATHS_EXCEED_POPULATION.where((given.deaths > given.person_years).any(axis=2))
    return Figures(
        columns["value"], columns["lower"], columns["upper"], flags, diagnostics, columns["shared_error"]
    )
