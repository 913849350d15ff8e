"""Prepare the deaths and population for one year of a time series of life expectancy.

So that the years are comparable, small areas are merged in the same way as in the year being published, and each area
uses the same number of years of data. The flags are worked out afresh.
"""

from dataclasses import dataclass, replace

import numpy as np

from wardlife.config import Config
from wardlife.core.counts import Counts
from wardlife.core.flags import Flag
from wardlife.core.pooled import PooledCounts
from wardlife.core.series import Series
from wardlife.estimation.pooled import pool_counts
from wardlife.estimation.units.formation import Units
from wardlife.estimation.units.minimum import Minimum


@dataclass(frozen=True)
class TrendYear:
    """The deaths and population for one year of a time series of life expectancy.

    It holds each area's counts, which small areas are merged, and the summed counts for each life table.
    """

    counts: Counts
    units: Units
    pooled: PooledCounts


def units_in(year: int, series: Series, units: Units, config: Config) -> TrendYear:
    """Return the deaths, population and flags from which to estimate life expectancy in one year of a time series.

    `units` says which small areas are merged, and how many years of data each uses, in the year being published. Both
    are kept, but the minimum size and missing deaths are judged afresh for `year`. A whole merged group is withheld
    if one of its areas has missing deaths, though its other areas get no flag of their own.
    """
    windows, missing, level = series.windows[year], series.missing[year], units.level
    counts = series.counts.within(windows.longest).without_warnings_for(missing[:, 0])
    areas, minimum = np.arange(len(missing)), Minimum.of(config.method)
    flags = (units.withheld & Flag.EXCLUDED.bit) | Flag.DEATHS_MISSING.where(missing[areas, units.window])

    totals = [[np.einsum("asb->as", each) for each in reversed(counts.over(window))] for window in windows]
    sizes = np.stack([minimum.sizes(*each) for each in totals], axis=1)[areas, units.window]
    short = ~minimum.is_reached(level.sum(sizes)) & ~level.any(flags != 0)
    units = replace(units, windows=windows, withheld=flags | Flag.BELOW_MINIMUM.where(short[level.place_of]))
    return TrendYear(counts, units, pool_counts(counts, units, config))
