"""Pool the counts into one life table for each unit, parent and the nation, and lay out the rows that show them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wardlife.config import Config
from wardlife.core.counts import Inputs, rates_of
from wardlife.core.flags import Flag, to_labels
from wardlife.core.tables import KEY, LEVELS, NATION, parts
from wardlife.estimation.rates import Mortality
from wardlife.estimation.units.forming import Units
from wardlife_kernels.arrays import Floats, Ints, Texts
from wardlife_kernels.groups import sum_by

Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class OutputRows:
    """A place is an area, a parent or the nation, in that order. Rows are place × sex, flattened.

    A group is a unit, a parent or the nation. Life tables are group × sex, flattened.
    """

    frame: pd.DataFrame
    """The columns of the headline table that are not figures."""
    group: Ints
    """Each place's group."""
    table: Ints
    """Each row's life table. Pooled areas share one."""
    flags: Ints
    """Each row's own flags, without its table's."""
    mortality: Mortality
    table_flags: Ints
    table_names: list[tuple[str, ...]]
    """What keys each table's random stream."""

    def lay_out(self, columns: Columns, table_flags: Ints) -> pd.DataFrame:
        """The key, these columns and `flags` for every row. Arrays have one value a table."""
        laid = {name: values[self.table] for name, values in columns.items()}
        return self._laid_out(slice(None), laid, table_flags[self.table])

    def by_age(self, columns_of: Callable[[Ints], tuple[Columns, Ints]]) -> Iterator[pd.DataFrame]:
        """A row for each row and band, in pieces. Given some tables, `columns_of` gives their columns and flags."""
        for part in parts(len(self.table), len(self.mortality.ages)):
            yield self._laid_out(part, *columns_of(self.table[part]))

    def _laid_out(self, part: slice, columns: Columns, flags: Ints) -> pd.DataFrame:
        shape = np.broadcast_shapes(flags.shape, *(values.shape for values in columns.values()))
        row = np.repeat(np.arange(len(self.table))[part], int(np.prod(shape[1:])))
        laid = {name: self.frame[name].array.take(row) for name in KEY}
        laid |= {name: np.broadcast_to(values, shape).flatten() for name, values in columns.items()}
        # Text is slow to make, and the combinations of flags are few.
        position, distinct = pd.factorize(np.broadcast_to(flags, shape).ravel() | self.flags[row])
        laid["flags"] = pd.array(to_labels(distinct), dtype="str").take(position)
        return pd.DataFrame(laid, copy=False)


def pool_counts(inputs: Inputs, units: Units, config: Config) -> OutputRows:
    counts = inputs.counts
    areas, sexes = counts.areas, len(counts.sexes)
    leaders, unit = np.unique(units.leader, return_inverse=True)
    wider = len(areas.parent_codes) + 1
    group = np.concatenate([unit, len(leaders) + np.arange(wider)])
    window = np.concatenate([units.window[leaders], np.zeros(wider, dtype=np.int64)])

    deaths, people, reference = np.zeros((3, len(window), sexes, len(counts.ages)))
    for position, years in enumerate(counts.windows):
        using = units.window == position
        counted = counts.over(years)
        reference[window == position] = rates_of(*(values.sum(axis=0) for values in counted))
        for totals, values in zip((deaths, people), counted, strict=True):
            totals += sum_by(unit[using], values[using], len(totals))
            if position == 0:
                totals[len(leaders) : -1], totals[-1] = areas.by_parent(values), values.sum(axis=0)

    places = _places(inputs, units, config)
    places["first_year"] = np.array([years.first for years in counts.windows])[window[group]]
    places["last_year"] = np.array([years.last for years in counts.windows])[window[group]]
    frame = places.take(np.repeat(np.arange(len(places)), sexes)).reset_index(drop=True)
    frame["sex"] = np.tile(np.array(counts.sexes, dtype=object), len(places))

    unit_flags = (
        units.withheld | Flag.MERGED.where(units.merged) | Flag.YEARS_EXTENDED.where(units.window > 0)
    )
    group_flags = np.concatenate(
        [unit_flags[leaders], _wider_flags(inputs, units, people[len(leaders) :], config)]
    )
    names: list[tuple[str, ...]] = [(code,) for code in places["unit_code"].to_numpy()[leaders]]
    names += [("parent", code) for code in areas.parent_codes] + [(NATION, NATION)]
    return OutputRows(
        frame,
        group,
        (group[:, None] * sexes + np.arange(sexes)).ravel(),
        np.repeat(np.concatenate([area_flags(inputs, config), np.zeros(wider, dtype=np.int64)]), sexes),
        Mortality(
            counts.ages, *(values.reshape(-1, len(counts.ages)) for values in (deaths, people, reference))
        ),
        np.repeat(group_flags, sexes),
        [(*name, sex) for name in names for sex in counts.sexes],
    )


def _places(inputs: Inputs, units: Units, config: Config) -> pd.DataFrame:
    areas, nation = inputs.counts.areas, config.publish.nation_name
    parents = len(areas.parent_codes)
    if config.input.simulated and "simulated" not in nation.lower():
        nation += " (simulated)"
    unit_codes = np.where(units.merged, "U-" + areas.codes[units.leader], areas.codes)
    return pd.DataFrame(
        {
            "level": np.repeat(LEVELS, [len(areas), parents, 1]),
            "area_code": [*areas.codes, *areas.parent_codes, NATION],
            "area_name": [*areas.names, *areas.parent_names, nation],
            "parent_code": [*areas.parent_codes[areas.parent], *[NATION] * parents, None],
            "parent_name": [*areas.parent_names[areas.parent], *[nation] * parents, None],
            "unit_code": [*unit_codes, *areas.parent_codes, NATION],
            "pooled_with": [*_pooled_with(areas.codes, units), *[""] * (parents + 1)],
        }
    )


def _pooled_with(codes: Texts, units: Units) -> Texts:
    pools: dict[int, list[int]] = {}
    for area in np.flatnonzero(units.merged).tolist():
        pools.setdefault(units.leader[area], []).append(area)
    others = np.full(len(codes), "", dtype=object)
    for pool in pools.values():
        others[pool] = [";".join(codes[other] for other in pool if other != area) for area in pool]
    return others


def area_flags(inputs: Inputs, config: Config) -> Ints:
    areas = inputs.counts.areas
    share = areas.covariates.get("care_home_share", np.zeros(len(areas)))
    flags = Flag.CARE_HOMES.where(share > config.method.care_home_threshold)
    return flags if inputs.recoded is None else flags | Flag.BOUNDARY_CHANGED.where(inputs.recoded)


def _wider_flags(inputs: Inputs, units: Units, person_years: Floats, config: Config) -> Ints:
    """For the parents and the nation."""
    areas = inputs.counts.areas
    incomplete = areas.by_parent(Flag.DEATHS_MISSING.on(units.withheld)) > 0
    excluded = np.array([*(code in config.aggregation.exclude for code in areas.parent_codes), False])
    short = (person_years.sum(axis=2) < config.method.minimum_population).any(axis=1)
    return (
        Flag.INCOMPLETE.where(np.append(incomplete, incomplete.any()))
        | Flag.EXCLUDED.where(excluded)
        | Flag.BELOW_MINIMUM.where(short & ~excluded)
    )
