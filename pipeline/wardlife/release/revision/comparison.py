"""Compare two releases row by row, and explain each difference."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from wardlife.core.columns import KEY, Figure, Label, Verdict
from wardlife.core.flags import Flag
from wardlife.core.geography import level_sort_keys
from wardlife.core.memory import release_freed_memory
from wardlife.core.tables import Basis, Table, TableSpec
from wardlife.core.text import NOT_RELEASED, SIMULATED
from wardlife.core.windows import Window, count_years
from wardlife.disclosure.rounding import round_columns
from wardlife.disclosure.rules import RoundFigures
from wardlife.indicators.marking import differ_as_published
from wardlife.release.manifest import DRAFT
from wardlife.release.opening import Release
from wardlife.release.provenance import Difference, Provenance
from wardlife.release.revision.ages import BY_AGE, AgeSplit
from wardlife.release.revision.attribution import BOUNDARY, PARTS, attribute_change
from wardlife.release.revision.marks import REVISION_COUNTS, count_revisions, find_changes, stored_tables
from wardlife.release.revision.over_time import CHANGE_LIMITS, change_limits
from wardlife.release.revision.sides import ComparedRelease

_FROM_EACH = {
    "life_expectancy": (Figure, "Life expectancy at birth"),
    "lower": (Figure, "Its lower confidence limit"),
    "upper": (Figure, "Its upper confidence limit"),
    "unit_code": (Label, "The unit"),
    "pooled_with": (Label, "The other areas of the unit"),
    "first_year": (Label, "The first year of the window"),
    "last_year": (Label, "The last year of the window"),
    "flags": (Label, "The flags"),
}
"""The columns of the headline table that are given for both releases, with their kinds and meanings."""
REVISIONS = TableSpec(
    "revisions",
    "Each row's change from the earlier release, and what it is due to. The parts sum to the change.",
    key=KEY,
    columns={
        "area_name": Label("Its name."),
        "parent_code": Label("The code of its parent."),
        "status": Verdict(
            "`revised` (differs at one decimal place), `unchanged`, `newly_shown`, `newly_withheld`, "
            "`withheld` (in both), `added` or `removed`. Between two periods the first two are `rose`, `fell`, "
            "`similar` or `not_comparable`, and the parts are null."
        ),
        "change": Figure("The new figure less the old, in years. Null unless both releases show one."),
        "outside_interval": Verdict("Whether the new figure is outside the old confidence interval."),
        "from_population": Figure("The part of the change that is due to the population."),
        "from_deaths": Figure("The part that is due to the deaths."),
        "from_method": Figure("The part that is due to the method, the window or the pooling."),
        BOUNDARY: Figure(
            "The part that is due to a change of boundary. The column is there only if one moved."
        ),
        "unit_changed": Label(
            "Whether the areas pooled or the years used differ. Between two periods, the number of years."
        ),
        "flags_changed": Label("Whether the flags differ, apart from `revised`."),
        **{
            f"{side}_{name}": kind(f"{meaning}, in the {word} release.")
            for name, (kind, meaning) in _FROM_EACH.items()
            for side, word in (("old", "earlier"), ("new", "later"))
        },
        **CHANGE_LIMITS,
    },
    disclosure=RoundFigures(),
    basis=Basis.OTHER,
)
COMPARISON_TABLES = (REVISIONS, REVISION_COUNTS, BY_AGE)
"""The tables that set one release against another."""


@dataclass(frozen=True)
class Comparison:
    """How the figures of a later release differ from those of an earlier one."""

    old: str
    """The earlier release's name, such as `2001/r001`."""
    new: str
    differences: list[Difference]
    rows: pd.DataFrame
    """One row for each place and sex in either release, with the columns that `REVISIONS` declares."""
    by_age: AgeSplit | None
    """The changes split by age, or None unless both releases have their `internal/` folder and share age bands."""
    periods: tuple[Window, Window] | None = None
    """The two standard windows, if the releases are for different years. The differences are then changes over time."""
    protected: bool = False
    """Whether either release protects small counts, in which case the comparison's figures are rounded."""
    banners: tuple[str, ...] = ()
    """Warnings for the top of each page, such as that a release is a draft or its data is simulated."""
    configurations: tuple[Mapping[str, Any], Mapping[str, Any]] = ({}, {})
    """The settings of the earlier and the later release, as their manifests hold them."""
    reason: str = ""
    reformed_parents: tuple[str, ...] = ()
    counts: pd.DataFrame | None = None
    """The rows of `revision_counts`, from which every count of revisions is taken. None between two periods."""
    is_kept: bool = False
    """Whether the later release changed no figure itself, and shows the revision that its predecessor made."""

    def skipped(self, side: str) -> tuple[int, ...]:
        """Return the years that the `old` or the `new` release leaves out."""
        return tuple(self.configurations[side == "new"].get("period", {}).get("skip_years", ()))

    @property
    def table(self) -> Table:
        """The comparison of two releases as the public table `revisions`, with a row for each place and sex."""
        return REVISIONS.of_columns_present(self.rows)

    @property
    def tables(self) -> list[Table]:
        """The output tables that compare two releases: the changes in life expectancy, and any split of them by age.

        The first table is public. The split by age band is confidential.
        """
        counts = None if self.counts is None else REVISION_COUNTS.of(self.counts)
        return [table for table in (self.table, counts, self.by_age and self.by_age.table) if table]

    @property
    def unexplained(self) -> bool:
        """Whether some life expectancies differ between the releases, but the reasons could not be worked out."""
        not_split = self.by_age is None and self.rows["from_method"].isna().all()
        return self.rows["change"].notna().any() and not_split


def compare_releases(old: Release, new: Release) -> Comparison:
    """Compare the life expectancies of two releases on disk.

    If `new` is the direct revision of `old`, the result includes the reason that was recorded for it. If the changes
    cannot be split into causes, as with public copies, the `revisions` table that `new` published is then used.
    """
    comparison = compare(ComparedRelease.published(old), ComparedRelease.published(new))
    if not comparison.periods:
        comparison = replace(comparison, counts=count_revisions(find_changes(old, stored_tables(new))))
    revision = new.manifest.revision and new.manifest.revision.shown
    if revision is None or revision.previous_manifest_sha256 != old.manifest_sha256:
        return comparison
    if comparison.unexplained:  # The revision was made with both in full, and publishes what it found.
        comparison = replace(comparison, rows=new.tables[REVISIONS.name])
    return replace(comparison, reason=new.manifest.reason, reformed_parents=tuple(revision.reformed_parents))


def as_recorded_in(release: Release, comparison: Comparison) -> Comparison:
    """Return a comparison with what a revised release published of its own revision, in place of what was computed."""
    assert release.manifest.revision is not None
    revision, tables = release.manifest.revision.shown, release.tables
    return replace(
        comparison,
        old=f"{release.manifest.year}/{revision.previous}",
        differences=revision.differences,
        reformed_parents=tuple(revision.reformed_parents),
        rows=tables[REVISIONS.name],
        counts=tables.get(REVISION_COUNTS.name, comparison.counts),
        by_age=None,
    )


def compare(old: ComparedRelease, new: ComparedRelease) -> Comparison:
    """Compare two releases' life expectancies at birth, for each place and sex.

    If the releases are for the same year, each change is split into its causes, such as revised deaths or population.
    If they are for different years, each change is tested for statistical significance.
    """
    release_freed_memory()
    over_time, protected = old.year != new.year, old.protected or new.protected
    rows = _join_headlines(*(side.headline.assign(life_expectancy=side.figures) for side in (old, new)))
    rows["change"] = rows["new_life_expectancy"] - rows["old_life_expectancy"]
    shown = rows[rows["change"].notna()]
    old_rows, new_rows = (shown[f"{side}_row"].to_numpy(dtype=np.int64) for side in ("old", "new"))
    if over_time:
        rows = rows.assign(**dict.fromkeys(PARTS, np.nan)).join(change_limits(shown, old, new))
    else:
        parts = attribute_change(old, new, old_rows, shown["change"].to_numpy())
        rows = rows.join(pd.DataFrame(parts, shown.index))
    by_age = None
    if old.detail and new.detail and old.detail.ages_shared_with(new.detail):
        by_age = AgeSplit.of(old.detail, new.detail, old_rows, new_rows, shown[list(KEY)])
    rows = REVISIONS.of_columns_present(_with_verdicts(rows, over_time, (old.skipped, new.skipped))).frame
    # Two periods take other rows of the same files, so the files are compared and not what was used.
    provenances = (
        side.provenance.model_copy(update={"used": None} if over_time else {}) for side in (new, old)
    )
    simulated = any(side.provenance.settings.get("input.simulated") for side in (old, new))
    return Comparison(
        old.name,
        new.name,
        Provenance.differences_from(*provenances),
        _as_published(rows) if protected else rows,
        by_age,
        (old.period, new.period) if over_time else None,
        protected,
        (NOT_RELEASED,) * (DRAFT in (old.release, new.release)) + (SIMULATED,) * simulated,
        (old.provenance.configuration, new.provenance.configuration),
    )


def _as_published(rows: pd.DataFrame) -> pd.DataFrame:
    """Round a table of revisions for publication, making each change the difference of the rounded figures.

    An exact change would reveal digits that the rounding is meant to hide. Each change is also split by cause, and
    the largest of those parts is adjusted so that they still sum to it.
    """
    parts = [name for name in (*PARTS, BOUNDARY) if name in rows]
    largest, rows = rows[parts].abs().fillna(0).to_numpy().argmax(axis=1), round_columns(REVISIONS, rows)
    rows["change"] = rows["new_life_expectancy"] - rows["old_life_expectancy"]
    gap = rows["change"] - rows[parts].sum(axis=1)
    adjusted = {name: rows[name] + gap * (largest == place) for place, name in enumerate(parts)}
    return round_columns(REVISIONS, rows.assign(**adjusted))


def _join_headlines(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """Join two releases' main tables of life expectancy on place and sex, keeping every row of either.

    Each release's columns get the prefix `old_` or `new_`. The rows are sorted by geographical level and then by
    code.
    """
    before, after = (
        frame.assign(row=np.arange(len(frame)))
        .set_index(list(KEY))[["row", "area_name", "parent_code", *_FROM_EACH]]
        .astype({"first_year": "Int64", "last_year": "Int64"})
        .add_prefix(f"{side}_")
        .reset_index()
        for side, frame in (("old", old), ("new", new))
    )
    rows = after.merge(before, on=list(KEY), how="outer")
    for name in ("area_name", "parent_code"):
        rows[name] = rows[f"new_{name}"].fillna(rows[f"old_{name}"])
    rows["depth"] = level_sort_keys(rows["level"])
    return rows.sort_values(["depth", "area_code", "new_row", "old_row"], ignore_index=True)


def _with_verdicts(rows: pd.DataFrame, over_time: bool, skipped: tuple[frozenset[int], ...]) -> pd.DataFrame:
    """Add columns that classify how each life expectancy changed between two releases.

    They give a status, such as `revised` or `newly_withheld`, and say whether the pooled areas or the years differ,
    whether the flags differ, and whether the new figure is outside the old confidence interval. `over_time` means
    that the releases are for different years. `skipped` holds the years that each release leaves out.
    """
    old, new = rows["old_life_expectancy"].to_numpy(), rows["new_life_expectancy"].to_numpy()
    statuses = {
        "added": rows["old_row"].isna(),
        "removed": rows["new_row"].isna(),
        "withheld": np.isnan(old) & np.isnan(new),
        "newly_shown": np.isnan(old),
        "newly_withheld": np.isnan(new),
    }
    if over_time:
        lower, upper = (rows[name] for name in CHANGE_LIMITS)
        statuses |= {
            "rose": lower > 0,
            "fell": upper < 0,
            "similar": lower.notna(),
            "not_comparable": lower.isna(),
        }
    statuses["revised"] = differ_as_published(old, new)
    in_both = ~(statuses["added"] | statuses["removed"])
    old_years, new_years = (
        count_years(rows[f"{side}_first_year"], rows[f"{side}_last_year"], years)
        for side, years in zip(("old", "new"), skipped, strict=True)
    )
    other_unit = (old_years != new_years).fillna(False) | (rows["old_pooled_with"] != rows["new_pooled_with"])
    if not over_time:
        other_unit |= (rows["old_first_year"] != rows["new_first_year"]).fillna(False)
        in_common = count_years(rows["new_first_year"], rows["new_last_year"], skipped[0] | skipped[1])
        other_unit |= (in_common != new_years).fillna(False)
    return rows.assign(
        status=np.select(list(statuses.values()), list(statuses), "unchanged"),
        outside_interval=(new < rows["old_lower"]) | (new > rows["old_upper"]),
        unit_changed=(in_both & other_unit).astype(bool),
        flags_changed=in_both & (lasting_flags(rows["old_flags"]) != lasting_flags(rows["new_flags"])),
    )


def with_revised_figure(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `revisions` whose figure differs at one decimal place, or is shown in only one release."""
    return rows[rows["status"].isin(["revised", "newly_shown", "newly_withheld"])]


def lasting_flags(flags: pd.Series) -> pd.Series:
    """Remove the flag `revised` from a column of semicolon-separated flags, so that two releases can be compared.

    That flag says only that a figure has changed since an earlier release, and nothing about the figure itself.
    """
    return flags.str.replace(rf"(^|;){Flag.REVISED.label}\b", "", regex=True).str.lstrip(";")
