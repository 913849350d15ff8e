"""Test whether life expectancy has really changed between two releases that cover different years.

Such a difference is a change over time, and not a revision of an earlier figure.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from wardlife.config.population_error import PopulationError
from wardlife.core.flags import Flag, from_labels
from wardlife.core.geography import AREA
from wardlife.core.pooled import MOST_MISSING
from wardlife.core.population_error import ParentPeople, PopulationErrors
from wardlife.core.tables import pieces_of
from wardlife.core.windows import count_years
from wardlife.estimation.changes import LowerLimit, UpperLimit, change_margin
from wardlife.estimation.differences import ComparableExpectancies
from wardlife.release.revision.boundaries import BoundaryChanges
from wardlife.release.revision.reasons import Reason
from wardlife.release.revision.row_counts import Members, RowCounts, mortality_of
from wardlife.release.revision.sides import ComparedRelease
from wardlife_kernels.arrays import Bools, Floats, Ints
from wardlife_kernels.selection import normal_quantile

CHANGE_LIMITS = {
    "change_lower": LowerLimit(
        "The lower confidence limit of the change. It and the next are there only between two periods."
    ),
    "change_upper": UpperLimit("Its upper limit. Both are null where the two figures are not comparable."),
}


def change_limits(
    old: ComparedRelease,
    new: ComparedRelease,
    members: tuple[Members, Members],
    boundaries: BoundaryChanges,
    shown: pd.DataFrame,
) -> pd.DataFrame:
    """Return confidence limits for each change between releases for two different years, or the `reason` for none.

    `shown` has a row for each place and sex with a figure in both. Two figures whose ranges of years overlap share
    deaths, so their errors are taken to be correlated in proportion to the years that they share.
    """
    rows = shown[["old_row", "new_row"]].to_numpy(np.int64).T
    sides = list(zip((old, new), members, rows, strict=True))
    starts, ends = (
        shown[[f"old_{end}_year", f"new_{end}_year"]].to_numpy(np.int64) for end in ("first", "last")
    )
    shared_years = count_years(starts.max(axis=1), ends.min(axis=1), old.skipped | new.skipped)
    before, after = map(count_years, starts.T, ends.T, (old.skipped, new.skipped))
    correlation = shared_years / np.sqrt(before * after)
    margin = change_margin(_errors(*sides[0]), _errors(*sides[1]), correlation, new.method.confidence)
    unknown = boundaries.unknown[rows[0]]
    reasons = {
        Reason.OTHER_BOUNDARIES: boundaries.moved[rows[0]],
        **{reason: unknown == reason.label for reason in (Reason.LOOKUP_NOT_KEPT, Reason.NO_LOOKUP)},
        Reason.OTHER_POOL: (shown["old_pooled_with"] != shown["new_pooled_with"]).to_numpy(),
        Reason.SAME_YEARS: (shared_years == before) & (shared_years == after),
        Reason.DOUBTED_COUNTS: _in_doubt(*sides[0]) | _in_doubt(*sides[1]),
        Reason.NO_INTERVAL: np.isnan(margin),
    }
    reason = np.select(list(reasons.values()), [each.label for each in reasons], "")
    margin[reason != ""] = np.nan
    limits = {"change_lower": shown["change"] - margin, "change_upper": shown["change"] + margin}
    return pd.DataFrame(limits).assign(reason=reason)


def _in_doubt(release: ComparedRelease, members: Members, rows: Ints) -> Bools:
    """Return whether each row's counts are doubted, or too many of its people are in areas with missing deaths."""
    headline = release.headline
    flags = from_labels(headline["flags"])
    yearly = headline["person_years"] / release.years_counted
    lost, is_area = np.zeros(len(headline)), (headline["level"] == AREA).to_numpy()
    for sex in headline["sex"].unique():
        of_sex = (headline["sex"] == sex).to_numpy()
        lost[of_sex] = members.sum((yearly * Flag.DEATHS_MISSING.on(flags)).to_numpy()[of_sex & is_area])[
            of_sex
        ]
    return np.asarray(Flag.DOUBTFUL_INPUT.on(flags) | (lost > MOST_MISSING * yearly))[rows]


def _errors(release: ComparedRelease, members: Members, rows: Ints) -> Floats:
    """Return the standard errors of life expectancy at birth for some rows of a release's main table.

    They include the variance of the last, open-ended age band, and any error in the population. A public copy lacks
    the counts to calculate them from, so they are then derived from its published confidence limits.
    """
    if release.detail is None:
        limits = release.headline[["lower", "upper"]].to_numpy()[rows]
        return np.diff(limits)[:, 0] / (2 * normal_quantile(release.method.confidence))
    ages, errors = release.detail.ages, np.empty(len(rows))
    counts, sizes = (
        RowCounts(members, release.detail, ages),
        PopulationError.recorded_in(release.provenance.configuration),
    )
    for part in pieces_of(len(rows), len(ages)):
        mortality = mortality_of(counts.own(rows[part]), counts.national(rows[part]), ages)
        years, parents = (
            release.years_counted.to_numpy()[rows[part]],
            partial(_parent_people, release, members, rows[part]),
        )
        population = PopulationErrors.of(sizes, mortality.person_years, years, parents)
        errors[part] = ComparableExpectancies.of(
            replace(mortality, errors=population), release.method
        ).standard_error
    return errors


def _parent_people(release: ComparedRelease, members: Members, rows: Ints) -> ParentPeople:
    """List the people that some rows of a release's main table have in each parent, in the standard window."""
    assert release.detail is not None
    detail, (row, area) = release.detail, members.pairs(rows)
    sex = detail.sexes.get_indexer(members.sexes.categories)[members.sexes.codes[rows]]
    people = detail.counts[0, detail.codes.get_indexer(members.codes)[area], sex[row], 1].sum(axis=1)
    return ParentPeople(row, release.geography.parents.place_of[area], people)
