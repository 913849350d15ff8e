"""Keep the same groups of merged small areas when a release is revised, so that figures move only with the data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wardlife.core.counts import Counts
from wardlife.core.flags import Flag, from_labels
from wardlife.estimation.units.formation import Units, sizes_by_window
from wardlife.estimation.units.minimum import Minimum
from wardlife_kernels.arrays import Bools

_IN_NO_UNIT = Flag.EXCLUDED.bit | Flag.DEATHS_MISSING.bit | Flag.BELOW_MINIMUM.bit


def keep_units(
    fresh: Units,
    counts: Counts,
    missing: Bools,
    *,
    previous: pd.DataFrame,
    minimum: Minimum,
    pooled_on: "pd.Series[str] | None",
) -> tuple[Units, tuple[str, ...]]:
    """Group small areas for a revised release, keeping the earlier release's groups wherever they are still valid.

    The result is the grouping, and the codes of the parents (such as districts) whose areas had to be regrouped. A
    parent keeps the groups and runs of years that it had in `previous`, the earlier release's table of life
    expectancy, if all are still valid. Otherwise it takes those of `fresh`, which were formed from the new counts.

    `missing` marks missing deaths, as area × run of years. `pooled_on` is the earlier release's `Units.pooled_on`,
    indexed by area code.
    """
    areas, parents = counts.geography.areas, counts.geography.parents
    positions = np.arange(len(areas))
    before = previous[previous["level"] == "area"].drop_duplicates("area_code").set_index("area_code")
    old = before.reindex(areas.codes)
    windows = pd.MultiIndex.from_tuples([(window.first, window.last) for window in fresh.windows])
    old_years = old[["first_year", "last_year"]].fillna(0).astype(int)
    window = windows.get_indexer(pd.MultiIndex.from_frame(old_years))
    unit, _ = pd.factorize(pd.MultiIndex.from_frame(old[["parent_code", "unit_code"]].fillna("")))
    leader = np.unique(unit, return_index=True)[1][unit]

    old_units = replace(fresh, leader=leader).level
    sizes = old_units.sum(sizes_by_window(counts, fresh.windows, minimum)[positions, window])
    large_enough = minimum.is_reached(sizes)[old_units.place_of]
    unit_holds = large_enough & ~missing[positions, window] & (window >= 0)
    was_withheld = from_labels(old["flags"].fillna("")) & _IN_NO_UNIT
    unit_holds &= ~Flag.EXCLUDED.on(fresh.withheld)
    holds = np.where(was_withheld != 0, was_withheld == fresh.withheld, unit_holds)
    holds &= old["parent_code"].to_numpy() == parents.codes[parents.place_of]
    if pooled_on is not None:
        holds &= pooled_on.reindex(areas.codes).to_numpy() == fresh.pooled_on

    # An area that has left a parent may have been in a pool with those that remain.
    sizes_before = before["parent_code"].value_counts().reindex(parents.codes, fill_value=0).to_numpy()
    reformed = parents.any(~holds) | (sizes_before != parents.sizes)
    kept = ~reformed[parents.place_of] & (was_withheld == 0)
    units = replace(
        fresh,
        leader=np.where(kept, leader, fresh.leader),
        window=np.where(kept, window, fresh.window),
        withheld=np.where(kept, 0, fresh.withheld),
    )
    return units, tuple(parents.codes[reformed])
