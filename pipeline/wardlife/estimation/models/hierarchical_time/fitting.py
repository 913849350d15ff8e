"""Fit an area's death rates in every year, as the product of three parts.

    rate = the area's lasting rate in the band × the nation's swing in that band and year × the area's drift

The lasting rates are fitted to each band's deaths over all the years, the swing to how the nation's deaths are shared
among the years, and the drift to how each area's are. A Poisson total says nothing of its shares, so the errors of
the three are nearly independent.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wardlife.estimation.models.hierarchical.curves import Curves
from wardlife.estimation.models.hierarchical.fitting import Posterior, fit_posterior
from wardlife.estimation.models.hierarchical.linear import Hierarchy
from wardlife.estimation.models.hierarchical_time.drift import BROAD_AGES, Drift
from wardlife.estimation.models.hierarchical_time.nation import Nation, fit_nation
from wardlife.estimation.models.history import History
from wardlife_kernels.arrays import Floats
from wardlife_kernels.stacks import matrix_product


@dataclass(frozen=True)
class Paths:
    lasting: Posterior
    """Its cells are sex × band."""
    nation: Nation
    drift: Posterior
    """Its cells are sex × broad age × year."""
    broad: Floats
    """Band × broad age: 1 where the band is in it."""
    swing: Floats
    """Year × sex × band."""
    expected: Floats
    """Area × sex × broad age × year: the deaths to be expected with no drift."""
    unfollowed: list[Floats]
    """From `Drift.too_quick_to_follow`."""

    @property
    def fits(self) -> tuple[Posterior, ...]:
        return self.lasting, self.nation.posterior, self.drift

    @cached_property
    def drifted(self) -> tuple[Floats, Floats]:
        """Like `expected`: the factor that drift puts on the rates, and each year's share of the area's deaths.

        Drift only moves deaths about. It leaves the nation's in each year, and each area's in all the years.
        """
        factor = np.exp(self.drift.linear.fitted(self.drift.solution)).reshape(self.expected.shape)
        weights = self.expected + 1e-12  # Where there is nobody, all count equally.
        for axis in (0, 3, 0, 3):
            factor *= weights.sum(axis, keepdims=True) / (weights * factor).sum(axis, keepdims=True)
        return factor, weights * factor / weights.sum(axis=3, keepdims=True)


def fit_paths(history: History, sexes: list[int], terms: Floats) -> Paths:
    """`terms` is area × term: 1, and then the standardised covariates."""
    counts, parent = history.counts, history.counts.geography.parents.place_of
    areas, covariates = len(terms), terms.shape[1] - 1
    deaths, people = _usable(history, sexes)

    national = deaths.sum(axis=0)
    first_swing = fit_nation(counts.ages, national, people.sum(axis=0)).swing
    lasting = fit_posterior(
        Hierarchy(Curves(counts.ages, len(sexes), covariates), parent, terms),
        deaths.sum(axis=1).reshape(areas, -1),
        np.einsum("aysb,ysb->asb", people, first_swing).reshape(areas, -1),
    )

    # Fitted again, the swing no longer takes the growth or absence of some kinds of area for a change in rates.
    people *= lasting.rates.reshape(areas, 1, len(sexes), -1)
    nation = fit_nation(counts.ages, national, people.sum(axis=0))
    swing = nation.swing * np.average(first_swing, axis=0, weights=nation.exposure)
    people *= swing

    group = np.digitize(counts.ages, BROAD_AGES)
    broad = (group[:, None] == np.unique(group)).astype(float)
    deaths, people = (np.moveaxis(matrix_product(each, broad), 1, 3).copy() for each in (deaths, people))
    shapes = Drift(len(sexes), broad.shape[1], len(counts.years), covariates)
    drift = fit_posterior(
        Hierarchy(shapes, parent, terms),
        deaths.reshape(areas, -1),
        people.reshape(areas, -1),
        national=np.zeros(len(shapes.basis)),
    )
    return Paths(lasting, nation, drift, broad, swing, people, shapes.too_quick_to_follow(drift.parameters))


def _usable(history: History, sexes: list[int]) -> tuple[Floats, Floats]:
    """Deaths and person-years, area × year × sex × band. Both are 0 where deaths are missing."""
    counts = history.counts
    deaths, people = (each.swapaxes(1, 2).take(sexes, axis=2) for each in (counts.deaths, counts.population))
    # Where the population shows nobody, those who died were there all the same.
    np.copyto(people, deaths, where=people == 0)
    deaths[history.missing] = people[history.missing] = 0
    return deaths, people
