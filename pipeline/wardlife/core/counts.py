"""The values that reading hands to every later stage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from wardlife.core.errors import Problem
from wardlife_kernels.arrays import Bools, Floats, Ints, Texts
from wardlife_kernels.groups import sum_by

SEXES = ("male", "female", "persons")


def rates_of(deaths: Floats, person_years: Floats) -> Floats:
    """NaN where there are no people."""
    return deaths / np.where(person_years > 0, person_years, np.nan)


def band_starts(open_age: int, *, infants_apart: bool = True) -> tuple[int, ...]:
    """0, 1, 5, 10, … and the open age. Without `infants_apart` the first band is 0-4."""
    return (0, *([1] if infants_apart else []), *range(5, open_age, 5), open_age)


@dataclass(frozen=True)
class Window:
    """Consecutive years, both ends included."""

    first: int
    last: int

    @classmethod
    def centred(cls, year: int, length: int) -> Self:
        """An even window has its extra year after."""
        first = year - (length - 1) // 2
        return cls(first, first + length - 1)

    @property
    def years(self) -> range:
        return range(self.first, self.last + 1)

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"


@dataclass(frozen=True)
class Areas:
    """Areas and parents, each sorted by code so that nothing depends on the order of the input."""

    codes: Texts
    names: Texts
    parent: Ints
    """For each area, its parent's position in `parent_codes`."""
    parent_codes: Texts
    parent_names: Texts
    classes: Texts | None = None
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    """The numeric columns, `deprivation` and `care_home_share` among them. NaN where blank."""

    def __len__(self) -> int:
        return len(self.codes)

    def by_parent(self, values: Floats | Bools) -> Floats:
        """Sum an array whose first dimension is area."""
        return sum_by(self.parent, values, len(self.parent_codes))


@dataclass(frozen=True)
class Counts:
    """The cube. `deaths` and `population` are area × sex × year × band, finite and not negative."""

    areas: Areas
    sexes: tuple[str, ...]
    """In the order of `SEXES`: those asked for, and male and female whenever both tables hold them."""
    ages: tuple[int, ...]
    """The first age of each band. The last band is open."""
    windows: tuple[Window, ...]
    """The usable windows, shortest first, each inside the next. The year axis spans the last."""
    deaths: Floats
    population: Floats
    lost_parts: Bools | None = None
    """Area × year: an old area that the lookup carried into it has dropped out of the deaths."""

    def span(self, window: Window) -> slice:
        """A window's place on the year axis."""
        first = self.windows[-1].first
        return slice(window.first - first, window.last - first + 1)

    def over(self, window: Window) -> tuple[Floats, Floats]:
        """Deaths and person-years in a window, each area × sex × band."""
        span = self.span(window)
        return self.deaths[:, :, span].sum(axis=2), self.population[:, :, span].sum(axis=2)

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
    survey: Survey | None = None
    boundaries: Mapping[str, Any] | None = None
    """A GeoJSON MultiPolygon by area code, for the areas that have one. Read only when the run needs it."""
    neighbours: Ints | None = None
    """Pair × 2 positions in `counts.areas`, from the table of pairs."""
    recoded: Bools | None = None
    """For each area, whether the lookup carried counts into it or out of it."""
    notes: tuple[str, ...] = ()
    """Sentences that the release must carry, such as which year's population stood in for another."""
    warnings: tuple[Problem, ...] = ()
    """Data that is well formed and probably wrong, gravest first. Internal: they may quote counts."""
