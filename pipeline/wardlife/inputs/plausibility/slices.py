"""Find outliers by testing subsets ("slices") of an area's deaths against what its other deaths predict.

A slice is one sex or both, a run of years or all, and a range of broad ages. Some years are predicted from the same
sex and ages in the other years. A sex over all years is predicted from the other sex, and a range of ages from the
other ages. The total is predicted from the nation's rates alone. Groups of areas are tested in the same way.
"""

from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from itertools import combinations, product
from statistics import NormalDist

import numpy as np

from wardlife.inputs.plausibility.broad_ages import YOUNG
from wardlife.inputs.plausibility.chance import Z_LIMIT, z_score
from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.threads import parallel_map

PRIOR_DEATHS = 4
"""The deaths added to both observed and expected counts, to shrink a place's level of mortality to the nation's."""
MIN_PLACES_FOR_VARIANCE = 20
"""The fewest places from which variation beyond chance is estimated. With fewer, it is assumed."""
MAX_PLACES_FOR_VARIANCE = 600
"""The most places that are sampled to estimate the variation between places beyond chance."""
AMPLE_DEATHS = 5
SCREENING_Z = 3.0
"""The approximate z-score below which a count of deaths is not examined as a possible outlier."""
WHOLE_Z_LIMIT = 3.8
"""The z-score above which a place's total deaths are an outlier.

It is lower than the limit for a subset of years or ages, because a place has hundreds of subsets and one total.
"""
FALSE_DISCOVERY_RATE = 0.05
"""The share of reported outliers that may be due to chance.

Where many places have the same kind of outlier, the threshold is lowered until this share would be false.
"""
DISTINCT_SLICES = 400
"""The approximate number of independent outlier tests for each place, used to correct for multiple testing."""
_PLACES_AT_ONCE = 400


class Contrast(Enum):
    """What a count of deaths is predicted from when it is tested as an outlier.

    That is the national rates, or the same area's other ages, other sex or other years. Each value is the least and
    the most variation allowed beyond chance, as a standard deviation of log rates.
    """

    NATION = (0.09, 0.3)
    OTHER_AGES = (0.08, 0.22)
    OTHER_SEX = (0.05, 0.12)
    OTHER_YEARS = (0.033, 0.08)


class PlaceKind(Enum):
    """What the places are that are tested, which says how steady their years are where too few exist to measure it.

    Each value is a position between the least (0) and the most (1) variation that is allowed, on a log scale.
    """

    AREA = 1.0
    REGION = 0.5
    """Neighbouring areas, whose own good and bad years partly cancel out."""
    SCATTERED = 0.0
    """Areas from all over the nation, whose years vary no more than the nation's do."""


@dataclass(frozen=True)
class Slice:
    """A choice of sexes, years and ages whose deaths are tested as a possible outlier in each area.

    `contrast` says what those deaths are predicted from, such as the same area's other years.
    """

    sexes: slice
    years: slice
    ages: slice
    contrast: Contrast

    @property
    def cells(self) -> tuple[slice, slice, slice]:
        """The index that selects this subset from a sex × year × broad age array."""
        return self.sexes, self.years, self.ages


@dataclass(frozen=True)
class Outlier:
    """A subset of one place's deaths, by sex, year and age, that is too far from its prediction to be chance."""

    place: int
    slice: Slice
    z_score: float
    seen: float
    predicted: float
    level: float
    """The ratio of observed to expected deaths in the counts from which the prediction was made."""

    @property
    def ratio(self) -> float:
        """The observed deaths as a multiple of the predicted deaths."""
        return self.seen / self.predicted


@dataclass(frozen=True)
class Slices:
    """All the subsets of a place's deaths, by sex, year and age, that are tested as outliers, and the test itself."""

    shape: tuple[int, int, int]
    """The shape of one place's counts: sex × year × broad age group."""
    ages: tuple[int, ...]
    """The first age of each broad age group."""

    @cached_property
    def all(self) -> list[Slice]:
        """Every subset of sexes, years and ages that is tested. The widest come first, and so win ties."""
        sexes, years, ages = self.shape
        whole = slice(None)
        some_sexes = [slice(sex, sex + 1) for sex in range(sexes) if sexes > 1]
        some_years = [run for run in consecutive_runs(years) if run.stop - run.start <= years // 2]
        found = []
        for sex, year, age in product(
            [whole, *some_sexes], [whole, *some_years], [whole, *consecutive_runs(ages)[1:]]
        ):
            cut = {Contrast.OTHER_YEARS: year, Contrast.OTHER_SEX: sex, Contrast.OTHER_AGES: age}
            contrast = next((each for each, part in cut.items() if part != whole), Contrast.NATION)
            # The young alone are too few, and vary too much, to predict the rest.
            if contrast is not Contrast.OTHER_AGES or age.stop < ages or self.ages[age.start] > YOUNG:
                found.append(Slice(sex, year, age, contrast))
        return found

    def own(self, each: Slice) -> Bools:
        """Return a sex × year × broad age group mask of the subset of a place's counts that `each` selects."""
        cells = np.zeros(self.shape, bool)
        cells[each.cells] = True
        return cells

    def rest(self, each: Slice) -> Bools:
        """Return a sex × year × broad age group mask of the counts from which the subset `each` is predicted.

        They are the same place's other years, other sex or other ages. The mask is all false if the subset is the
        place's total, which is predicted from national rates.
        """
        axis = {Contrast.OTHER_SEX: 0, Contrast.OTHER_YEARS: 1, Contrast.OTHER_AGES: 2}.get(each.contrast)
        own = self.own(each)
        return np.zeros_like(own) if axis is None else own.any(axis=axis, keepdims=True) & ~own

    def find_outliers(
        self, seen: Floats, expected: Floats, kind: PlaceKind, among: Ints | None = None
    ) -> list[Outlier]:
        """Find the subset of each place's deaths, by sex, year and age, that is furthest from its prediction.

        Returns those that are too far to be chance, strongest first. `seen` and `expected` are deaths, as place × sex
        × year × broad age group. `among`, if given, holds the indices of the only places to test.
        """
        seen, expected = map(_by_cell, (seen, expected))
        centre, spread = self._extra_poisson_variation(seen, expected, kind)
        places = np.arange(len(seen)) if among is None else among

        def suspects(part: Ints) -> tuple[np.ndarray, ...]:
            own, predicted, level, level_variance = self._predict(seen[part], expected[part])
            predicted *= centre
            level *= centre
            variance = level_variance + spread
            roughly = (
                4 * (np.sqrt(own) - np.sqrt(predicted)) ** 2 / (1 + np.minimum(own, predicted) * variance)
            )
            # `np.nonzero` is many times slower in two dimensions.
            at = np.unravel_index(np.flatnonzero((roughly > SCREENING_Z**2) & (predicted > 0)), own.shape)
            return part[at[0]], at[1], own[at], predicted[at], level[at], variance[at]

        batches = np.split(places, range(_PLACES_AT_ONCE, len(places), _PLACES_AT_ONCE))
        pieces = parallel_map(suspects, batches)
        place, column, own, predicted, level, variance = map(np.concatenate, zip(*pieces, strict=True))
        distance = z_score(own, predicted, variance)
        thresholds = _thresholds(column, distance, len(seen))
        faulty = np.flatnonzero(np.abs(distance) > thresholds)
        faulty = faulty[np.argsort(-np.abs(distance[faulty]).round(3), kind="stable")]
        strongest = faulty[np.sort(np.unique(place[faulty], return_index=True)[1])]
        figures = np.column_stack([distance, own, predicted, level])
        return [Outlier(int(place[i]), self.all[column[i]], *figures[i].tolist()) for i in strongest]

    def widened_to_both_sexes(self, outlier: Outlier, seen: Floats, expected: Floats) -> Outlier:
        """Extend an outlier in some years of one sex to both sexes, if the other sex is at least half as far out.

        In a large place, chance decides which sex is the stronger outlier, and the other may fall just short of the
        limit. `seen` and `expected` are as for `find_outliers`.
        """
        part = outlier.slice
        if part.contrast is not Contrast.OTHER_YEARS or part.sexes == slice(None):
            return outlier
        both, place = replace(part, sexes=slice(None)), [outlier.place]
        ((_, due), (in_both, due_in_both)) = (
            np.ravel(self.predict(each, seen[place], expected[place])) for each in (part, both)
        )
        predicted = due_in_both * outlier.predicted / due
        other = max(in_both - outlier.seen, 0), predicted - outlier.predicted
        halfway = other[1] * np.sqrt(outlier.ratio)
        if (
            min(
                z_score(*other) * np.sign(outlier.z_score) - SCREENING_Z,
                (other[0] - halfway) * outlier.z_score,
            )
            < 0
        ):
            return outlier
        level = predicted / expected[outlier.place][both.cells].sum()
        return replace(outlier, slice=both, seen=in_both, predicted=predicted, level=level)

    def predict(self, each: Slice, seen: Floats, expected: Floats) -> tuple[Floats, Floats]:
        """Return each area's observed deaths in the sexes, years and ages that `each` selects, and their prediction.

        The prediction is the `expected` deaths, scaled by how the area's other counts compare with their expected
        values.
        """
        own, rest = self.own(each), self.rest(each)
        others, due = (counts[:, rest].sum(axis=1) + PRIOR_DEATHS for counts in (seen, expected))
        return seen[:, own].sum(axis=1), expected[:, own].sum(axis=1) * others / due

    @cached_property
    def _membership(self) -> tuple[np.ndarray, np.ndarray]:
        """Two matrices of 0 and 1 with which to sum a place's counts for all the tested subsets (slices) at once.

        Each has a row for every combination of sex, year and broad age group, and a column for every slice. The first
        marks the counts inside the slice, and the second the counts from which the slice is predicted.
        """
        own, rest = ([part(each).ravel() for each in self.all] for part in (self.own, self.rest))
        return np.array(own, np.float32).T, np.array(rest, np.float32).T

    @cached_property
    def _has_rest(self) -> np.ndarray:
        """Whether each slice is predicted from other counts of the same place."""
        return np.asarray(self._membership[1].any(axis=0))

    def _predict(self, seen: np.ndarray, expected: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the observed and predicted deaths in every tested subset (slice) of every place's deaths.

        `seen` and `expected` have a row for each place, and a column for each combination of sex, year and broad age
        group. Two more arrays are returned: the ratio of observed to expected deaths in the counts from which the
        slice is predicted, and the variance of that ratio's logarithm. All four are place × slice.
        """
        own, rest = self._membership
        others = seen @ rest + PRIOR_DEATHS
        level = others / (expected @ rest + PRIOR_DEATHS)
        return seen @ own, (expected @ own) * level, level, self._has_rest / others

    @cached_property
    def _variation_limits(self) -> Floats:
        """The lower and upper limits on how much real death rates are assumed to vary, beyond Poisson chance.

        They are standard deviations of log rates, with a row for each limit and a column for each tested subset of
        sexes, years and ages. Mortality in a range of ages varies more than at all ages together, and that of the
        young most of all.
        """
        ends = [*self.ages[1:], np.inf]
        widening = [
            1 if each.ages == slice(None) else 2.4 if ends[each.ages][-1] <= YOUNG else 1.4
            for each in self.all
        ]
        return np.array([each.contrast.value for each in self.all]).T * widening

    def _extra_poisson_variation(
        self, seen: np.ndarray, expected: np.ndarray, kind: PlaceKind
    ) -> tuple[np.ndarray, np.ndarray]:
        """Estimate how far observed deaths normally stray from their prediction, as a yardstick for outliers.

        Returns two values for each tested subset of sexes, years and ages: the median ratio of observed to predicted
        deaths, and the variance of its logarithm beyond Poisson chance. Both are taken across places, by robust
        methods that a few outliers cannot distort.
        """
        least, most = (self._variation_limits**2).astype(np.float32)
        sample = slice(None, None, len(seen) // MAX_PLACES_FOR_VARIANCE + 1)
        own, predicted, _, level_variance = self._predict(seen[sample], expected[sample])
        centre, centre_variance = np.ones_like(least), np.zeros_like(least)
        # With more places than this, no single place can distort the national rates.
        if 2 < len(seen) <= MAX_PLACES_FOR_VARIANCE and kind is not PlaceKind.SCATTERED:
            middle = np.median(predicted, axis=0)
            ample = middle >= AMPLE_DEATHS
            centre[ample] = np.median((own[:, ample] + 0.5) / (predicted[:, ample] + 0.33), axis=0)
            predicted *= centre
            # The median of a few small places is itself a matter of chance, and must not make a large one an outlier.
            centre_variance[ample] = np.pi / 2 / (len(seen) * middle * np.minimum(centre, 1))[ample]
        if len(seen) < MIN_PLACES_FOR_VARIANCE:
            position = np.array(
                [kind.value if each.contrast is Contrast.OTHER_YEARS else 1 for each in self.all], np.float32
            )
            return centre, least * (most / least) ** position + centre_variance
        squares = 4 * (np.sqrt(own + 0.375) - np.sqrt(predicted + 0.375)) ** 2
        variance = least
        for _ in range(6):
            total = 1 + predicted * (level_variance + variance)
            weight = predicted / total
            # A normal square that is capped at 4 has a mean of 0.92.
            excess = (weight * (np.minimum(squares / total, 4) / 0.92 - 1)).sum(axis=0)
            variance = np.clip(variance + excess / ((weight**2).sum(axis=0) + 1e-9), least, most)
        return centre, variance + centre_variance


def _by_cell(counts: Floats) -> np.ndarray:
    """Flatten each place's counts to one row, in single precision, which is accurate enough and twice as fast."""
    return counts.reshape(len(counts), -1).astype(np.float32)


def consecutive_runs(length: int) -> list[slice]:
    """Return a slice for every run of consecutive positions in `range(length)`, longest first."""
    runs = (slice(*ends) for ends in combinations(range(length + 1), 2))
    return sorted(runs, key=lambda run: run.start - run.stop)


def _thresholds(column: Ints, distance: Floats, places: int) -> Floats:
    """Return the z-score that each candidate must exceed to count as an outlier, allowing for multiple testing.

    For each candidate, `column` is the index of its subset of sexes, years and ages, and `distance` is its z-score.
    The threshold is lowered where several of the `places` have an undoubted outlier in the same subset and direction,
    since that error is then known to be common. For a place's total, the first subset, it is at most `WHOLE_Z_LIMIT`.
    """
    kind = 2 * column + (distance > 0)
    strict = max(Z_LIMIT, -NormalDist().inv_cdf(FALSE_DISCOVERY_RATE / (DISTINCT_SLICES * places)))
    sure = np.bincount(kind, np.abs(distance) > strict)
    by_kind = np.full(len(sure), strict)
    for each in np.flatnonzero(sure > 1):
        lowered = -NormalDist().inv_cdf(FALSE_DISCOVERY_RATE * sure[each] / places)
        by_kind[each] = np.clip(lowered, SCREENING_Z, strict)
    return np.minimum(by_kind[kind], np.where(column, np.inf, WHOLE_Z_LIMIT))
