"""The geography of a country: its small areas, and the levels of larger places that contain them.

These words have the same meaning throughout the project:

- An *area* is the smallest piece of the country for which there are deaths and populations, such as a ward.
- A *parent* is a group of whole areas, such as a district. Every area has exactly one parent.
- A *unit* is what one life table is calculated for: an area alone, or a pool of areas that are merged because some
  are too small. Every area in a unit is published with the unit's figure.
- A *level* is one way of dividing up the country: into areas, units, parents, or the single nation. The configuration
  may *add* levels, such as regions or health boards.
- A *place* is one member of any level: an area, a unit, a parent, a region or the nation. Its code is unique only
  within its level.

The shape of an array is written as its axes: "area × sex" has a row for each area and a column for each sex.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wardlife_kernels.arrays import Bools, Floats, Ints, Texts
from wardlife_kernels.groups import sum_by

AREA, UNIT, PARENT, NATION = "area", "unit", "parent", "national"
LEVELS = (AREA, PARENT, NATION)
"""The names of the levels that every release has. Any added levels come between the parents and the nation."""
NO_PLACE = -1
"""The value of `Level.place_of` for an area that belongs to no place of that level."""
_DEPRIVATION_DOUBTED = "(deprivation in doubt)"


def level_sort_keys(levels: "pd.Series[str]") -> Ints:
    """Return keys that sort rows by geographic level: areas, districts, any extra levels, and then the nation.

    Extra levels, such as regions, are ordered by their first appearance in `levels`.
    """
    added = [name for name in levels.unique() if name not in LEVELS]
    return pd.Index([AREA, PARENT, *added, NATION]).get_indexer(pd.Index(levels))


@dataclass(frozen=True)
class Level:
    """One way of grouping a country's areas into places, such as into districts or into regions.

    Every place contains at least one area, and no area belongs to two places of the same level.
    """

    name: str
    """The name of the level: `area`, `unit`, `parent`, `national`, or one that the configuration adds."""
    codes: Texts
    """The code of each place."""
    names: Texts
    """The name of each place, in the same order as `codes`."""
    place_of: Ints
    """For each area, the index in `codes` of the place that contains it.

    An added level may leave areas out, and gives them `NO_PLACE`. The other levels contain every area.
    """
    inside: str = NATION
    """The name of the next level up. Each place of this level lies wholly within one place of that level."""

    @classmethod
    def of(cls, name: str, codes: ArrayLike, names: ArrayLike | None = None, inside: str = NATION) -> Self:
        """Build a grouping of areas, such as into districts, from the code and name of each area's group.

        `codes` and `names` have one value for each area, and the names default to the codes. The groups are sorted by
        code, whatever the order of the areas. `inside` names the next larger grouping.
        """
        distinct, first, place_of = np.unique(
            np.asarray(codes, object), return_index=True, return_inverse=True
        )
        return cls(
            name, distinct, distinct if names is None else np.asarray(names, object)[first], place_of, inside
        )

    @classmethod
    def with_blanks(cls, name: str, codes: ArrayLike, names: ArrayLike) -> Self:
        """Build a grouping of areas, such as into regions, in which an area with an empty code is in no group.

        `codes` and `names` give each area's group.
        """
        level = cls.of(name, codes, names)
        if not len(level) or level.codes[0]:
            return level
        return cls(name, level.codes[1:], level.names[1:], level.place_of - 1)

    def __len__(self) -> int:
        return len(self.codes)

    @cached_property
    def members(self) -> list[Ints]:
        """For each group of areas, such as a district, the indices of its areas, in ascending order."""
        in_order = np.argsort(self.place_of, kind="stable")[-self.sizes.sum() :]
        return [in_order[start:end] for start, end in pairwise([0, *np.cumsum(self.sizes).tolist()])]

    @cached_property
    def sizes(self) -> Ints:
        """The number of areas in each group, such as the number of wards in each district."""
        return np.bincount(self.place_of[self.place_of != NO_PLACE])

    @cached_property
    def first_member(self) -> Ints:
        """For each group of areas, such as a district, the index of the first area that it contains."""
        places, first = np.unique(self.place_of, return_index=True)
        return first[places != NO_PLACE]

    def containing_places(self, finer: "Level") -> Ints:
        """Return, for each group of areas in `finer`, the index of the group in this level that contains it.

        For example, it gives the region of each district. Only the first area of each finer group is looked at, so
        `finer` should nest within this level.
        """
        return self.place_of[finer.first_member]

    def nests_in(self, other: "Level") -> Bools:
        """Return, for each group of areas in this level, whether it lies wholly within one group of `other`.

        For example, it says whether each district lies within a single region.
        """
        holder = other.containing_places(self)
        return ~self.any(other.place_of != holder[self.place_of]) & (holder != NO_PLACE)

    def sum(self, values: Floats | Bools, of: "Level | None" = None) -> Floats:
        """Add up the areas' values to give a total for each group of areas, such as each district.

        The first axis of `values` is the areas or, if `of` is given, the groups of that finer level. The first axis
        of the result is this level's groups. Other axes are kept.
        """
        return sum_by(self.place_of if of is None else self.containing_places(of), values, len(self))

    def any(self, condition: Bools, of: "Level | None" = None) -> Bools:
        """Return, for each group of areas, such as a district, whether `condition` is true for any of its areas.

        If `of` is given, `condition` is for the groups of that finer level instead of for areas.
        """
        return self.sum(condition, of) > 0

    def only(self, kept: Bools) -> Self:
        """Return this grouping of areas with only those where `kept` is true, dropping any group that is left empty."""
        places, place_of = np.unique(self.place_of[kept], return_inverse=True)
        if len(places) and places[0] == NO_PLACE:
            places, place_of = places[1:], place_of - 1
        return replace(self, codes=self.codes[places], names=self.names[places], place_of=place_of)


@dataclass(frozen=True)
class Places:
    """A single list of areas, districts and so on, so that one array can have a row for each of them.

    Each geographic level is listed in turn: for example all the areas, then all the districts, and then the nation.
    `places[name]` is the level of that name.
    """

    levels: tuple[Level, ...]

    def __len__(self) -> int:
        return sum(len(level) for level in self.levels)

    def __getitem__(self, name: str) -> Level:
        return {level.name: level for level in self.levels}[name]

    def positions(self, name: str) -> Ints:
        """Return the indices of one geographic level's entries in this combined list of areas, districts and so on."""
        return np.flatnonzero(self.level_names == name)

    @cached_property
    def level_names(self) -> Texts:
        """For each entry in this list of areas, districts and so on, the name of its geographic level."""
        return self.stack(lambda level: np.full(len(level), level.name, dtype=object))

    @cached_property
    def codes(self) -> Texts:
        """The code of each area, district and so on, in the order of this list: one geographic level after another."""
        return self.stack(lambda level: level.codes)

    @cached_property
    def above(self) -> Ints:
        """For each area, district and so on, the index of the next larger one that contains it.

        The nation points to itself.
        """
        return self.stack(
            lambda level: self.positions(level.inside)[self[level.inside].containing_places(level)]
        )

    def stack(self, values_of: Callable[[Level], np.ndarray]) -> np.ndarray:
        """Call `values_of` on each geographic level (areas, districts and so on), and concatenate the results."""
        return np.concatenate([values_of(level) for level in self.levels])

    def sum(self, values: Floats | Bools) -> Floats:
        """Add up the areas' values to give a total for each area, district and so on in this list.

        The areas are the first axis of `values`, and the totals are the first axis of the result.
        """
        return self.stack(lambda level: level.sum(values))


@dataclass(frozen=True)
class Geography:
    """A country's small areas, the districts and regions that contain them, and what is known about each area.

    `geography[name]` is the geographic level of that name. The groups into which very small areas are merged are not
    among these levels, since they are formed later, from the counts.
    """

    areas: Level
    """The smallest level, in which each area is a place of its own. Its order is that of every array of areas."""
    wider: tuple[Level, ...]
    """The levels above the areas, in order: the parents, any added levels, and the nation."""
    classes: Texts | None = None
    """The kind of each area, such as "Suburb", from the `area_class` column. None if there is no such column."""
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    """The numeric columns of the table of areas, such as `deprivation` and `care_home_share`, by name.

    Each has one value for each area, which is NaN where the cell was blank.
    """

    @classmethod
    def of(
        cls,
        codes: ArrayLike,
        parent_codes: ArrayLike | None = None,
        *,
        names: ArrayLike | None = None,
        parent_names: ArrayLike | None = None,
        classes: Texts | None = None,
        covariates: Mapping[str, Floats] | None = None,
    ) -> Self:
        """Build a geography of three levels: small areas, their parent areas (such as districts) and the nation.

        Each argument has one value for each area, and the areas keep their order. Names default to codes. Without
        `parent_codes`, all the areas share one parent.
        """
        codes = np.asarray(codes, object)
        names = codes if names is None else np.asarray(names, object)
        everywhere = np.full(len(codes), NATION, dtype=object)
        areas = Level(AREA, codes, names, np.arange(len(codes)), inside=PARENT)
        parents = Level.of(PARENT, everywhere if parent_codes is None else parent_codes, parent_names)
        return cls(areas, (parents, Level.of(NATION, everywhere)), classes, covariates or {})

    def __getitem__(self, name: str) -> Level:
        return self.places[name]

    @property
    def parents(self) -> Level:
        """The level of parents: the places, such as districts, that directly contain the areas."""
        return self[PARENT]

    @property
    def nation(self) -> Level:
        """The top geographic level, which puts all the areas in one group: the whole country."""
        return self[NATION]

    @property
    def added(self) -> tuple[Level, ...]:
        """The extra groupings of areas that the configuration defines, such as regions or health boards."""
        return tuple(level for level in self.wider if level.name not in LEVELS)

    def with_added(self, *levels: Level) -> Self:
        """Return a copy whose extra groupings of areas, such as regions or health boards, are replaced by `levels`."""
        return replace(self, wider=(self.parents, *levels, self.nation))

    def with_deprivation_doubted(self) -> Self:
        """Return a copy whose scale of deprivation is in doubt. The mark is a covariate, so a release stores it."""
        return replace(self, covariates={**self.covariates, _DEPRIVATION_DOUBTED: np.ones(len(self.areas))})

    @property
    def deprivation_doubted(self) -> bool:
        """Whether a data-quality warning concerns the scale of deprivation, and so every figure that uses it."""
        return _DEPRIVATION_DOUBTED in self.covariates

    @cached_property
    def places(self) -> Places:
        """One list of all the areas, then the districts, any extra groups such as regions, and the nation."""
        return Places((self.areas, *self.wider))

    def areas_in(self, codes: Collection[str]) -> Bools:
        """Return a mask of the areas that `codes` selects, by their own code, their district's or the nation's.

        A code that belongs to both an area and a district is taken to mean the area.
        """
        wider = set(codes).difference(self.areas.codes)
        inside = np.array([code in codes for code in self.areas.codes], bool)
        for level in (self.parents, self.nation):
            inside |= np.array([code in wider for code in level.codes], bool)[level.place_of]
        return inside

    def below(self, level: Level) -> Level:
        """Return the next geographic level down from `level`, such as the districts for the nation.

        If several levels nest directly within it, the first is returned. If none does, the level of areas is
        returned.
        """
        return next((each for each in self.wider if each.inside == level.name != each.name), self.areas)

    def only(self, kept: Bools) -> Self:
        """Return this geography with only the areas where `kept` is true, dropping any district left empty."""
        return type(self)(
            self.areas.only(kept),
            tuple(level.only(kept) for level in self.wider),
            None if self.classes is None else self.classes[kept],
            {name: values[kept] for name, values in self.covariates.items()},
        )
