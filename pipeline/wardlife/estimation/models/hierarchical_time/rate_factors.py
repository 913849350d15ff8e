"""Fit an area's death rates in every year as the product of three factors.

    rate = the area's baseline rate in the age band × the nation's year effect in that band × the area's drift

Drift is the area's departure from the national trend.

The baseline rates are fitted to each band's deaths over all the years, the year effects to how the nation's deaths are
shared among the years, and the drift to how each area's are. A Poisson total says nothing of its shares, so the errors
of the three are nearly independent.
"""

from bisect import bisect
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wardlife.estimation.models.hierarchical.curves import Curves
from wardlife.estimation.models.hierarchical.linear import Hierarchy
from wardlife.estimation.models.hierarchical.posterior import Posterior, fit_posterior
from wardlife.estimation.models.hierarchical_time.drift import BROAD_AGES, Drift
from wardlife.estimation.models.hierarchical_time.nation import NationalTrend, fit_national_trend
from wardlife.estimation.models.history import History
from wardlife_kernels.arrays import Floats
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

    @cached_property
    def normalised_drift(self) -> tuple[Floats, Floats]:
        """The factors by which each area's death rates depart from the national trend, and its deaths' shares by year.

        Both are area × sex × broad age group × year, and the shares are of fitted deaths. The factors are rescaled so
        that they only redistribute deaths: they preserve the nation's total in each year, and each area's total over
        all the years.
        """
        factor = np.exp(self.drift.linear.fitted(self.drift.solution)).reshape(self.expected.shape)
        weights = self.expected + 1e-12  # Where there are no people, the weights are equal.
        for axis in (0, 3, 0, 3):
            factor *= weights.sum(axis, keepdims=True) / (weights * factor).sum(axis, keepdims=True)
        return factor, weights * factor / weights.sum(axis=3, keepdims=True)


def fit_rate_factors(history: History, sexes: list[int], terms: Floats) -> RateFactors:
    """Fit each area's death rates in every year, as a product of three factors, for the sexes at these positions.

    The factors are the area's rates over all the years, the nation's trend, and the area's departure from that trend.
    `terms` is the design matrix, as area × term: a column of ones, and then the standardised covariates.
    """
    counts, parent = history.counts, history.counts.geography.parents.place_of
    areas, covariates = len(terms), terms.shape[1] - 1
    deaths, people = _usable_counts(history, sexes)

    national = deaths.sum(axis=0)
    first_effect = fit_national_trend(counts.ages, national, people.sum(axis=0)).year_effect
    baseline = fit_posterior(
        Hierarchy(Curves(counts.ages, len(sexes), covariates), parent, terms),
        deaths.sum(axis=1).reshape(areas, -1),
        np.einsum("aysb,ysb->asb", people, first_effect).reshape(areas, -1),
    )

    # Refit the year effects to expected deaths, so that a changing mix of areas is not taken for a change in rates.
    people *= baseline.rates.reshape(areas, 1, len(sexes), -1)
    nation = fit_national_trend(counts.ages, national, people.sum(axis=0))
    year_effect = nation.year_effect * np.average(first_effect, axis=0, weights=nation.exposure)
    people *= year_effect

    group = np.digitize(counts.ages, BROAD_AGES)
    broad = (group[:, None] == np.unique(group)).astype(float)
    deaths, people = (np.moveaxis(matrix_product(each, broad), 1, 3).copy() for each in (deaths, people))
    shapes = Drift(len(sexes), broad.shape[1], len(counts.period.span), covariates)
    drift = fit_posterior(
        Hierarchy(shapes, parent, terms),
        deaths.reshape(areas, -1),
        people.reshape(areas, -1),
        national=np.zeros(len(shapes.basis)),
    )
    residual_walk = shapes.residual_covariances(drift.parameters)
    return RateFactors(baseline, nation, drift, broad, year_effect, people, residual_walk)


def _usable_counts(history: History, sexes: list[int]) -> tuple[Floats, Floats]:
    """Return copies of the deaths and person-years, as area × year × sex × band, with 0 where deaths are missing.

    The model measures time by position, so a skipped year keeps its place, with no deaths and no people.
    """
    counts = history.counts
    deaths, people = (each.swapaxes(1, 2).take(sexes, axis=2) for each in (counts.deaths, counts.population))
    # Where a band has deaths but no population, each death stands in as one person-year.
    np.copyto(people, deaths, where=people == 0)
    deaths[history.missing] = people[history.missing] = 0
    if gaps := [bisect(counts.years, year) for year in counts.period.span if year not in counts.years]:
        deaths, people = (np.insert(each, gaps, 0, axis=1) for each in (deaths, people))
    return deaths, people
