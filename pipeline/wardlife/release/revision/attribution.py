"""Explain why a life expectancy was revised: how much is due to new population, new deaths, or a new method.

Life expectancy is recalculated with the new release's counts, keeping the old release's method, years and pools
(groups of small areas that share one figure). Whether the population or the deaths are swapped first makes a small
difference, so each is given the mean of the two orders (Das Gupta's rule for two factors). What is left is due to
method or pooling. Where a boundary moved, the old and new counts cover different ground, so their effect is
attributed to the boundary change.
"""

import numpy as np
import pandas as pd

from wardlife.config import Method
from wardlife.core.columns import KEY
from wardlife.core.counts import rates_of
from wardlife.core.flags import Flag, from_labels
from wardlife.core.geography import AREA, PARENT
from wardlife.core.pooled import Mortality
from wardlife.core.tables import pieces_of
from wardlife.core.windows import count_years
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
    """Split each change in life expectancy into the parts due to population, deaths, method and boundaries.

    Returns the parts by column name, such as `from_deaths`. `old_rows` gives the position of each change's row in the
    old release's main table. All the parts are NaN if either release lacks its confidential `internal/` folder.
    """
    if not (old.detail and new.detail and (ages := old.detail.ages_shared_with(new.detail))):
        return {name: np.full(len(change), np.nan) for name in PARTS}
    sides, method = [RowCounts.of(old, side, ages) for side in (old, new)], old.method
    from_population, from_deaths = np.empty((2, len(change)))
    first, last = old.headline[["first_year", "last_year"]].to_numpy()[old_rows].T
    other_years = count_years(first, last, old.skipped ^ new.skipped) <= last - first
    for part in pieces_of(len(change), len(ages)):
        before, after = (side.take(old_rows[part]) for side in sides)
        # Where the new release has no counts for the old unit and window, the whole change is one of pooling.
        after = np.where(np.isnan(after).any(axis=(1, 2, 3), keepdims=True), before, after)
        # Nor has it any if only one of the two releases skips a year of that window.
        after[other_years[part]] = before[other_years[part]]
        neither, population, deaths, both = (
            _life_expectancy(died[:, :, 0], lived[:, :, 1], ages, method)
            for died in (before, after)
            for lived in (before, after)
        )
        from_population[part] = ((population - neither) + (both - deaths)) / 2
        from_deaths[part] = ((deaths - neither) + (both - population)) / 2
    remainder = change - from_population - from_deaths
    from_method = np.where(np.abs(remainder) < ROUNDING, 0, remainder)
    parts = dict(zip(PARTS, (from_population, from_deaths, from_method), strict=True))
    if (moved := _boundary_moved(old, new)[old_rows]).any():
        taken = PARTS if method == new.method else PARTS[:2]
        parts[BOUNDARY] = np.where(moved, np.sum([parts[name] for name in taken], axis=0), 0)
        parts |= {name: np.where(moved, 0, parts[name]) for name in taken}
    return {name: np.where(np.isnan(remainder), np.nan, part) for name, part in parts.items()}


def _boundary_moved(old: ComparedRelease, new: ComparedRelease) -> Bools:
    """Return, for each row of the old release's main table, whether a change of boundaries affected it.

    An area is affected if the lookup (the input that maps old areas to current ones) has changed, and redraws that
    area or one pooled with it. A larger place, such as a district, is affected if an area moved into or out of it. If
    the inputs of deaths and population are unchanged, it is also affected by holding a redrawn area.
    """
    rows = old.headline
    differing = {each.name.removeprefix("input.") for each in new.provenance.differences_from(old.provenance)}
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
                redrawn = members["area_code"].isin(rows["area_code"][carried & is_area])
                moved |= _in_places(rows, members[redrawn])
    return moved.to_numpy()


def _moved_members(old: ComparedRelease, new: ComparedRelease) -> pd.DataFrame:
    """Return the assignments of areas to larger places, such as regions, that only one of two releases has.

    They are rows of the releases' `membership` tables. Areas that are not in both releases are left out.
    """
    both = pd.concat([old.membership, new.membership])
    rows = both.drop_duplicates(["area_code", "level", "place_code"], keep=False)
    return rows[rows["area_code"].isin({*old.geography.areas.codes} & {*new.geography.areas.codes})]


def _in_places(rows: pd.DataFrame, members: pd.DataFrame) -> Bools:
    places = pd.MultiIndex.from_frame(members[["level", "place_code"]])
    return pd.MultiIndex.from_frame(rows[["level", "area_code"]]).isin(places)


def _life_expectancy(deaths: Floats, people: Floats, ages: tuple[int, ...], method: Method) -> Floats:
    """Return the life expectancy at birth of each of several populations, from deaths and person-years.

    `deaths` and `people` have the shape population × 2 × age band. On the middle axis, 0 is the population's own
    counts and 1 is the nation's.
    """
    mortality = Mortality(ages, deaths[:, 0], people[:, 0], rates_of(deaths[:, 1], people[:, 1]))
    schedule = schedules_of(mortality, method)[0].estimated
    return life_tables(schedule, bands_of(ages, method)).life_expectancy[:, 0]
