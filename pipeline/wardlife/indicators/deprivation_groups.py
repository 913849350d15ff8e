"""Group the areas of each wider area, such as a parent or the nation, by deprivation, and sum each group's counts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from wardlife.config import Config
from wardlife.core.counts import Counts
from wardlife.core.flags import Flag, with_doubt
from wardlife.core.geography import NO_PLACE, Places
from wardlife.core.pooled import Mortality
from wardlife.core.population_error import ParentPeople, PopulationErrors
from wardlife.disclosure.minimum import with_confidentiality
from wardlife.estimation.first_age import FirstAgeFit
from wardlife.estimation.units.formation import Units
from wardlife.estimation.units.minimum import Minimum
from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.groups import sum_rows_by

TENTHS, FIFTHS = 10, 5


@dataclass(frozen=True)
class DeprivationGroups:
    """Areas grouped into tenths or fifths by deprivation, within each wider area such as a parent or the nation.

    Group 0 is the most deprived. Counts are summed over the standard (shortest) period of years. There is a life
    table for each wider area, sex and group, listed in that order along one axis.
    """

    counts: Counts
    units: Units
    config: Config
    places: Places
    """The places above area level, each of which is divided into groups."""
    number: int
    """The number of groups in each place."""
    area: Ints
    """The position of each area that is used. An area appears once for each geographic level."""
    group: Ints
    """The group of each entry of `area`, as a position in place × group, flattened."""

    @classmethod
    def of(cls, counts: Counts, units: Units, config: Config, number: int) -> Self:
        """Divide the areas of each wider area, such as a parent or the nation, into `number` groups by deprivation.

        The areas must have the covariate `deprivation`. Areas with no score, no people or missing deaths are left
        out.
        """
        places, deprivation = Places(counts.geography.wider), counts.geography.covariates["deprivation"]
        people = counts.over(units.windows.standard)[1]
        # Both sexes have the same groups. Persons repeat the two sexes, so stand alone where they are given.
        everyone = people[:, -1].sum(axis=1) if "persons" in counts.sexes else people.sum(axis=(1, 2))
        usable = ~np.isnan(deprivation) & ~Flag.DEATHS_MISSING.on(units.withheld) & (everyone > 0)
        areas = [np.flatnonzero(usable & (level.place_of != NO_PLACE)) for level in places.levels]
        place = np.concatenate(
            [
                places.positions(level.name)[level.place_of[each]]
                for level, each in zip(places.levels, areas, strict=True)
            ]
        )
        area = np.concatenate(areas)
        group = place * number + groups_of(place, deprivation[area], everyone[area], number)
        return cls(counts, units, config, places, number, area, group)

    def sum(self, values: Floats | Bools) -> Floats:
        """Sum the areas' values within each deprivation group of each wider area.

        The first axis of `values`, the area, is replaced by two: wider area × group.
        """
        sums = sum_rows_by(self.group, self.area, values, len(self.places) * self.number)
        return sums.reshape(len(self.places), self.number, *values.shape[1:])

    @cached_property
    def members(self) -> Ints:
        """The number of areas in each deprivation group, as wider area × group."""
        return np.bincount(self.group, minlength=len(self.places) * self.number).reshape(-1, self.number)

    @cached_property
    def fit(self) -> FirstAgeFit:
        """The life expectancy, with its flags, of each sex and deprivation group within each wider area."""
        counts, config, window = self.counts, self.config, self.units.windows.standard
        deaths, people = map(self.sum, counts.over(window))
        national = np.broadcast_to(counts.national_rates(window), deaths.shape)
        died, lived, rates = (
            each.swapaxes(1, 2).reshape(-1, len(counts.ages)) for each in (deaths, people, national)
        )
        errors = PopulationErrors.of(config.population_error, lived, len(window.years), self._parent_people)
        mortality = Mortality(counts.ages, died, lived, rates, errors=errors)
        # A group of excluded areas alone would publish the figure that the exclusion withholds.
        only_excluded = self.sum(~Flag.EXCLUDED.on(self.units.withheld)) == 0
        short = Minimum.of(config.method).is_short(people, deaths)
        flags = Flag.BELOW_MINIMUM.where(short) | Flag.EXCLUDED.where(only_excluded)
        doubted = (
            counts.doubted_in_groups(window, self.sum).swapaxes(1, 2) | counts.geography.deprivation_doubted
        )
        flags = with_confidentiality(flags[:, None], deaths.swapaxes(1, 2), config.publish.smallest_count)
        return FirstAgeFit.of(mortality, config.method, with_doubt(flags, doubted).ravel())

    def _parent_people(self) -> ParentPeople:
        """List the people that each group's life tables have in each parent."""
        people = self.counts.over(self.units.windows.standard)[1].sum(axis=2)[self.area]
        place, group = np.divmod(self.group, self.number)
        listed = ParentPeople.of_areas(place, self.counts.geography.parents.place_of[self.area], people)
        return listed._replace(table=listed.table * self.number + np.repeat(group, people.shape[1]))


def groups_of(place: Ints, deprivation: Floats, people: Floats, number: int) -> Ints:
    """Divide areas into `number` groups of about equal population by deprivation, and return each area's group.

    Group 0 is the most deprived. `place` gives the wider area that each area is in, and each wider area is divided
    separately. Areas with the same score stay together, in the group that holds the middle person among them.
    """
    order = np.lexsort((-deprivation, place))
    place, score = place[order], deprivation[order]
    first_of_block = (np.diff(place, prepend=-1) != 0) | (np.diff(score, prepend=np.inf) != 0)
    block = np.cumsum(first_of_block) - 1
    sizes = pd.Series(np.bincount(block, people[order]))
    in_place = sizes.groupby(place[first_of_block])
    middle = (number * (in_place.cumsum() - sizes / 2) / in_place.transform("sum")).fillna(0).to_numpy()
    groups = np.empty(len(order), dtype=np.int64)
    groups[order] = np.minimum(middle, number - 1).astype(np.int64)[block]
    return groups
