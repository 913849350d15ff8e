"""Summarise a fitted hierarchical model: how much places truly differ, and the effect of each covariate."""

import numpy as np
import pandas as pd

from wardlife.core.columns import BAND, LIMITS, SEX, STATISTIC_LIMITS, Label, statistic
from wardlife.core.tables import Basis, TableSpec
from wardlife.disclosure.rules import OmitIfNationHasSmallBand, RoundFigures
from wardlife.estimation.models.hierarchical.expectancy import at_birth_and_sensitivity
from wardlife.estimation.models.hierarchical.posterior import Posterior
from wardlife.estimation.models.interface import ModelInput
from wardlife_kernels.arrays import Floats
from wardlife_kernels.schedule import Bands
from wardlife_kernels.selection import normal_quantile

FIT = TableSpec(
    "hierarchical_fit",
    "Whether the hierarchical model converged, and the variation that it found beyond any covariates.",
    key=SEX,
    columns={
        "areas": Label("The number of areas fitted."),
        "parents": Label("The number of their parents."),
        "converged": Label("Whether the fit settled. If not, its figures are withheld."),
        "iterations": Label("The rounds that it took."),
        "area_spread": statistic(
            "The standard deviation of true life expectancy among the areas of a parent, in years."
        ),
        "parent_spread": statistic("The same among parents. Null where there is one parent."),
    },
    disclosure=RoundFigures(),
    basis=Basis.OTHER,
)
"""The table that says, for each sex, whether the hierarchical model converged and how much places differ."""
_COVARIATE = {"covariate": Label("The column of the areas table.")}
_QUANTITY = {
    "quantity": Label(
        "`life_expectancy`: the change at birth, in years. `rate_ratio`: the factor on a death rate."
    )
}
EFFECTS = TableSpec(
    "covariate_effects",
    "What goes with a covariate being one standard deviation higher in the hierarchical model, the others held still.",
    key=SEX | _COVARIATE | _QUANTITY | BAND,
    columns={
        **_COVARIATE,
        "standard_deviation": statistic("That of the covariate over the areas fitted, in its own units."),
        **_QUANTITY,
        **BAND,
        "effect": statistic("The change or the factor."),
        **STATISTIC_LIMITS,
    },
    disclosure=OmitIfNationHasSmallBand(),
    basis=Basis.OTHER,
)
"""The table of each covariate's estimated effect on life expectancy and on death rates."""


def spreads(posterior: Posterior, bands: Bands) -> dict[str, Floats]:
    """Return how much true life expectancy varies between places, as standard deviations for each sex.

    One is among the areas within a parent (a larger area, such as a district). The other is among parents, and is NaN
    if there is only one. The keys are columns of the table `hierarchical_fit`.
    """
    variances, hierarchy = posterior.linear.variances, posterior.linear.hierarchy
    slope = _typical_slope(posterior, bands)
    coefficients = slope @ hierarchy.curves.basis
    areas, parents = np.einsum("sh,lhk,sk->ls", coefficients, variances.curves[:2], coefficients)
    return {
        "area_spread": np.sqrt(areas + slope**2 @ variances.cells),
        "parent_spread": np.where(hierarchy.parent.any(), np.sqrt(parents), np.nan),
    }


def effect_rows(
    posterior: Posterior, bands: Bands, given: ModelInput, sexes: list[int]
) -> list[pd.DataFrame]:
    """Return each covariate's estimated effect on life expectancy and death rates, for the table `covariate_effects`.

    There is one data frame for each fitted sex and covariate.
    """
    linear, effects = posterior.linear, posterior.solution.effects
    covariances = linear.effect_covariance.reshape(*effects.shape, *effects.shape)
    of_expectancy = linear.to_coefficients(_typical_slope(posterior, bands))
    of_rates = linear.basis.reshape(len(sexes), len(given.ages), -1)
    sides = normal_quantile(given.method.confidence) * np.array([[0], [-1], [1]])
    frames = []
    for place, sex in enumerate(sexes):
        contrasts = np.vstack([of_expectancy[place], of_rates[place]])
        for term, name in enumerate(given.settings.covariates, start=1):
            error = np.sqrt(np.vecdot(contrasts @ covariances[term, :, term], contrasts))
            values = contrasts @ effects[term] + sides * error
            values[:, 1:] = np.exp(values[:, 1:])
            frames.append(
                pd.DataFrame(values.T, columns=["effect", *LIMITS]).assign(
                    sex=given.sexes[sex],
                    covariate=name,
                    standard_deviation=given.geography.covariates[name].std(),
                    quantity=["life_expectancy", *["rate_ratio"] * len(given.ages)],
                    age=[0, *given.ages],
                )
            )
    return frames


def _typical_slope(posterior: Posterior, bands: Bands) -> Floats:
    """Return how an average area's life expectancy responds to each log death rate, as derivatives.

    There is a row for each sex, and a column for each sex and age band. A row is 0 in the other sex's columns.
    """
    rates = np.exp(posterior.national + posterior.linear.to_cells(posterior.solution.effects[0]))
    _, slope = at_birth_and_sensitivity(rates.reshape(-1, len(bands.ages)), bands)
    return (np.eye(len(slope))[:, :, None] * slope).reshape(len(slope), -1)
