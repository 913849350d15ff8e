"""The slips that people make in preparing deaths and populations. Each spoils a copy of the counts in place."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from wardlife.core.counts import Counts
from wardlife_kernels.arrays import Floats, Ints

T = TypeVar("T")
ALL = slice(None)


@dataclass(frozen=True)
class Draw:
    """The counts to spoil, and chance's choice of where."""

    counts: Counts
    random: np.random.Generator

    def one_of(self, choices: Sequence[T]) -> T:
        return choices[int(self.random.integers(len(choices)))]

    def areas(self, extent: str) -> Ints:
        geography = self.counts.geography
        if extent == "nation":
            return np.arange(len(geography.areas))
        if extent == "parent":
            return self.one_of(geography.parents.members)
        return self.random.choice(len(geography.areas), 2 if extent == "pair" else 1, replace=False)

    def year(self) -> slice:
        year = int(self.random.integers(len(self.counts.years)))
        return slice(year, year + 1)

    def sex_or_both(self) -> slice:
        return self.one_of([slice(0, 1), slice(1, 2), ALL])

    def ages(self, first: int, end: int = 200) -> slice:
        return slice(*np.searchsorted(self.counts.ages, [first, end]).tolist())

    def thinned(self, deaths: Floats, least: float, most: float) -> Floats:
        """Each death is kept with one chance, which is between these."""
        return self.random.binomial(deaths.astype(np.int64), self.random.uniform(least, most)).astype(float)


Spoil = Callable[[Draw, Floats, Floats], None]
"""Given the deaths and the population of the areas that it touches, each area × sex × year × band."""
KINDS: dict[str, tuple[Spoil, tuple[str, ...]]] = {}
"""Each with the extents at which it happens."""


def slip(*extents: str) -> Callable[[Spoil], None]:
    def register(spoil: Spoil) -> None:
        KINDS[spoil.__name__.replace("_", " ")] = spoil, extents

    return register


@slip("nation", "parent", "area")
def oldest_deaths_lost(draw: Draw, deaths: Floats, people: Floats) -> None:
    deaths[..., -1] = 0


@slip("nation", "parent")
def young_deaths_lost(draw: Draw, deaths: Floats, people: Floats) -> None:
    deaths[..., draw.ages(0, draw.one_of([5, 15, 45, 65]))] = 0


@slip("nation", "parent", "area")
def range_of_ages_lost(draw: Draw, deaths: Floats, people: Floats) -> None:
    first, end = draw.one_of([(10, 45), (45, 65), (50, 70), (65, 75), (70, 85)])
    deaths[:, draw.sex_or_both(), :, draw.ages(first, end)] = 0


@slip("nation", "parent")
def deaths_one_band_too_old(draw: Draw, deaths: Floats, people: Floats) -> None:
    deaths[..., -2] += deaths[..., -1]
    deaths[..., 1:], deaths[..., 0] = deaths[..., :-1].copy(), 0


@slip("nation", "parent")
def deaths_one_band_too_young(draw: Draw, deaths: Floats, people: Floats) -> None:
    deaths[..., 1] += deaths[..., 0]
    deaths[..., :-1], deaths[..., -1] = deaths[..., 1:].copy(), 0


@slip("nation")
def ages_sorted_as_text(draw: Draw, deaths: Floats, people: Floats) -> None:
    cube = draw.one_of([deaths, people])
    cube[:] = cube[..., np.argsort([str(age) for age in draw.counts.ages])]


@slip("nation", "parent")
def total_read_as_oldest_band(draw: Draw, deaths: Floats, people: Floats) -> None:
    cube = draw.one_of([deaths, people])
    cube[..., -1] += cube.sum(axis=3)


@slip("nation", "parent")
def unknown_age_read_as_0(draw: Draw, deaths: Floats, people: Floats) -> None:
    known = draw.thinned(deaths, 0.95, 0.99)
    known[..., 0] += (deaths - known).sum(axis=3)
    deaths[:] = known


@slip("nation", "parent")
def small_counts_suppressed(draw: Draw, deaths: Floats, people: Floats) -> None:
    chosen = deaths[:, :, draw.one_of([draw.year(), ALL])]
    chosen[chosen < draw.one_of([3, 5, 10])] = 0


@slip("nation")
def counts_rounded_to_5(draw: Draw, deaths: Floats, people: Floats) -> None:
    deaths[:] = 5 * np.rint(deaths / 5)


@slip("nation", "parent", "area")
def sexes_swapped_in_one_table(draw: Draw, deaths: Floats, people: Floats) -> None:
    cube = draw.one_of([deaths, people])[:, :, draw.one_of([draw.year(), ALL])]
    cube[:] = cube[:, ::-1].copy()


@slip("nation", "parent")
def sexes_swapped_in_both_tables(draw: Draw, deaths: Floats, people: Floats) -> None:
    deaths[:], people[:] = deaths[:, ::-1].copy(), people[:, ::-1].copy()


@slip("nation", "parent", "area")
def persons_read_as_males(draw: Draw, deaths: Floats, people: Floats) -> None:
    cube = draw.one_of([deaths, people])
    cube[:, 0] += cube[:, 1]


@slip("nation", "parent")
def males_pasted_over_females(draw: Draw, deaths: Floats, people: Floats) -> None:
    cube = draw.one_of([deaths, people])
    cube[:, 1] = cube[:, 0]


@slip("nation", "parent")
def population_in_thousands(draw: Draw, deaths: Floats, people: Floats) -> None:
    people /= 1000


@slip("nation")
def three_years_read_as_one(draw: Draw, deaths: Floats, people: Floats) -> None:
    cube = draw.one_of([deaths, people])
    cube[:] = cube.sum(axis=2, keepdims=True)


@slip("nation", "parent", "area")
def part_of_a_year(draw: Draw, deaths: Floats, people: Floats) -> None:
    deaths[:, :, -1] = draw.thinned(deaths[:, :, -1], 0.2, 0.85)


@slip("parent", "area")
def year_lost(draw: Draw, deaths: Floats, people: Floats) -> None:
    deaths[:, draw.sex_or_both(), draw.year()] = 0


@slip("nation", "parent", "area")
def year_loaded_twice(draw: Draw, deaths: Floats, people: Floats) -> None:
    draw.one_of([deaths, people])[:, :, draw.year()] *= 2


@slip("parent", "area")
def rows_doubled_by_a_join(draw: Draw, deaths: Floats, people: Floats) -> None:
    draw.one_of([deaths, people])[:] *= 2


@slip("pair")
def deaths_of_two_areas_swapped(draw: Draw, deaths: Floats, people: Floats) -> None:
    chosen = deaths[:, draw.sex_or_both(), draw.one_of([draw.year(), ALL])]
    chosen[:] = chosen[::-1].copy()


@slip("pair")
def populations_of_two_areas_swapped(draw: Draw, deaths: Floats, people: Floats) -> None:
    people[:] = people[::-1].copy()


@slip("nation", "parent")
def codes_one_row_out(draw: Draw, deaths: Floats, people: Floats) -> None:
    cube = draw.one_of([deaths, people])
    cube[:] = np.roll(cube, 1, axis=0)


@slip("pair")
def two_areas_under_one_code(draw: Draw, deaths: Floats, people: Floats) -> None:
    deaths[0], deaths[1] = deaths[0] + deaths[1], 0


@slip("parent")
def total_row_read_as_an_area(draw: Draw, deaths: Floats, people: Floats) -> None:
    deaths[-1] += deaths.sum(axis=0)


@slip("parent")
def deaths_by_place_of_occurrence(draw: Draw, deaths: Floats, people: Floats) -> None:
    at_home = draw.thinned(deaths, 0.5, 0.9)
    at_home[people.sum(axis=(1, 2, 3)).argmax()] += (deaths - at_home).sum(axis=0)
    deaths[:] = at_home


@slip("nation", "parent")
def cause_of_death_lost(draw: Draw, deaths: Floats, people: Floats) -> None:
    chosen = deaths[:, :, draw.one_of([draw.year(), ALL])]
    chosen[:] = draw.thinned(chosen, 0.7, 0.9)


@slip("nation")
def file_cut_short(draw: Draw, deaths: Floats, people: Floats) -> None:
    deaths.reshape(-1)[int(deaths.size * draw.random.uniform(0.7, 1)) :] = 0


@slip("nation", "parent")
def oldest_people_lost(draw: Draw, deaths: Floats, people: Floats) -> None:
    people[..., -1] *= draw.random.uniform(0.15, 0.7)


@slip("area")
def extra_digit_in_a_cell(draw: Draw, deaths: Floats, people: Floats) -> None:
    cube = draw.one_of([deaths, people])[0, :, draw.year(), draw.ages(50)]
    cube[tuple(draw.random.integers(cube.shape))] *= 10


@slip("pair")
def boundary_moved_in_one_table(draw: Draw, deaths: Floats, people: Floats) -> None:
    people = people[:, :, draw.one_of([0, 1, 2]) :]
    moved = people[0] * draw.random.uniform(0.1, 0.5)
    people[0], people[1] = people[0] - moved, people[1] + moved
