"""The places of a country: its areas, and the named levels that group them."""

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
"""Those of every release. Added levels come before the nation."""
NO_PLACE = -1


def depths(levels: "pd.Series[str]") -> Ints:
    """For sorting rows into the order of a release. Added levels keep the order in which they come."""
    added = [name for name in levels.unique() if name not in LEVELS]
    return pd.Index([AREA, PARENT, *added, NATION]).get_indexer(pd.Index(levels))


@dataclass(frozen=True)
class Level:
    """Places of one kind. None is empty, and no area is in two."""

    name: str
    codes: Texts
    names: Texts
    place_of: Ints
    """For each area, the position of the place that holds it. Only an added level may have `NO_PLACE`."""
    inside: str = NATION
    """The next level up: each place here lies whole in one place there."""

    @classmethod
    def of(cls, name: str, codes: ArrayLike, names: ArrayLike | None = None, inside: str = NATION) -> Self:
        """From the code and name of each area's place. Places are sorted by code, whatever the areas' order."""
        distinct, first, place_of = np.unique(
            np.asarray(codes, object), return_index=True, return_inverse=True
        )
        return cls(
            name, distinct, distinct if names is None else np.asarray(names, object)[first], place_of, inside
        )

    @classmethod
    def with_blanks(cls, name: str, codes: ArrayLike, names: ArrayLike) -> Self:
        """As `of`, where an area with an empty code is in no place."""
        level = cls.of(name, codes, names)
        if not len(level) or level.codes[0]:
            return level
        return cls(name, level.codes[1:], level.names[1:], level.place_of - 1)

    def __len__(self) -> int:
        return len(self.codes)

    @cached_property
    def members(self) -> list[Ints]:
        """The areas of each place, in order."""
        in_order = np.argsort(self.place_of, kind="stable")[-self.sizes.sum() :]
        return [in_order[start:end] for start, end in pairwise([0, *np.cumsum(self.sizes).tolist()])]

    @cached_property
    def sizes(self) -> Ints:
        """How many areas each place holds."""
        return np.bincount(self.place_of[self.place_of != NO_PLACE])

    @cached_property
    def first_member(self) -> Ints:
        places, first = np.unique(self.place_of, return_index=True)
        return first[places != NO_PLACE]

    def holding(self, finer: "Level") -> Ints:
        """For each place of a level that lies inside this one, the place here that holds it."""
        return self.place_of[finer.first_member]

    def lies_in(self, other: "Level") -> Bools:
        """For each place, whether it lies whole in one place of another level."""
        holder = other.holding(self)
        return ~self.any(other.place_of != holder[self.place_of]) & (holder != NO_PLACE)

    def sum(self, values: Floats | Bools, of: "Level | None" = None) -> Floats:
        """Place × …, from area × …, or from the values `of` a finer level."""
        return sum_by(self.place_of if of is None else self.holding(of), values, len(self))

    def any(self, condition: Bools, of: "Level | None" = None) -> Bools:
        """Whether it holds for any member of each place."""
        return self.sum(condition, of) > 0

    def only(self, kept: Bools) -> Self:
        """Without the other areas, or the places that this leaves empty."""
        places, place_of = np.unique(self.place_of[kept], return_inverse=True)
        if len(places) and places[0] == NO_PLACE:
            places, place_of = places[1:], place_of - 1
        return replace(self, codes=self.codes[places], names=self.names[places], place_of=place_of)


@dataclass(frozen=True)
class Places:
    """Every place of several levels along one axis, level after level."""

    levels: tuple[Level, ...]

    def __len__(self) -> int:
        return sum(len(level) for level in self.levels)

    def __getitem__(self, name: str) -> Level:
        return {level.name: level for level in self.levels}[name]

    def positions(self, name: str) -> Ints:
        """Where a level's places are on the axis."""
        return np.flatnonzero(self.level_names == name)

    @cached_property
    def level_names(self) -> Texts:
        return self.stack(lambda level: np.full(len(level), level.name, dtype=object))

    @cached_property
    def codes(self) -> Texts:
        return self.stack(lambda level: level.codes)

    @cached_property
    def above(self) -> Ints:
        """For each place, the one that holds it at the next level up. The nation's is itself."""
        return self.stack(lambda level: self.positions(level.inside)[self[level.inside].holding(level)])

    def stack(self, values_of: Callable[[Level], np.ndarray]) -> np.ndarray:
        """Place × …, from the values of each level."""
        return np.concatenate([values_of(level) for level in self.levels])

    def sum(self, values: Floats | Bools) -> Floats:
        """Place × …, from area × …."""
        return self.stack(lambda level: level.sum(values))


@dataclass(frozen=True)
class Geography:
    areas: Level
    wider: tuple[Level, ...]
    """The parents, any added levels, and the nation."""
    classes: Texts | None = None
    """Each area's `area_class`."""
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    """The areas' numeric columns, `deprivation` and `care_home_share` among them. NaN where blank."""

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
        """Areas in parents in a nation. Each argument has a value for each area, and the areas keep their order."""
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
        return self[PARENT]

    @property
    def nation(self) -> Level:
        return self[NATION]

    @property
    def added(self) -> tuple[Level, ...]:
        return tuple(level for level in self.wider if level.name not in LEVELS)

    def with_added(self, *levels: Level) -> Self:
        """With these added levels, in place of any that it has."""
        return replace(self, wider=(self.parents, *levels, self.nation))

    @cached_property
    def places(self) -> Places:
        return Places((self.areas, *self.wider))

    def areas_in(self, codes: Collection[str]) -> Bools:
        """Those in any of these areas or parents. A code that is both is the area's."""
        wider = set(codes).difference(self.areas.codes)
        inside = np.array([code in codes for code in self.areas.codes], bool)
        for level in (self.parents, self.nation):
            inside |= np.array([code in wider for code in level.codes], bool)[level.place_of]
        return inside

    def below(self, level: Level) -> Level:
        """The next level down."""
        return next((each for each in self.wider if each.inside == level.name != each.name), self.areas)

    def only(self, kept: Bools) -> Self:
        """Without the other areas, or the places that this leaves empty."""
        return type(self)(
            self.areas.only(kept),
            tuple(level.only(kept) for level in self.wider),
            None if self.classes is None else self.classes[kept],
            {name: values[kept] for name, values in self.covariates.items()},
        )
