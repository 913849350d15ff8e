"""The slices of a place's counts, and how far each is from what the rest predict.

A slice is one sex or both, a run of years or all, and a range of broad ages. Some years are predicted from the
same sex and ages in the other years. A sex over all years is predicted from the other sex, and a range of ages from
the other ages. The whole is predicted from the nation's rates alone.
"""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from itertools import combinations, product
from statistics import NormalDist

import numpy as np

from wardlife.inputs.checks.broad_ages import YOUNG
from wardlife.inputs.checks.chance import SURPRISE, surprise
from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.threads import side_by_side

PRIOR_DEATHS = 4
"""The level of the rest is drawn towards the nation's by this many deaths."""
FEWEST_TO_MEASURE = 20
"""With fewer places than this their real variation cannot be measured, and is taken as the most allowed."""
MOST_TO_MEASURE = 600
AMPLE_DEATHS = 5
SUSPECT = 3.0
"""Nothing less surprising than this is looked at."""
SURPRISE_IN_WHOLE = 3.8
"""A place has hundreds of slices and one whole, which can so be held to less."""
FALSE_SHARE = 0.05
"""Where many places have the same fault, milder cases count too, until this share of them would be chance."""
DISTINCT_SLICES = 400
"""About how many chances each place has of a false alarm. With many places, a fault must be plainer."""
_PLACES_AT_ONCE = 400


class Contrast(Enum):
    """What a slice is set against, with the least and the most real variation, as a standard deviation of logs."""

    NATION = (0.09, 0.3)
    OTHER_AGES = (0.08, 0.22)
    OTHER_SEX = (0.05, 0.12)
    OTHER_YEARS = (0.033, 0.08)


@dataclass(frozen=True)
class Slice:
    sexes: slice
    years: slice
    ages: slice
    contrast: Contrast

    @property
    def cells(self) -> tuple[slice, slice, slice]:
        return self.sexes, self.years, self.ages


@dataclass(frozen=True)
class Odd:
    """A slice of one place that does not fit."""

    place: int
    slice: Slice
    surprise: float
    seen: float
    predicted: float
    level: float
    """Of the rest, against what was expected."""

    @property
    def ratio(self) -> float:
        return self.seen / self.predicted


@dataclass(frozen=True)
class Slices:
    shape: tuple[int, int, int]
    """Of a place's counts: sex × year × broad age."""
    ages: tuple[int, ...]

    @cached_property
    def all(self) -> list[Slice]:
        """The widest come first, and so win ties."""
        sexes, years, ages = self.shape
        whole = slice(None)
        some_sexes = [slice(sex, sex + 1) for sex in range(sexes) if sexes > 1]
        some_years = [run for run in runs_of(years) if run.stop - run.start <= years // 2]
        found = []
        for sex, year, age in product(
            [whole, *some_sexes], [whole, *some_years], [whole, *runs_of(ages)[1:]]
        ):
            cut = {Contrast.OTHER_YEARS: year, Contrast.OTHER_SEX: sex, Contrast.OTHER_AGES: age}
            contrast = next((each for each, part in cut.items() if part != whole), Contrast.NATION)
            # The young alone are too few, and vary too much, to predict the rest.
            if contrast is not Contrast.OTHER_AGES or age.stop < ages or self.ages[age.start] > YOUNG:
                found.append(Slice(sex, year, age, contrast))
        return found

    def own(self, each: Slice) -> Bools:
        cells = np.zeros(self.shape, bool)
        cells[each.cells] = True
        return cells

    def rest(self, each: Slice) -> Bools:
        axis = {Contrast.OTHER_SEX: 0, Contrast.OTHER_YEARS: 1, Contrast.OTHER_AGES: 2}.get(each.contrast)
        own = self.own(each)
        return np.zeros_like(own) if axis is None else own.any(axis=axis, keepdims=True) & ~own

    def odd(
        self, seen: Floats, expected: Floats, *, scattered: bool = False, among: Ints | None = None
    ) -> list[Odd]:
        """The oddest slice of each place that has one. The arrays are place × sex × year × broad age.

        `scattered`: each place is spread over the nation, so its years vary no more than the nation's do.
        `among`: look at these places alone.
        """
        seen, expected = map(_by_cell, (seen, expected))
        centre, spread = self._real_variation(seen, expected, scattered)
        places = np.arange(len(seen)) if among is None else among

        def suspects(part: Ints) -> tuple[np.ndarray, ...]:
            own, predicted, level, unsure = self._predict(seen[part], expected[part])
            predicted *= centre
            level *= centre
            variance = unsure + spread
            roughly = (
                4 * (np.sqrt(own) - np.sqrt(predicted)) ** 2 / (1 + np.minimum(own, predicted) * variance)
            )
            # `np.nonzero` is many times slower in two dimensions.
            at = np.unravel_index(np.flatnonzero((roughly > SUSPECT**2) & (predicted > 0)), own.shape)
            return part[at[0]], at[1], own[at], predicted[at], level[at], variance[at]

        pieces = side_by_side(
            suspects, np.split(places, range(_PLACES_AT_ONCE, len(places), _PLACES_AT_ONCE))
        )
        place, column, own, predicted, level, variance = map(np.concatenate, zip(*pieces, strict=True))
        distance = surprise(own, predicted, variance)
        thresholds = np.minimum(
            _thresholds(column, distance, len(seen)), np.where(column, np.inf, SURPRISE_IN_WHOLE)
        )
        faulty = np.flatnonzero(np.abs(distance) > thresholds)
        faulty = faulty[np.argsort(-np.abs(distance[faulty]).round(3), kind="stable")]
        oddest = faulty[np.sort(np.unique(place[faulty], return_index=True)[1])]
        return [
            Odd(int(place[i]), self.all[column[i]], *(float(v[i]) for v in (distance, own, predicted, level)))
            for i in oddest
        ]

    def predict(self, each: Slice, seen: Floats, expected: Floats) -> tuple[Floats, Floats]:
        """For every place, the deaths of one slice and their prediction."""
        own, rest = self.own(each), self.rest(each)
        others, due = (counts[:, rest].sum(axis=1) + PRIOR_DEATHS for counts in (seen, expected))
        return seen[:, own].sum(axis=1), expected[:, own].sum(axis=1) * others / due

    @cached_property
    def _sums(self) -> tuple[np.ndarray, np.ndarray]:
        """Cell × slice: what makes up each slice, and its rest."""
        own, rest = ([part(each).ravel() for each in self.all] for part in (self.own, self.rest))
        return np.array(own, np.float32).T, np.array(rest, np.float32).T

    def _predict(self, seen: np.ndarray, expected: np.ndarray) -> tuple[np.ndarray, ...]:
        """Place × slice: its deaths, their prediction, the level of the rest, and the variance of that level."""
        own, rest = self._sums
        others = seen @ rest + PRIOR_DEATHS
        level = others / (expected @ rest + PRIOR_DEATHS)
        return seen @ own, (expected @ own) * level, level, rest.any(axis=0) / others

    @cached_property
    def _limits(self) -> Floats:
        """2 × slice. Part of life varies more than the whole, and the young most of all."""
        ends = [*self.ages[1:], np.inf]
        widening = [
            1 if each.ages == slice(None) else 2.4 if ends[each.ages][-1] <= YOUNG else 1.4
            for each in self.all
        ]
        return np.array([each.contrast.value for each in self.all]).T * widening

    def _real_variation(
        self, seen: np.ndarray, expected: np.ndarray, scattered: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each slice: the middle place's level, and the variance beyond chance. A few faults sway neither."""
        least, most = (self._limits**2).astype(np.float32)
        sample = slice(None, None, len(seen) // MOST_TO_MEASURE + 1)
        own, predicted, _, unsure = self._predict(seen[sample], expected[sample])
        centre, unsure_centre = np.ones_like(least), np.zeros_like(least)
        if (
            2 < len(seen) <= MOST_TO_MEASURE and not scattered
        ):  # Among more, none can sway the national rates.
            middle = np.median(predicted, axis=0)
            ample = middle >= AMPLE_DEATHS
            centre[ample] = np.median((own[:, ample] + 0.5) / (predicted[:, ample] + 0.33), axis=0)
            predicted *= centre
            # The median of a few small places is itself a matter of chance, and must not condemn a large one.
            unsure_centre[ample] = np.pi / 2 / (len(seen) * middle * np.minimum(centre, 1))[ample]
        if len(seen) < FEWEST_TO_MEASURE:
            steady = [scattered and each.contrast is Contrast.OTHER_YEARS for each in self.all]
            return centre, np.where(steady, least, most) + unsure_centre
        squares = 4 * (np.sqrt(own + 0.375) - np.sqrt(predicted + 0.375)) ** 2
        variance = least
        for _ in range(6):
            total = 1 + predicted * (unsure + variance)
            weight = predicted / total
            # A normal square that is capped at 4 has a mean of 0.92.
            excess = (weight * (np.minimum(squares / total, 4) / 0.92 - 1)).sum(axis=0)
            variance = np.clip(variance + excess / ((weight**2).sum(axis=0) + 1e-9), least, most)
        return centre, variance + unsure_centre


def _by_cell(counts: Floats) -> np.ndarray:
    """Single precision is ample, and twice as fast."""
    return counts.reshape(len(counts), -1).astype(np.float32)


def runs_of(length: int) -> list[slice]:
    """Every run of consecutive positions, longest first."""
    return sorted(
        (slice(*ends) for ends in combinations(range(length + 1), 2)), key=lambda run: run.start - run.stop
    )


def _thresholds(column: Ints, distance: Floats, places: int) -> Floats:
    """For each suspect, from how many places have a sure fault in the same slice and direction."""
    kind = 2 * column + (distance > 0)
    strict = max(SURPRISE, -NormalDist().inv_cdf(FALSE_SHARE / (DISTINCT_SLICES * places)))
    sure = np.bincount(kind, np.abs(distance) > strict)
    by_kind = np.full(len(sure), strict)
    for each in np.flatnonzero(sure > 1):
        by_kind[each] = np.clip(-NormalDist().inv_cdf(FALSE_SHARE * sure[each] / places), SUSPECT, strict)
    return by_kind[kind]
