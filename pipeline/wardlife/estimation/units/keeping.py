"""Keep the previous release's units in a revision, so that figures move only for a reason in the data."""

import numpy as np
import pandas as pd

from wardlife.core.counts import Counts
from wardlife.core.flags import Flag, from_labels
from wardlife.estimation.units.forming import Units, person_years_by_window
from wardlife_kernels.arrays import Bools
from wardlife_kernels.groups import sum_by

_IN_NO_UNIT = Flag.EXCLUDED.bit | Flag.DEATHS_MISSING.bit | Flag.BELOW_MINIMUM.bit


def keep_units(
    fresh: Units, previous: pd.DataFrame, counts: Counts, missing: Bools, minimum: float
) -> tuple[Units, tuple[str, ...]]:
    """Take each parent's units from `previous`, a headline table, if all still hold; otherwise from `fresh`.

    Also returns the codes of the parents that were formed again.
    """
    areas, positions = counts.areas, np.arange(len(counts.areas))
    before = previous[previous["level"] == "area"].drop_duplicates("area_code").set_index("area_code")
    old = before.reindex(areas.codes)
    windows = pd.MultiIndex.from_tuples([(window.first, window.last) for window in counts.windows])
    window = windows.get_indexer(
        pd.MultiIndex.from_frame(old[["first_year", "last_year"]].fillna(0).astype(int))
    )
    unit, _ = pd.factorize(pd.MultiIndex.from_frame(old[["parent_code", "unit_code"]].fillna("")))
    leader = np.unique(unit, return_index=True)[1][unit]

    people = sum_by(leader, person_years_by_window(counts)[positions, window], len(areas))
    unit_holds = (people[leader] >= minimum).all(axis=1) & ~missing[positions, window] & (window >= 0)
    was_withheld = from_labels(old["flags"].fillna("")) & _IN_NO_UNIT
    holds = np.where(
        was_withheld != 0, was_withheld == fresh.withheld, unit_holds & ~Flag.EXCLUDED.on(fresh.withheld)
    )
    holds &= old["parent_code"].to_numpy() == areas.parent_codes[areas.parent]

    # An area that has left a parent may have been in a pool with those that remain.
    sizes_before = before["parent_code"].value_counts().reindex(areas.parent_codes, fill_value=0).to_numpy()
    reformed = (areas.by_parent(~holds) > 0) | (sizes_before != np.bincount(areas.parent))
    kept = ~reformed[areas.parent] & (was_withheld == 0)
    units = Units(
        np.where(kept, leader, fresh.leader),
        np.where(kept, window, fresh.window),
        np.where(kept, 0, fresh.withheld),
    )
    return units, tuple(areas.parent_codes[reformed])
