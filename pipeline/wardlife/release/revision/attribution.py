"""Split each row's change between population, deaths, and method or pooling.

The old release's unit, window and method are held still while its counts are exchanged for the new
release's. Whether the population or the deaths go first makes a small difference, so each is given the
mean of the two orders (Das Gupta's rule for two factors). What is left is due to method or pooling. Where a
boundary moved, the old counts are of another place, so what the counts did is put down to the boundary.
"""

import numpy as np
import pandas as pd

from wardlife.config import Method
from wardlife.core.columns import (
    KEY,
)
from wardlife.core.counts import rates_of
from wardlife.core.flags import Flag, from_labels
from wardlife.core.geography import AREA, PARENT
from wardlife.core.pooled import Mortality
from wardlife.core.tables import pieces_of
from wardlife.estimation.rates import bands_of, schedules_of
from wardlife.release.revision.row_counts import RowCounts
from wardlife.release.revision.sides import ComparedRelease
from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.lifetable import life_tables

PARTS = ("from_population", "from_deaths", "from_method")
BOUNDARY = "from_boundary"
ROUNDING = 1e-10
"""A remainder smaller than this many years comes only from the order of a sum, and is taken to be zero."""


def attribute_change(
    old: ComparedRelease, new: ComparedRelease, old_rows: Ints, change: Floats
) -> dict[str, Floats]:
    """Return the parts of each change that are due to population, deaths, method and any boundary change.

    `old_rows` are positions in the old headline table. All the parts are NaN if either release lacks its `internal/`
    folder.
    """
    if not (old.detail and new.detail and (ages := old.detail.ages_shared_with(new.detail))):
        return {name: np.full(len(change), np.nan) for name in PARTS}
    sides, method = [RowCounts.of(old, side, ages) for side in (old, new)], old.method
    from_population, from_deaths = np.empty((2, len(change)))
    for part in pieces_of(len(change), len(ages)):
        before, after = (side.take(old_rows[part]) for side in sides)
        # Where the new release has no counts for the old unit and window, the whole change is one of pooling.
        after = np.where(np.isnan(after).any(axis=(1, 2, 3), keepdims=True), before, after)
        neither, population, deaths, both = (
            _life_expectancy(died[:, :, 0], lived[:, :, 1], ages, method)
            for died in (before, after)
            for lived in (before, after)
        )
        from_population[part] = ((population - neither) + (both - deaths)) / 2
        from_deaths[part] = ((deaths - neither) + (both - population)) / 2
    remainder = change - from_population - from_deaths
    parts = dict(
        zip(
            PARTS,
            (from_population, from_deaths, np.where(np.abs(remainder) < ROUNDING, 0, remainder)),
            strict=True,
        )
    )
    if (moved := _boundary_moved(old, new)[old_rows]).any():
        taken = PARTS if method == new.method else PARTS[:2]
        parts[BOUNDARY] = np.where(moved, np.sum([parts[name] for name in taken], axis=0), 0)
        parts |= {name: np.where(moved, 0, parts[name]) for name in taken}
    return {name: np.where(np.isnan(remainder), np.nan, part) for name, part in parts.items()}


def _boundary_moved(old: ComparedRelease, new: ComparedRelease) -> Bools:
    """Return whether a boundary change touched each row of the old headline table.

    It did if a new lookup touched the row's unit or, for a wider place, if an area joined it from another or left it.
    """
    rows, differing = (
        old.headline,
        {each.name.removeprefix("input.") for each in new.provenance.differences_from(old.provenance)},
    )
    both = rows[list(KEY)].merge(new.headline[[*KEY, "parent_code", "flags"]], how="left", on=list(KEY))
    is_area = rows["level"] == AREA
    left = is_area & both["parent_code"].notna() & (both["parent_code"] != rows["parent_code"])
    parents = {*rows["parent_code"][left], *both["parent_code"][left]}
    moved = (rows["level"] == PARENT) & rows["area_code"].isin(parents)
    if old.membership is not None and new.membership is not None:
        moved |= _in_places(rows, _moved_members(old, new))
    if "lookup" in differing:
        carried = Flag.BOUNDARY_CHANGED.on(from_labels(rows["flags"]) | from_labels(both["flags"].fillna("")))
        carried |= is_area & both["flags"].isna()
        moved |= is_area & rows["unit_code"].isin(rows["unit_code"][carried])
        # With the same files of counts, nothing but the lookup can have changed any.
        if not differing & {"deaths", "population"}:
            moved |= (rows["level"] == PARENT) & rows["area_code"].isin(rows["parent_code"][carried])
            if (members := old.membership) is not None:
                moved |= _in_places(
                    rows, members[members["area_code"].isin(rows["area_code"][carried & is_area])]
                )
    return moved.to_numpy()


def _moved_members(old: ComparedRelease, new: ComparedRelease) -> pd.DataFrame:
    """Return the rows of either membership table that the other lacks, for the areas that are in both releases."""
    rows = pd.concat([old.membership, new.membership]).drop_duplicates(
        ["area_code", "level", "place_code"], keep=False
    )
    return rows[rows["area_code"].isin({*old.geography.areas.codes} & {*new.geography.areas.codes})]


def _in_places(rows: pd.DataFrame, members: pd.DataFrame) -> Bools:
    places = pd.MultiIndex.from_frame(members[["level", "place_code"]])
    return pd.MultiIndex.from_frame(rows[["level", "area_code"]]).isin(places)


def _life_expectancy(deaths: Floats, people: Floats, ages: tuple[int, ...], method: Method) -> Floats:
    """Return life expectancy at birth, from deaths and person-years that are each row × (its own, the nation's) ×
    band.
    """
    mortality = Mortality(ages, deaths[:, 0], people[:, 0], rates_of(deaths[:, 1], people[:, 1]))
    schedule = schedules_of(mortality, method)[0].estimated
    return life_tables(schedule, bands_of(ages, method)).life_expectancy[:, 0]
