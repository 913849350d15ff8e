"""The error in the population behind many life tables, and the variance that it gives to any figure or difference.

The log of a band's estimated population over its true one is c + d. The *common* error c is shared by all the ages,
sexes and areas of one parent. The band's *own* error d is independent, with a variance that is inversely proportional
to one year's people. A figure's *slopes* are its derivatives with respect to the log of each band's death rate.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.groups import sum_by
from wardlife_kernels.montecarlo import LARGEST_LOG_ERROR
from wardlife_kernels.selection import normal_quantile

SumBands = Callable[[Floats], Floats]
"""A function that adds up the last axis of an array, the age bands, into one total or several."""
_ALL_BANDS: SumBands = partial(np.sum, axis=-1)


class ErrorSizes(Protocol):
    """The two sizes of error, as `[population_error]` gives them."""

    common: float
    by_age: float


class ParentPeople(NamedTuple):
    """The person-years that life tables have in each parent, as three lists. Entries for the same pair are added."""

    table: Ints
    parent: Ints
    person_years: Floats

    @classmethod
    def of_areas(cls, place: Ints, parent: Ints, person_years: Floats) -> Self:
        """List some areas' people, for tables that are in the order place × sex. `person_years` is area × sex."""
        sexes = person_years.shape[1]
        tables = place[:, None] * sexes + np.arange(sexes)
        return cls(tables.ravel(), np.repeat(parent, sexes), person_years.ravel())


@dataclass(frozen=True)
class PopulationErrors:
    """The sizes and the sources of the error in the population of each of many life tables."""

    own_variance: Floats
    """The variance of each band's own error, as table × age band. It is 0 for a band with no people."""
    common_variance: Floats
    """The variance of each table's common error. It is smaller for a place that is made of many parents."""
    loadings: Any
    """A sparse matrix of the standard deviation that each parent's common error gives to a table: row × parent."""
    rows: Ints
    """Each table's row of `loadings`."""

    @classmethod
    def of(
        cls, sizes: ErrorSizes, person_years: Floats, years: Ints | int, parents: Callable[[], ParentPeople]
    ) -> Self | None:
        """Describe the errors of tables whose `person_years`, as table × age band, each cover a number of `years`.

        Returns None, without calling `parents`, if both sizes are 0.
        """
        if not (sizes.common or sizes.by_age):
            return None
        from scipy.sparse import csr_array  # Slow to import, and most runs do without.

        (table, parent, people), tables = parents(), len(person_years)
        total = np.bincount(table, people, tables)
        shares = people / np.where(total > 0, total, np.inf)[table]
        loadings = csr_array((sizes.common * shares, (table, parent)), shape=(tables, parent.max() + 1))
        own = sizes.by_age * np.reshape(years, (-1, 1)) / np.where(person_years > 0, person_years, np.inf)
        return cls(own, loadings.power(2).sum(axis=1), loadings, np.arange(tables))

    def take(self, tables: slice | Ints | Bools) -> Self:
        """Return the errors of the selected life tables only."""
        return type(self)(
            self.own_variance[tables], self.common_variance[tables], self.loadings, self.rows[tables]
        )

    def in_bands(self, bands: slice) -> Self:
        """Return the errors of a range of age bands only."""
        return replace(self, own_variance=self.own_variance[:, bands])

    @property
    def spreads(self) -> Floats:
        """The standard deviations of the errors, as table × age band × (common, own)."""
        return np.sqrt(
            np.stack(np.broadcast_arrays(self.common_variance[:, None], self.own_variance), axis=-1)
        )

    def common_covariance(self, other: Self) -> Floats:
        """Return the covariance of each table's common error with that of the matching table of `other`.

        Both must come from one call of `of`. It is quickest if `other` has the larger places.
        """
        own = self.loadings[self.rows].tocoo()
        if not own.nnz:
            return np.zeros(len(self.rows))
        return sum_by(
            own.row.astype(np.int64), own.data * other.loadings[other.rows[own.row], own.col], len(self.rows)
        )

    def draw(self, random: np.random.Generator, beyond: Self | None = None) -> Floats:
        """Simulate the log of the estimated population over the true one, as table × age band.

        With `beyond`, the errors of places that contain these, only the difference from theirs is simulated.
        """
        common, own = self.common_variance, self.own_variance
        if beyond:
            common = common + beyond.common_variance - 2 * self.common_covariance(beyond)
            own = own - beyond.own_variance
        common, own = (np.sqrt(np.maximum(each, 0)) for each in (common[:, None], own))
        drawn = common * random.standard_normal(common.shape) + own * random.standard_normal(own.shape)
        return drawn.clip(-LARGEST_LOG_ERROR, LARGEST_LOG_ERROR)


@dataclass(frozen=True)
class Sensitivity:
    """How figures respond to the errors in their populations. `population_variance` gives the variance of any sum."""

    slopes: Floats
    """The figures' slopes. The first axis is the life table, and the last the age band."""
    errors: PopulationErrors

    def take(self, tables: slice | Ints | Bools) -> Self:
        """Return the figures of the selected life tables only."""
        return type(self)(self.slopes[tables], self.errors.take(tables))

    def times(self, factors: Floats | float) -> Self:
        """Return the sensitivity of the figures multiplied by `factors`: one for all the tables, or one for each."""
        return replace(self, slopes=self.slopes * _by_table(np.asarray(factors), self.slopes))

    def __neg__(self) -> Self:
        return self.times(-1)


def population_variance(*terms: Sensitivity, nested: bool = False, total: SumBands = _ALL_BANDS) -> Floats:
    """Return the variance that error in the population gives to a sum of figures. Negate a term to subtract it.

    Set `nested` if the first term's people are among the second's, as a ward's are among its district's. Otherwise
    the terms have no people in common. With `total`, each range of ages that it adds up is a separate figure.
    """
    by_band = sum(each.slopes**2 * _by_band(each.errors.own_variance, each.slopes) for each in terms)
    if nested:
        inner, outer = terms
        shared = np.minimum(inner.errors.own_variance, outer.errors.own_variance)
        by_band = by_band + 2 * inner.slopes * outer.slopes * _by_band(shared, inner.slopes)
    return np.maximum(total(np.asarray(by_band)), 0) + common_variance(*terms, total=total)


def common_variance(*terms: Sensitivity, total: SumBands = _ALL_BANDS) -> Floats:
    """Return the part of `population_variance` that comes from the parents' common errors."""
    sums = [(total(each.slopes), each.errors) for each in terms]
    variance = sum(slope**2 * _by_table(errors.common_variance, slope) for slope, errors in sums)
    for (ours, errors), (theirs, others) in combinations(sums, 2):
        variance = variance + 2 * ours * theirs * _by_table(errors.common_covariance(others), ours)
    return np.maximum(variance, 0)


def widen_limits(
    value: Floats, lower: Floats, upper: Floats, variance: Floats, confidence: float
) -> tuple[Floats, Floats]:
    """Return confidence limits that also count an independent normal error of this `variance`.

    Each side's distance from `value` grows as a standard error would, so limits that are uneven stay so.
    """
    margin = normal_quantile(confidence) * np.sqrt(variance)
    return value - np.hypot(value - lower, margin), value + np.hypot(upper - value, margin)


def _by_table(values: Floats, like: Floats) -> Floats:
    """Reshape one value for each table, so that it broadcasts along the other axes of `like`."""
    return values.reshape(-1, *[1] * (like.ndim - 1))


def _by_band(values: Floats, like: Floats) -> Floats:
    """Reshape an array of table × age band, so that it broadcasts along the middle axes of `like`."""
    return values.reshape(len(values), *[1] * (like.ndim - 2), values.shape[1])
