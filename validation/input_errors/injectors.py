"""The mistakes that people make in preparing deaths and populations, each as a function that injects it.

To add a kind of error, write a function and decorate it with `injector`. The function's name seeds its random
numbers, so renaming one changes the study's figures.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from wardlife.core.counts import Counts
from wardlife_kernels.arrays import Floats, Ints

T = TypeVar("T")
ALL = slice(None)


@dataclass(frozen=True)
class ErrorChoices:
    """Makes the random choices of where an injected error falls: which areas, year, sex and ages."""

    counts: Counts
    random: np.random.Generator

    def one_of(self, choices: Sequence[T]) -> T:
        """Return one of `choices`, picked at random."""
        return choices[int(self.random.integers(len(choices)))]

    def areas(self, extent: str) -> Ints:
        """Pick the areas that an error affects, and return their indices.

        `extent` is `nation` for every area, `parent` for the areas of one parent, `pair` for two areas, or `area` for
        one.
        """
        geography = self.counts.geography
        if extent == "nation":
            return np.arange(len(geography.areas))
        if extent == "parent":
            return self.one_of(geography.parents.members)
        return self.random.choice(len(geography.areas), 2 if extent == "pair" else 1, replace=False)

    def year(self) -> slice:
        """Return a slice of the year axis that selects one year at random."""
        year = int(self.random.integers(len(self.counts.years)))
        return slice(year, year + 1)

    def sex_or_both(self) -> slice:
        """Return a slice of the sex axis that selects males, females or both, at random."""
        return self.one_of([slice(0, 1), slice(1, 2), ALL])

    def ages(self, first: int, end: int = 200) -> slice:
        """Return the slice of the age axis for the bands that start at `first` or later, and before `end`."""
        return slice(*np.searchsorted(self.counts.ages, [first, end]).tolist())

    def thinned(self, deaths: Floats, least: float, most: float) -> Floats:
        """Return `deaths` with some removed at random.

        Every death has the same probability of being kept, which is drawn once, from between `least` and `most`.
        """
        return self.random.binomial(deaths.astype(np.int64), self.random.uniform(least, most)).astype(float)


Injector = Callable[[ErrorChoices, Floats, Floats], None]
"""A function that injects one kind of error by modifying the deaths and population that it is given.

Both are area × sex × year × age band arrays, and hold only the areas that the error affects.
"""
INJECTORS: dict[str, tuple[Injector, tuple[str, ...]]] = {}
"""Every kind of error by name, with the function that injects it and the geographical extents that it can have."""


def injector(*extents: str) -> Callable[[Injector], None]:
    """Return a decorator that registers a function in `INJECTORS` as a kind of input error.

    `extents` says how much of the country the error can affect: any of `nation`, `parent`, `pair` and `area`.
    """

    def register(inject: Injector) -> None:
        INJECTORS[inject.__name__.replace("_", " ")] = inject, extents

    return register


@injector("nation", "parent", "area")
def oldest_deaths_lost(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Remove all the deaths in the oldest age band."""
    deaths[..., -1] = 0


@injector("nation", "parent")
def young_deaths_lost(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Remove all the deaths below the age of 5, 15, 45 or 65."""
    deaths[..., draw.ages(0, draw.one_of([5, 15, 45, 65]))] = 0


@injector("nation", "parent", "area")
def range_of_ages_lost(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Remove all the deaths in a range of ages, such as 45 to 64, for one sex or both."""
    first, end = draw.one_of([(10, 45), (45, 65), (50, 70), (65, 75), (70, 85)])
    deaths[:, draw.sex_or_both(), :, draw.ages(first, end)] = 0


@injector("nation", "parent")
def deaths_one_band_too_old(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Move every death up into the next age band. Deaths in the oldest band stay there."""
    deaths[..., -2] += deaths[..., -1]
    deaths[..., 1:], deaths[..., 0] = deaths[..., :-1].copy(), 0


@injector("nation", "parent")
def deaths_one_band_too_young(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Move every death down into the previous age band. Deaths in the youngest band stay there."""
    deaths[..., 1] += deaths[..., 0]
    deaths[..., :-1], deaths[..., -1] = deaths[..., 1:].copy(), 0


@injector("nation")
def ages_sorted_as_text(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Reorder the age bands of the deaths or the population as if sorted as text: 0, 1, 10, 15, … 45, 5, 50."""
    table = draw.one_of([deaths, people])
    table[:] = table[..., np.argsort([str(age) for age in draw.counts.ages])]


@injector("nation", "parent")
def total_read_as_oldest_band(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Add the all-ages total of the deaths or the population to the oldest age band."""
    table = draw.one_of([deaths, people])
    table[..., -1] += table.sum(axis=3)


@injector("nation", "parent")
def unknown_age_read_as_0(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Move 1% to 5% of the deaths to age 0, as if an unknown age had been recorded as 0."""
    known = draw.thinned(deaths, 0.95, 0.99)
    known[..., 0] += (deaths - known).sum(axis=3)
    deaths[:] = known


@injector("nation", "parent")
def small_counts_suppressed(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Replace counts of deaths below 3, 5 or 10 with zero, in one year or in all years."""
    chosen = deaths[:, :, draw.one_of([draw.year(), ALL])]
    chosen[chosen < draw.one_of([3, 5, 10])] = 0


@injector("nation")
def counts_rounded_to_5(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Round every count of deaths to the nearest multiple of 5."""
    deaths[:] = 5 * np.rint(deaths / 5)


@injector("nation", "parent", "area")
def sexes_swapped_in_one_table(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Swap males and females in either the deaths or the population, in one year or in all years."""
    table = draw.one_of([deaths, people])[:, :, draw.one_of([draw.year(), ALL])]
    table[:] = table[:, ::-1].copy()


@injector("nation", "parent")
def sexes_swapped_in_both_tables(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Swap males and females in both the deaths and the population."""
    deaths[:], people[:] = deaths[:, ::-1].copy(), people[:, ::-1].copy()


@injector("nation", "parent", "area")
def persons_read_as_males(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Replace the male deaths or population with the total for both sexes."""
    table = draw.one_of([deaths, people])
    table[:, 0] += table[:, 1]


@injector("nation", "parent")
def males_pasted_over_females(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Overwrite the female deaths or population with the male."""
    table = draw.one_of([deaths, people])
    table[:, 1] = table[:, 0]


@injector("nation", "parent")
def population_in_thousands(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Divide the population by 1,000, as if it had been given in thousands."""
    people /= 1000


@injector("nation")
def three_years_read_as_one(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Replace each year's deaths or population with the total for all three years."""
    table = draw.one_of([deaths, people])
    table[:] = table.sum(axis=2, keepdims=True)


@injector("nation", "parent", "area")
def part_of_a_year(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Keep only 20% to 85% of the last year's deaths, as if that year were incomplete."""
    deaths[:, :, -1] = draw.thinned(deaths[:, :, -1], 0.2, 0.85)


@injector("parent", "area")
def year_lost(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Remove all the deaths of one year, for one sex or both."""
    deaths[:, draw.sex_or_both(), draw.year()] = 0


@injector("nation", "parent", "area")
def year_loaded_twice(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Double one year's deaths or population."""
    draw.one_of([deaths, people])[:, :, draw.year()] *= 2


@injector("parent", "area")
def rows_doubled_by_a_join(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Double all the deaths or all the population, as a database join on a repeated key would."""
    draw.one_of([deaths, people])[:] *= 2


@injector("pair")
def deaths_of_two_areas_swapped(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Swap the deaths of two areas, for one sex or both, in one year or in all years."""
    chosen = deaths[:, draw.sex_or_both(), draw.one_of([draw.year(), ALL])]
    chosen[:] = chosen[::-1].copy()


@injector("pair")
def populations_of_two_areas_swapped(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Give each of two areas the other's population, at every age and in every year."""
    people[:] = people[::-1].copy()


@injector("nation", "parent")
def codes_one_row_out(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Give each area the deaths or population of the area before it, as if the codes had slipped by a row."""
    table = draw.one_of([deaths, people])
    table[:] = np.roll(table, 1, axis=0)


@injector("pair")
def two_areas_under_one_code(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Add one area's deaths to another's, leaving the first with none."""
    deaths[0], deaths[1] = deaths[0] + deaths[1], 0


@injector("parent")
def total_row_read_as_an_area(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Add a parent's total deaths to its last area, as if the row of totals belonged to that area."""
    deaths[-1] += deaths.sum(axis=0)


@injector("parent")
def deaths_by_place_of_occurrence(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Move 10% to 50% of a parent's deaths to its most populous area, as if counted at the hospital and not at home."""
    at_home = draw.thinned(deaths, 0.5, 0.9)
    at_home[people.sum(axis=(1, 2, 3)).argmax()] += (deaths - at_home).sum(axis=0)
    deaths[:] = at_home


@injector("nation", "parent")
def cause_of_death_lost(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Remove 10% to 30% of the deaths, in one year or in all years, as if one cause had been left out."""
    chosen = deaths[:, :, draw.one_of([draw.year(), ALL])]
    chosen[:] = draw.thinned(chosen, 0.7, 0.9)


@injector("nation")
def file_cut_short(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Remove the deaths from up to the last 30% of the cells, as if the file had been truncated."""
    deaths.reshape(-1)[int(deaths.size * draw.random.uniform(0.7, 1)) :] = 0


@injector("nation", "parent")
def oldest_people_lost(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Cut the population of the oldest age band to between 15% and 70% of its true size."""
    people[..., -1] *= draw.random.uniform(0.15, 0.7)


@injector("area")
def extra_digit_in_a_cell(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Multiply one count of deaths or population, at age 50 or over, by ten."""
    table = draw.one_of([deaths, people])[0, :, draw.year(), draw.ages(50)]
    table[tuple(draw.random.integers(table.shape))] *= 10


@injector("pair")
def boundary_moved_in_one_table(draw: ErrorChoices, deaths: Floats, people: Floats) -> None:
    """Move 10% to 50% of one area's population to another from some year onwards, without moving any deaths."""
    people = people[:, :, draw.one_of([0, 1, 2]) :]
    moved = people[0] * draw.random.uniform(0.1, 0.5)
    people[0], people[1] = people[0] - moved, people[1] + moved
