"""Split each row's change between population, deaths, and method or pooling.

The old release's unit, window and method are held still while its counts are exchanged for the new
release's. Whether the population or the deaths go first makes a small difference, so each is given the
mean of the two orders (Das Gupta's rule for two factors). What is left is due to method or pooling.
"""

import numpy as np
import pandas as pd

from wardlife.config import Method
from wardlife.core.counts import rates_of
from wardlife.core.geography import AREA, Geography
from wardlife.estimation.rates import Mortality, bands_of, schedules_of
from wardlife.release.revision.sides import ComparedRelease, Detail
from wardlife_kernels.arrays import Floats, Ints
from wardlife_kernels.groups import sum_by
from wardlife_kernels.lifetable import life_tables

PARTS = ("from_population", "from_deaths", "from_method")
ROUNDING = 1e-10
"""Years. A remainder under this comes from the order of a sum."""


def attribute_change(
    old: ComparedRelease, new: ComparedRelease, old_rows: Ints, change: Floats
) -> dict[str, Floats]:
    """For these rows of the old headline table. All NaN where either release lacks its detail."""
    if old.detail is None or new.detail is None:
        return {name: np.full(len(change), np.nan) for name in PARTS}
    ages = tuple(sorted({*old.detail.ages} & {*new.detail.ages}))
    before, after = (_counts_of_old_rows(old, side, ages)[old_rows] for side in (old, new))
    # Where the new release has no counts for the old unit and window, the whole change is one of pooling.
    after = np.where(np.isnan(after).any(axis=(1, 2, 3), keepdims=True), before, after)

    neither, population, deaths, both = (
        _life_expectancy(died[:, :, 0], lived[:, :, 1], ages, old.method)
        for died in (before, after)
        for lived in (before, after)
    )
    from_population = ((population - neither) + (both - deaths)) / 2
    from_deaths = ((deaths - neither) + (both - population)) / 2
    remainder = change - from_population - from_deaths
    parts = from_population, from_deaths, np.where(np.abs(remainder) < ROUNDING, 0, remainder)
    return {
        name: np.where(np.isnan(remainder), np.nan, part) for name, part in zip(PARTS, parts, strict=True)
    }


def _life_expectancy(deaths: Floats, people: Floats, ages: tuple[int, ...], method: Method) -> Floats:
    """Each is row × (its own, the nation's) × band."""
    mortality = Mortality(ages, deaths[:, 0], people[:, 0], rates_of(deaths[:, 1], people[:, 1]))
    schedule = schedules_of(mortality, method)[0].estimated
    return life_tables(schedule, bands_of(ages, method)).life_expectancy[:, 0]


def _counts_of_old_rows(old: ComparedRelease, source: ComparedRelease, ages: tuple[int, ...]) -> Floats:
    """Old row × (its own, the nation's) × (deaths, person-years) × band. NaN where `source` has none.

    An area stands for the members of its old unit. A parent stands for whichever areas it has in `source`.
    """
    detail, rows = source.detail, old.headline
    assert detail is not None
    counts = np.add.reduceat(detail.counts, [detail.ages.index(age) for age in ages], axis=-1)
    window, sex = _windows(old, source, detail), detail.sexes.get_indexer(rows["sex"])
    held = (window >= 0) & (sex >= 0)
    by_area = counts.swapaxes(0, 1)
    national = counts.sum(axis=1)[window, sex]
    own = np.full(national.shape, np.nan)

    is_area = (rows["level"] == AREA).to_numpy()
    area = detail.codes.get_indexer(rows["area_code"][is_area])
    members = np.where((area >= 0)[:, None, None], by_area[area, window[is_area], sex[is_area]], np.nan)
    unit = rows[is_area].groupby(["parent_code", "unit_code", "sex"], sort=False).ngroup().to_numpy()
    own[is_area] = sum_by(unit, members, unit.max() + 1)[unit]

    for level in _geography(source.headline, detail.codes).wider:
        at_level = (rows["level"] == level.name).to_numpy()
        place = pd.Index(level.codes).get_indexer(rows["area_code"][at_level])
        totals = level.sum(by_area)[place, window[at_level], sex[at_level]]
        own[at_level] = np.where((place >= 0)[:, None, None], totals, np.nan)
    return np.where(held[:, None, None, None], np.stack([own, national], axis=1), np.nan)


def _geography(headline: pd.DataFrame, codes: pd.Index) -> Geography:
    areas = headline[headline["level"] == AREA].drop_duplicates("area_code").set_index("area_code")
    return Geography.of(codes, areas["parent_code"].reindex(codes))


def _windows(old: ComparedRelease, source: ComparedRelease, detail: Detail) -> Ints:
    """Each old row's window among those of `source`, or -1. Between two years, the one of the same length."""
    first, last = (old.headline[name].to_numpy() for name in ("first_year", "last_year"))
    if old.year == source.year:
        return detail.windows.get_indexer(pd.MultiIndex.from_arrays([first, last]))
    return pd.Index([end - start for start, end in detail.windows]).get_indexer(last - first)
