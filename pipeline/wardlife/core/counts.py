"""The checked deaths and populations, and the other inputs that reading hands to every later stage.

Counts are held by area, sex, year and age band. A *band* is a range of ages, such as 5-9, and is identified by its
first age. The last band is *open*: it has no upper limit, as in 85+, and its first age is the *open age*.
*Person-years* are the yearly populations added up over a window of years.

A count is *doubted* if a data-quality warning applies to it, and the statistical office has not accepted that warning
in its configuration. Figures that are calculated from doubted counts are flagged.

`geography.py` defines area, parent, level, place and unit, and `windows.py` defines window.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from wardlife.core.carried import Carried
from wardlife.core.causes import Causes
from wardlife.core.doubts import Chart, DataWarning, Doubt, Scope, doubted_cells
from wardlife.core.geography import Geography
from wardlife.core.memory import is_large
from wardlife.core.text import TextBlock
from wardlife.core.topics import HEALTH_TOPIC
from wardlife.core.windows import Window, Windows
from wardlife_kernels.arrays import Bools, Floats, Ints, Texts

if TYPE_CHECKING:
    from wardlife.core.series import Series

SEXES = ("male", "female", "persons")
"""Every value that `sex` can have, in the order used on a sex axis. `persons` is both sexes together."""
STANDARD_BAND_WIDTH = 5
"""The width, in years, of a standard age band such as 20-24."""
NEGLIGIBLE_SHARE = 0.01
"""The share of a larger place's people, and of its deaths, that data-quality warnings may affect harmlessly.

A parent or other group of areas is flagged as doubtful only if more than this share of either is affected.
"""
_MOST_WINDOWS_CACHED = 2
"""The number of windows whose totals are kept in a large country. A release usually has two, and a trend has many."""


def rates_of(deaths: Floats, person_years: Floats) -> Floats:
    """Return death rates: deaths divided by person-years. A rate is NaN where there are no person-years."""
    return deaths / np.where(person_years > 0, person_years, np.nan)


def compacted(counts: Floats) -> np.ndarray:
    """Return counts in the smallest integer type, of up to 32 bits, that holds them exactly, or else unchanged.

    This is for keeping them in little memory. `sum` is safe on the result, but other arithmetic may overflow.
    """
    largest = counts.max(initial=0)
    for kind in (np.uint8, np.uint16, np.int32):
        if largest <= np.iinfo(kind).max:
            whole = counts.astype(kind)
            return whole if np.array_equal(whole, counts) else counts
    return counts


def band_starts(open_age: int, first_age: int = 0) -> tuple[int, ...]:
    """Return the first age of each of the standard age bands: 0, 1, 5, 10, … and `open_age`.

    The last band has no upper limit, as in 85+. If `first_age` is above 0, the bands start at that age and the
    younger ones are left out.
    """
    return (first_age, *(age for age in (1, *range(5, open_age, 5), open_age) if age > first_age))


def band_names(ages: Sequence[int]) -> list[str]:
    """Return a label for each age band, given the bands' first ages: "0", "1-4", "5-9", … "85+"."""
    closed = [str(first) if end == first + 1 else f"{first}-{end - 1}" for first, end in pairwise(ages)]
    return [*closed, f"{ages[-1]}+"]


@dataclass(frozen=True)
class Counts:
    """The deaths and populations of every area, by sex, year and age band.

    `deaths` and `population` are both area × sex × year × band arrays, and their values are finite and not negative.
    Other modules call this pair of arrays the cube.
    """

    geography: Geography
    """The areas on the area axis, and the larger places that contain them."""
    sexes: tuple[str, ...]
    """The sexes on the sex axis, in the order of `SEXES`.

    On reading, these are the sexes that were asked for, plus male and female whenever both the deaths and the
    population have them.
    """
    years: tuple[int, ...]
    """The calendar years on the year axis, in ascending order. In a run, only skipped years leave a gap."""
    ages: tuple[int, ...]
    """The first age of each age band. The last band is open-ended, as in 85+."""
    deaths: Floats
    population: Floats
    lost_parts: Bools | None = None
    """An area × year array that is true where part of an area's deaths is missing after a boundary change.

    The lookup of boundary changes moves the counts of old areas into current ones. This marks a current area when one
    of its old areas has dropped out of the deaths, which the other parts' deaths would hide. None if there is no
    lookup.
    """
    doubted: Bools | None = None
    """An area × sex × year array that is true where an unaccepted data-quality warning applies to the counts.

    None, which is the value until `with_warnings_marked` is called, means that no count is marked.
    """

    @property
    def period(self) -> Window:
        """The range of years that these deaths and populations cover, from the first to the last."""
        return Window(self.years[0], self.years[-1])

    def span(self, window: Window) -> slice:
        """Return the slice that selects the years of `window` along the year axis of the deaths and populations."""
        return slice(bisect_left(self.years, window.first), bisect_right(self.years, window.last))

    def over(self, window: Window) -> tuple[Floats, Floats]:
        """Return the deaths and the person-years added up over the years of `window`, each area × sex × band.

        The arrays are cached and shared between callers, so they must not be modified.
        """
        if window in self._window_totals:
            return self._window_totals[window]
        span = self.span(window)
        totals = _sum_over_years(self.deaths[:, :, span]), _sum_over_years(self.population[:, :, span])
        if len(self._window_totals) < _MOST_WINDOWS_CACHED or not is_large(self.deaths):
            self._window_totals[window] = totals
        return totals

    @cached_property
    def _window_totals(self) -> dict[Window, tuple[Floats, Floats]]:
        """The cache of the method `over`: total deaths and person-years, keyed by the period of years they cover."""
        return {}

    def national_rates(self, window: Window) -> Floats:
        """Return the whole country's death rates in the years of `window`, as sex × age band.

        A rate is NaN where there are no people.
        """
        return rates_of(*(values.sum(axis=0) for values in self.over(window)))

    def scope(self, cells: Bools) -> Scope:
        """Build the `Scope` that says which areas, sexes and years a data-quality warning applies to.

        `cells` is an area × sex × year mask of the counts concerned. An axis of length 1 applies to the whole of that
        axis.
        """
        every = np.zeros((len(self.deaths), len(SEXES), len(self.years)), bool)
        every[:, [SEXES.index(sex) for sex in self.sexes]] = cells
        return Scope(every, self.geography.areas.codes, self.years)

    def with_warnings_marked(self, warnings: Iterable[DataWarning]) -> Self:
        """Return a copy that records, in its `doubted` array, which counts these data-quality warnings apply to.

        Nothing is marked by a warning that the user has accepted as harmless, by one about the health survey, or by a
        kind of warning that does not flag figures.
        """
        about_counts = (each for each in warnings if each.doubt is not Doubt.IMPLAUSIBLE_SURVEY)
        cells = doubted_cells(about_counts, self.geography.areas.codes, self.years)
        return replace(self, doubted=cells[:, [SEXES.index(sex) for sex in self.sexes]])

    def without_warnings_for(self, missing: Bools) -> Self:
        """Return a copy in which the areas marked in `missing` are not counted as having data-quality warnings.

        `missing` marks the areas whose deaths are missing from the input. Their figures are withheld, and their
        districts get a separate flag for that, so they need not be flagged as doubtful too.
        """
        return self if self.doubted is None else replace(self, doubted=self.doubted & ~missing[:, None, None])

    def doubted_in(self, window: Window) -> Bools:
        """Return an area × sex array that is true where a data-quality warning applies in any year of `window`."""
        if self.doubted is None:
            return np.zeros(self.deaths.shape[:2], bool)
        return np.asarray(self.doubted[:, :, self.span(window)].any(axis=2))

    def doubted_in_groups(self, window: Window, summed: Callable[[Floats], Floats]) -> Bools:
        """Return whether data-quality warnings affect enough of each group of areas for its figure to be flagged.

        `summed` defines the groups: it adds up an area × sex array into group totals, as `Level.sum` does. A group is
        flagged if warnings apply to more than `NEGLIGIBLE_SHARE` of its deaths or of its people in `window`.
        """
        if not (doubted := self.doubted_in(window)).any():
            return summed(np.zeros(doubted.shape)) > 0
        return has_material_doubt(doubted, (each.sum(axis=2) for each in self.over(window)), summed)

    def within(self, window: Window) -> Self:
        """Return these counts for only the years of `window`."""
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
        """Return these counts added up over all their years, as a single year that is labelled with the first.

        The marks of data-quality warnings (`doubted`) are dropped.
        """
        deaths, people = (array.sum(axis=2, keepdims=True) for array in (self.deaths, self.population))
        lost = None if self.lost_parts is None else np.asarray(self.lost_parts.any(axis=1, keepdims=True))
        return replace(
            self, years=self.years[:1], deaths=deaths, population=people, lost_parts=lost, doubted=None
        )

    def only(self, kept: Bools) -> Self:
        """Return these counts for only the areas where `kept` is true."""
        return replace(
            self,
            geography=self.geography.only(kept),
            deaths=self.deaths[kept],
            population=self.population[kept],
            lost_parts=None if self.lost_parts is None else self.lost_parts[kept],
            doubted=None if self.doubted is None else self.doubted[kept],
        )

    def without_persons(self) -> Self:
        """Return these counts without `persons` (both sexes together), if male and female are both present."""
        return self.select(SEXES[:2]) if self.sexes == SEXES else self

    def select(self, sexes: Sequence[str]) -> Self:
        """Return these counts for only the given sexes, in the given order."""
        leading = tuple(sexes) == self.sexes[: len(sexes)]  # A slice avoids copying the arrays.
        kept = slice(len(sexes)) if leading else [self.sexes.index(sex) for sex in sexes]
        return replace(
            self,
            sexes=tuple(sexes),
            deaths=self.deaths[:, kept],
            population=self.population[:, kept],
            doubted=None if self.doubted is None else self.doubted[:, kept],
        )


def _sum_over_years(array: Floats) -> Floats:
    """Add up an area × sex × year × band array over its years. This takes half the time of `sum(axis=2)`."""
    return np.einsum("asyb->asb", array)


def has_material_doubt(doubted: Bools, totals: Iterable[Floats], summed: Callable[[Floats], Floats]) -> Bools:
    """Return, for each group of areas, whether data-quality warnings affect enough of its data to matter.

    They do if the members marked in `doubted` hold over `NEGLIGIBLE_SHARE` of any of `totals`, such as deaths or
    person-years. Each of `totals` has the shape of `doubted`. `summed` adds up the members' values into group totals.
    """
    return np.logical_or.reduce([summed(each * doubted) > NEGLIGIBLE_SHARE * summed(each) for each in totals])


@dataclass(frozen=True)
class Survey:
    """The results of a survey or census of health or of disability.

    `respondents` counts the people who answered, and `unhealthy` those of them in poor health or with a disability.
    Both are place code × sex × age band arrays, added up over the survey years that are used.
    """

    codes: Texts
    """The sorted codes of the places that were surveyed: areas, parents or `national`.

    A code that belongs to both an area and a parent means the area.
    """
    sexes: tuple[str, ...]
    """The sexes on the sex axis, which are those that figures were requested for."""
    ages: tuple[int, ...]
    """The first age of each of the survey's age bands, which may be wider than the life table's.

    Each starts where a band of the life table starts. The first may start above age 0.
    """
    respondents: Floats
    unhealthy: Floats
    doubted: bool = False
    """Whether the survey has a data-quality warning that the office has not accepted."""


@dataclass(frozen=True)
class Review:
    """The material that a statistician reviews, along with the data-quality warnings, before approving the input.

    It is for use within the statistical office, and is not published.
    """

    account: Sequence[TextBlock] = ()
    """A report of how every input file, sheet, column and count was used, or why it was left out."""
    charts: Sequence[Chart] = ()
    """Charts of the input data, for the reviewer to inspect."""


@dataclass(frozen=True)
class Inputs:
    """Everything that was read and checked from the input files for one release."""

    counts: Counts
    """The deaths and populations in each year of the release's longest window."""
    windows: Windows
    """The periods of years that the release's figures may use."""
    surveys: Mapping[str, Survey] = field(default_factory=dict)
    """The surveys that were given, by the name of their topic."""
    boundaries: Mapping[str, Any] | None = None
    """The outline of each area that has one, as a GeoJSON MultiPolygon keyed by area code.

    None if the boundaries were not read, which they are only when the run needs them.
    """
    neighbours: Ints | None = None
    """The pairs of adjacent areas from the input's table of neighbours, as a pair × 2 array of area indices."""
    recoded: Bools | None = None
    """For each area, whether the lookup of boundary changes moved counts into or out of it. None with no lookup."""
    notes: tuple[str, ...] = ()
    """Sentences that must be published with the release, such as that one year's population was used for another."""
    warnings: tuple[DataWarning, ...] = ()
    """The data-quality warnings about the input, most serious first."""
    review: Review = Review()
    series: "Series | None" = None
    """The counts for every year of the trend, or None if the configuration asks for no trend."""
    causes: Causes | None = None
    """The deaths by cause, or None if the input gives no causes or no requested figure uses them."""
    carried: Carried | None = None
    """The lookup's links and the counts that it moved, or None if there is no lookup."""

    @property
    def survey(self) -> Survey | None:
        """The survey of health, which some of the life table's quantities need, or None if there is none."""
        return self.surveys.get(HEALTH_TOPIC.name)
