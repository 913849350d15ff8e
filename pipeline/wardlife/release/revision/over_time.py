"""Test whether life expectancy has really changed between two releases that cover different years.

Such a difference is a change over time, and not a revision of an earlier figure.
"""

import numpy as np
import pandas as pd

from wardlife.core.columns import Figure
from wardlife.core.counts import rates_of
from wardlife.core.pooled import Mortality
from wardlife.core.windows import count_years
from wardlife.estimation.changes import change_margin
from wardlife.estimation.differences import ComparableExpectancies
from wardlife.release.revision.row_counts import RowCounts
from wardlife.release.revision.sides import ComparedRelease
from wardlife_kernels.arrays import Floats, Ints
from wardlife_kernels.selection import normal_quantile

CHANGE_LIMITS = {
    "change_lower": Figure(
        "The lower confidence limit of the change. It and the next are there only between two periods."
    ),
    "change_upper": Figure("Its upper limit. Both are null where the areas pooled differ."),
}


def change_limits(shown: pd.DataFrame, old: ComparedRelease, new: ComparedRelease) -> pd.DataFrame:
    """Return confidence limits for each change in life expectancy between releases for two different years.

    `shown` has a row for each place and sex with a figure in both. Two figures whose ranges of years overlap share
    deaths, so their errors are taken to be correlated in proportion to the years that they share.
    """
    first, second = (
        _errors(side, shown[f"{name}_row"].to_numpy(np.int64)) for name, side in (("old", old), ("new", new))
    )
    starts, ends = (
        shown[[f"old_{end}_year", f"new_{end}_year"]].to_numpy(np.int64) for end in ("first", "last")
    )
    shared_years = count_years(starts.max(axis=1), ends.min(axis=1), old.skipped | new.skipped)
    before, after = map(count_years, starts.T, ends.T, (old.skipped, new.skipped))
    correlation = shared_years / np.sqrt(before * after)
    margin = change_margin(first, second, correlation, new.method.confidence)
    margin[(shown["old_pooled_with"] != shown["new_pooled_with"]).to_numpy()] = np.nan
    return pd.DataFrame({"change_lower": shown["change"] - margin, "change_upper": shown["change"] + margin})


def _errors(release: ComparedRelease, rows: Ints) -> Floats:
    """Return the standard errors of life expectancy at birth for some rows of a release's main table.

    They include the variance of the last, open-ended age band. A public copy lacks the counts to calculate them from,
    so they are then derived from its published confidence limits.
    """
    if release.detail is None or not len(rows):
        limits = release.headline[["lower", "upper"]].to_numpy()[rows]
        return np.diff(limits)[:, 0] / (2 * normal_quantile(release.method.confidence))
    ages = release.detail.ages
    (deaths, people), national = np.moveaxis(RowCounts.of(release, release, ages).take(rows), 0, 2)
    mortality = Mortality(ages, deaths, people, rates_of(*national))
    return ComparableExpectancies.of(mortality, release.method).standard_error
