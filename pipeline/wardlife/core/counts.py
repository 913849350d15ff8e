"""The values that reading hands to every later stage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from wardlife.core.errors import Problem
from wardlife.core.geography import Geography
from wardlife.core.windows import Window, Windows
from wardlife_kernels.arrays import Bools, Floats, Ints, Texts

SEXES = ("male", "female", "persons")


def rates_of(deaths: Floats, person_years: Floats) -> Floats:
    """NaN where there are no people."""
    return deaths / np.where(person_years > 0, person_years, np.nan)


def band_starts(open_age: int, first_age: int = 0) -> tuple[int, ...]:
    """0, 1, 5, 10, … and the open age, or those from a later first age."""
    return (first_age, *(age for age in (1, *range(5, open_age, 5), open_age) if age > first_age))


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

    @property
    def period(self) -> Window:
        """From its first year to its last."""
        return Window(self.years[0], self.years[-1])

    def span(self, window: Window) -> slice:
        """A window's place on the year axis."""
        return slice(self.years.index(window.first), self.years.index(window.last) + 1)

    def over(self, window: Window) -> tuple[Floats, Floats]:
        """Deaths and person-years in a window, each area × sex × band."""
        span = self.span(window)
        return self.deaths[:, :, span].sum(axis=2), self.population[:, :, span].sum(axis=2)

    def national_rates(self, window: Window) -> Floats:
        """Sex × band. NaN where there are no people."""
        return rates_of(*(values.sum(axis=0) for values in self.over(window)))

    def within(self, window: Window) -> Self:
        """Without the other years."""
        span = self.span(window)
        return replace(
            self,
            years=self.years[span],
            deaths=self.deaths[:, :, span],
            population=self.population[:, :, span],
            lost_parts=None if self.lost_parts is None else self.lost_parts[:, span],
        )

    def only(self, kept: Bools) -> Self:
        """Without the other areas."""
        return replace(
            self,
            geography=self.geography.only(kept),
            deaths=self.deaths[kept],
            population=self.population[kept],
            lost_parts=None if self.lost_parts is None else self.lost_parts[kept],
        )

    def select(self, sexes: Sequence[str]) -> Self:
        if tuple(sexes) == self.sexes:
            return self
        kept = [self.sexes.index(sex) for sex in sexes]
        return replace(
            self, sexes=tuple(sexes), deaths=self.deaths[:, kept], population=self.population[:, kept]
        )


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
    warnings: tuple[Problem, ...] = ()
    """Data that is well formed and probably wrong, gravest first. Internal: they may quote counts."""
