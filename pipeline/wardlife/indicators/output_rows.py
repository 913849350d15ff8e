"""Label and fill the rows that most output tables have: one for each sex of every area, parent area and so on."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from wardlife.config import Config
from wardlife.core.columns import KEY
from wardlife.core.flags import Flag, flags_column
from wardlife.core.geography import AREA, NATION, UNIT, Geography, Level
from wardlife.core.pooled import PooledCounts
from wardlife.core.tables import pieces_of
from wardlife.estimation.units.formation import Units
from wardlife_kernels.arrays import Bools, Ints, Texts

Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class OutputRows:
    """The labels of the rows of the main table of life expectancy, and the life table that each row shows.

    There is a row for each sex of each area, followed by those of the wider areas, such as parents and the nation.
    """

    frame: pd.DataFrame
    """The columns of the headline table that are not figures."""
    table: Ints
    """The position of each row's life table. Pooled areas share one."""
    flags: Ints
    """The flags that belong to each row's own area, without those of its life table."""
    bands: int
    """The number of age bands."""

    def only(self, kept: Bools) -> Self:
        """Return only the rows where `kept` is true."""
        return replace(
            self,
            frame=self.frame[kept].reset_index(drop=True),
            table=self.table[kept],
            flags=self.flags[kept],
        )

    def lay_out(self, columns: Columns, table_flags: Ints) -> pd.DataFrame:
        """Build an output frame with a row for each area and sex, from columns with one value for each life table.

        The frame also has the columns that identify each row, and `flags`. Areas that share a life table repeat its
        values.
        """
        laid = {name: values[self.table] for name, values in columns.items()}
        return self._laid_out(slice(None), laid, table_flags[self.table])

    def by_age(self, columns_of: Callable[[Ints], tuple[Columns, Ints]]) -> Iterator[pd.DataFrame]:
        """Yield an output table as a series of data frames, with a row for each area, sex and age band.

        `columns_of` takes the positions of some life tables, and returns their columns and flags.
        """
        return self.in_pieces(columns_of, self.bands)

    def in_pieces(
        self, columns_of: Callable[[Ints], tuple[Columns, Ints]], count: int
    ) -> Iterator[pd.DataFrame]:
        """Yield a long output table as a series of data frames, with `count` rows for each area and sex.

        `columns_of` takes the positions of some life tables, and returns their columns and flags.
        """
        for part in pieces_of(len(self.table), count):
            yield self._laid_out(part, *columns_of(self.table[part]))

    def _laid_out(self, part: slice, columns: Columns, flags: Ints) -> pd.DataFrame:
        shape = np.broadcast_shapes(flags.shape, *(values.shape for values in columns.values()))
        row = np.repeat(np.arange(len(self.table))[part], int(np.prod(shape[1:])))
        laid = {name: self.frame[name].array.take(row) for name in KEY}
        laid |= {name: np.broadcast_to(values, shape).flatten() for name, values in columns.items()}
        laid["flags"] = flags_column(np.broadcast_to(flags, shape).ravel() | self.flags[row])
        return pd.DataFrame(laid, copy=False)


def lay_out_rows(
    geography: Geography, units: Units, pooled: PooledCounts, flags: Ints, config: Config
) -> OutputRows:
    """Label the rows of the main table of life expectancy, one per area and sex, and match each to its life table.

    `flags` has one value for each area.
    """
    places, sexes = geography.places, pooled.sexes

    def in_pooled(level: Level) -> Ints:
        """Return, for each place of a level, the pooled place whose life tables it shows."""
        if level.name == AREA:
            return pooled.places.positions(UNIT)[units.level.place_of]
        return pooled.places.positions(level.name)

    def of_areas(values: np.ndarray, otherwise: object) -> np.ndarray:
        return places.stack(lambda level: values if level.name == AREA else np.full(len(level), otherwise))

    shown = places.stack(in_pooled)
    is_nation = places.level_names == NATION
    names = np.where(is_nation, _nation_name(config), places.stack(lambda level: level.names))
    window = of_areas(units.window, units.windows.position(units.windows.standard))
    columns = {
        "level": places.level_names,
        "area_code": places.codes,
        "area_name": names,
        "parent_code": pd.Series(places.codes[places.above]).mask(is_nation),
        "parent_name": pd.Series(names[places.above]).mask(is_nation),
        "unit_code": pooled.places.codes[shown],
        "pooled_with": of_areas(_pooled_with(units), ""),
        "first_year": np.array([years.first for years in units.windows])[window],
        "last_year": np.array([years.last for years in units.windows])[window],
    }
    frame = pd.DataFrame(columns).take(np.repeat(np.arange(len(places)), len(sexes))).reset_index(drop=True)
    frame["sex"] = np.tile(np.array(sexes, dtype=object), len(places))
    return OutputRows(
        frame, pooled.tables_of(shown), np.repeat(of_areas(flags, 0), len(sexes)), len(pooled.mortality.ages)
    )


def _nation_name(config: Config) -> str:
    name = config.publish.nation_name
    return f"{name} (simulated)" if config.input.simulated and "simulated" not in name.lower() else name


def _pooled_with(units: Units) -> Texts:
    """Return, for each area, the codes of the areas merged with it to share one life table, joined by `;`."""
    codes = units.areas.codes
    others = np.full(len(codes), "", dtype=object)
    for pool in units.level.members:
        if len(pool) > 1:
            others[pool] = [";".join(codes[pool[pool != area]]) for area in pool]
    return others


def area_flags(geography: Geography, recoded: Bools | None, care_home_threshold: float) -> Ints:
    """Return each area's flags for a high share of care-home residents, and for changed boundaries.

    They describe the area itself, whether or not it is merged with others to estimate life expectancy.
    """
    share = geography.covariates.get("care_home_share", np.zeros(len(geography.areas)))
    flags = Flag.CARE_HOMES.where(share > care_home_threshold)
    return flags if recoded is None else flags | Flag.BOUNDARY_CHANGED.where(recoded)
