"""Fit an area's death rates in every year as the product of three factors.

    rate = the area's baseline rate in the age band × the nation's year effect in that band × the area's drift

Drift is the area's departure from the national trend.

The baseline rates are fitted to each band's deaths over all the years, the year effects to how the nation's deaths are
shared among the years, and the drift to how each area's are. A Poisson total says nothing of its shares, so the errors
of the three are nearly independent.
"""

from bisect import bisect
from dataclasses import dataclass

import numpy as np

from wardlife.estimation.models.hierarchical.curves import Curves
from wardlife.estimation.models.hierarchical.hierarchy import Hierarchy
from wardlife.estimation.models.hierarchical.posterior import Posterior, fit_posterior
from wardlife.estimation.models.hierarchical_time.drift import BROAD_AGES, Drift
from wardlife.estimation.models.hierarchical_time.nation import NationalTrend, fit_national_trend
from wardlife.estimation.models.history import History
from wardlife_kernels.arrays import Floats, Ints
from wardlife_kernels.stacks import matrix_product


@dataclass(frozen=True)
class RateFactors:
    """The three fitted factors whose product is an area's death rate in a year.

    They are the area's rate over all the years (its baseline), the nation's trend, and the area's departure from that
    trend (its drift).
    """

    baseline: Posterior
    """The fit of each area's death rates over all the years together. Its cells are sex × age band."""
    nation: NationalTrend
    """The fit of the nation's death rates in each year."""
    drift: Posterior
    """The fit of each area's departure from the nation's trend. Its cells are sex × broad age group × year."""
    broad: Floats
    """The indicator matrix of age band × broad age group, which is 1 where the band is in the group."""
    year_effect: Floats
    """The factor by which each year multiplies every area's baseline rates, as year × sex × age band."""
    expected: Floats
    """The deaths expected if no area drifted, as area × sex × broad age group × year."""
    residual_walk: list[Floats]
    """The covariance matrices, for areas and for parents, of the drift that is too quick for the fit to follow."""

    @property
    def fits(self) -> tuple[Posterior, ...]:
        """The fitted model of each factor: areas' overall rates, the nation's trend, and areas' departures from it."""
        return self.baseline, self.nation.posterior, self.drift

    def normalised_drift(self) -> tuple[Floats, Floats]:
        """Return the factors by which each area's rates depart from the national trend, and its deaths' shares by year.

        Both are area × sex × broad age group × year, and the shares are of fitted deaths. The factors are rescaled so
        that they only redistribute deaths: they preserve the nation's total in each year, and each area's total over
        all the years.
        """
        factor = np.exp(self.drift.solution.fitted).reshape(self.expected.shape)
        weights = self.expected + 1e-12  # Where there are no people, the weights are equal.
        for axis in (0, 3, 0, 3):
            factor *= weights.sum(axis, keepdims=True) / (weights * factor).sum(axis, keepdims=True)
        return factor, weights * factor / weights.sum(axis=3, keepdims=True)


def fit_rate_factors(
    history: History, areas: Ints, sexes: list[int], parent: Ints, terms: Floats
) -> RateFactors:
    """Fit the death rates in every year as a product of three factors, for the areas and sexes at these positions.

    The factors are the area's rates over all the years, the nation's trend, and the area's departure from that trend.
    `parent` and `terms` describe the chosen areas, as in a `Hierarchy`.
    """
    counts, covariates = history.counts, terms.shape[1] - 1
    group = np.digitize(counts.ages, BROAD_AGES)
    broad = (group[:, None] == np.unique(group)).astype(float)
    deaths, people = _usable_counts(history, areas, sexes)
    national, totals = deaths.sum(axis=0).swapaxes(0, 1), deaths.sum(axis=2)
    deaths = matrix_product(deaths, broad).mT.copy()

    first_effect = fit_national_trend(counts.ages, national, people.sum(axis=0).swapaxes(0, 1)).year_effect
    baseline = fit_posterior(
        Hierarchy(Curves(counts.ages, len(sexes), covariates), parent, terms),
        totals.reshape(len(areas), -1),
        np.einsum("asyb,ysb->asb", people, first_effect).reshape(len(areas), -1),
    )

    # Refit the year effects to expected deaths, so that a changing mix of areas is not taken for a change in rates.
    people *= baseline.rates().reshape(len(areas), len(sexes), 1, -1)
    nation = fit_national_trend(counts.ages, national, people.sum(axis=0).swapaxes(0, 1))
    year_effect = nation.year_effect * np.average(first_effect, axis=0, weights=nation.exposure)
    people *= year_effect.swapaxes(0, 1)

    people = matrix_product(people, broad).mT.copy()
    shapes = Drift(len(sexes), broad.shape[1], len(counts.period.span), covariates)
    drift = fit_posterior(
        Hierarchy(shapes, parent, terms),
        deaths.reshape(len(areas), -1),
        people.reshape(len(areas), -1),
        national=np.zeros(len(shapes.basis)),
    )
    residual_walk = shapes.residual_covariances(drift.parameters)
    return RateFactors(baseline, nation, drift, broad, year_effect, people, residual_walk)


def _usable_counts(history: History, areas: Ints, sexes: list[int]) -> tuple[Floats, Floats]:
    """Return copies of the deaths and person-years, as area × sex × year × band, with 0 where deaths are missing.

    The model measures time by position, so a skipped year keeps its place, with no deaths and no people.
    """
    counts = history.counts
    deaths, people = (each[areas[:, None], sexes] for each in (counts.deaths, counts.population))
    # Where a band has deaths but no population, each death stands in as one person-year.
    np.copyto(people, deaths, where=people == 0)
    area, year = np.nonzero(history.missing[areas])
    deaths[area, :, year] = people[area, :, year] = 0
    if gaps := [bisect(counts.years, year) for year in counts.period.span if year not in counts.years]:
        deaths, people = (np.insert(each, gaps, 0, axis=2) for each in (deaths, people))
    return deaths, people
