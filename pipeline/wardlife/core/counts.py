"""The values that reading hands to every later stage."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from wardlife.core.causes import Causes
from wardlife.core.doubts import Chart, DataWarning, Doubt, Scope, doubted_cells
from wardlife.core.geography import Geography
from wardlife.core.text import TextBlock
from wardlife.core.windows import Window, Windows
from wardlife_kernels.arrays import Bools, Floats, Ints, Texts

if TYPE_CHECKING:
    from wardlife.core.series import Series

SEXES = ("male", "female", "persons")
USUAL_WIDTH = 5
TRIFLING_SHARE = 0.01
"""Of a wider place's people and of its deaths. Doubt about so little of it leaves its figure standing."""


def rates_of(deaths: Floats, person_years: Floats) -> Floats:
    """NaN where there are no people."""
    return deaths / np.where(person_years > 0, person_years, np.nan)


def band_starts(open_age: int, first_age: int = 0) -> tuple[int, ...]:
    """0, 1, 5, 10, … and the open age, or those from a later first age."""
    return (first_age, *(age for age in (1, *range(5, open_age, 5), open_age) if age > first_age))


def band_names(ages: Sequence[int]) -> list[str]:
    """0, 1-4, 5-9, … 85+."""
    closed = [str(first) if end == first + 1 else f"{first}-{end - 1}" for first, end in pairwise(ages)]
    return [*closed, f"{ages[-1]}+"]


@dataclass(frozen=True)
class Counts:
    """The cube. `deaths` and `population` are area × sex × year × band, finite and not negative."""

    geography: Geography
    sexes: tuple[str, ...]
    """In the order of `SEXES`: those asked for, and male and female whenever both tables hold them."""
    years: tuple[int, ...]
    """In order. Those of a run are consecutive."""
    ages: tuple[int, ...]
    """The first age of each band. The last band is open."""
    deaths: Floats
    population: Floats
    lost_parts: Bools | None = None
    """Area × year: an old area that the lookup carried into it has dropped out of the deaths."""
    doubted: Bools | None = None
    """Area × sex × year: a warning that the office has not accepted concerns these counts."""

    @property
    def period(self) -> Window:
        """From its first year to its last."""
        return Window(self.years[0], self.years[-1])

    def span(self, window: Window) -> slice:
        """A window's place on the year axis."""
        return slice(self.years.index(window.first), self.years.index(window.last) + 1)

    def over(self, window: Window) -> tuple[Floats, Floats]:
        """Deaths and person-years in a window, each area × sex × band. They are kept, so must not be altered."""
        if window not in self._sums:
            span = self.span(window)
            self._sums[window] = (
                _over_years(self.deaths[:, :, span]),
                _over_years(self.population[:, :, span]),
            )
        return self._sums[window]

    @cached_property
    def _sums(self) -> dict[Window, tuple[Floats, Floats]]:
        return {}

    def national_rates(self, window: Window) -> Floats:
        """Sex × band. NaN where there are no people."""
        return rates_of(*(values.sum(axis=0) for values in self.over(window)))

    def scope(self, cells: Bools) -> Scope:
        """For a warning, from area × sex × year. Any axis may have length 1."""
        every = np.zeros((len(self.deaths), len(SEXES), len(self.years)), bool)
        every[:, [SEXES.index(sex) for sex in self.sexes]] = cells
        return Scope(every, self.geography.areas.codes, self.years)

    def doubting(self, warnings: Iterable[DataWarning]) -> Self:
        about_counts = (each for each in warnings if each.doubt is not Doubt.IMPLAUSIBLE_SURVEY)
        cells = doubted_cells(about_counts, self.geography.areas.codes, self.years)
        return replace(self, doubted=cells[:, [SEXES.index(sex) for sex in self.sexes]])

    def without_doubt_of(self, missing: Bools) -> Self:
        """Areas whose deaths are missing are withheld, and flag their parents in a way of their own."""
        return self if self.doubted is None else replace(self, doubted=self.doubted & ~missing[:, None, None])

    def doubted_in(self, window: Window) -> Bools:
        """Area × sex."""
        if self.doubted is None:
            return np.zeros(self.deaths.shape[:2], bool)
        return np.asarray(self.doubted[:, :, self.span(window)].any(axis=2))

    def doubted_together(self, window: Window, summed: Callable[[Floats], Floats]) -> Bools:
        """For wider places, whose counts `summed` makes from any that are area × sex."""
        if not (doubted := self.doubted_in(window)).any():
            return summed(np.zeros(doubted.shape)) > 0
        return more_than_trifling(doubted, (each.sum(axis=2) for each in self.over(window)), summed)

    def within(self, window: Window) -> Self:
        """Without the other years."""
        span = self.span(window)
        return replace(
            self,
            years=self.years[span],
            deaths=self.deaths[:, :, span],
            population=self.population[:, :, span],
            lost_parts=None if self.lost_parts is None else self.lost_parts[:, span],
            doubted=None if self.doubted is None else self.doubted[:, :, span],
        )

    def as_one_year(self) -> Self:
        """Summed, under the name of the first."""
        deaths, people = (cube.sum(axis=2, keepdims=True) for cube in (self.deaths, self.population))
        lost = None if self.lost_parts is None else np.asarray(self.lost_parts.any(axis=1, keepdims=True))
        return replace(
            self, years=self.years[:1], deaths=deaths, population=people, lost_parts=lost, doubted=None
        )

    def only(self, kept: Bools) -> Self:
        """Without the other areas."""
        return replace(
            self,
            geography=self.geography.only(kept),
            deaths=self.deaths[kept],
            population=self.population[kept],
            lost_parts=None if self.lost_parts is None else self.lost_parts[kept],
            doubted=None if self.doubted is None else self.doubted[kept],
        )

    def without_persons(self) -> Self:
        """Where they would only repeat the two sexes."""
        return self.select(SEXES[:2]) if self.sexes == SEXES else self

    def select(self, sexes: Sequence[str]) -> Self:
        leading = tuple(sexes) == self.sexes[: len(sexes)]  # They then need no copy.
        kept = slice(len(sexes)) if leading else [self.sexes.index(sex) for sex in sexes]
        return replace(
            self,
            sexes=tuple(sexes),
            deaths=self.deaths[:, kept],
            population=self.population[:, kept],
            doubted=None if self.doubted is None else self.doubted[:, kept],
        )


def _over_years(cube: Floats) -> Floats:
    """As `sum(axis=2)`, in half the time."""
    return np.einsum("asyb->asb", cube)


def more_than_trifling(doubted: Bools, totals: Iterable[Floats], summed: Callable[[Floats], Floats]) -> Bools:
    """For each sum, whether the doubted parts hold more than a trifling share of any of these totals."""
    return np.logical_or.reduce([summed(each * doubted) > TRIFLING_SHARE * summed(each) for each in totals])


@dataclass(frozen=True)
class Survey:
    """Respondents, and those in poor health, summed over the years used. Each is code × sex × band."""

    codes: Texts
    """Sorted. Each is an area's, a parent's or `national`; a code that is both is the area's."""
    sexes: tuple[str, ...]
    """The sexes asked for."""
    ages: tuple[int, ...]
    """The survey's own bands. Each starts where a band of the life table does; the first may be above 0."""
    respondents: Floats
    unhealthy: Floats
    doubted: bool = False
    """A warning that the office has not accepted concerns it."""


@dataclass(frozen=True)
class Review:
    """What a statistician signs off, beside the warnings. It is internal."""

    account: Sequence[TextBlock] = ()
    """What became of every file, sheet, column and count."""
    charts: Sequence[Chart] = ()


@dataclass(frozen=True)
class Inputs:
    counts: Counts
    windows: Windows
    survey: Survey | None = None
    boundaries: Mapping[str, Any] | None = None
    """A GeoJSON MultiPolygon by area code, for the areas that have one. Read only when the run needs it."""
    neighbours: Ints | None = None
    """Pair × 2 positions of areas, from the table of pairs."""
    recoded: Bools | None = None
    """For each area, whether the lookup carried counts into it or out of it."""
    notes: tuple[str, ...] = ()
    """Sentences that the release must carry, such as which year's population stood in for another."""
    warnings: tuple[DataWarning, ...] = ()
    """Gravest first."""
    review: Review = Review()
    series: "Series | None" = None
    """Where a trend is asked for."""
    causes: Causes | None = None
    """Where the deaths have them, and some figure uses them."""
