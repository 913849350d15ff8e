"""Compare two releases row by row, and explain each difference."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from wardlife.core.columns import KEY, Figure, Label, Verdict
from wardlife.core.errors import InputError
from wardlife.core.flags import Flag, from_labels
from wardlife.core.geography import AREA, Geography, level_sort_keys
from wardlife.core.language import (
    _,
    joined,
)
from wardlife.core.memory import release_freed_memory
from wardlife.core.tables import TEXT, Basis, Table, TableSpec, positions_in
from wardlife.core.text import NOT_RELEASED, SIMULATED
from wardlife.core.windows import Window, count_years
from wardlife.disclosure.rounding import round_columns
from wardlife.disclosure.rules import RoundFigures
from wardlife.estimation.changes import verdicts_of
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.indicators.marking import differ_as_published
from wardlife.release.manifest import DRAFT
from wardlife.release.opening import Release, open_release
from wardlife.release.provenance import Difference, Provenance
from wardlife.release.revision.ages import BY_AGE, AgeSplit
from wardlife.release.revision.attribution import BOUNDARY, PARTS, POOLING, attribute_change
from wardlife.release.revision.boundaries import BoundaryChanges
from wardlife.release.revision.leading_ages import LEADING_AGES, leading_ages
from wardlife.release.revision.marks import REVISION_COUNTS, count_revisions, find_changes, stored_tables
from wardlife.release.revision.moves import MOVE_COUNTS, count_moves, moves_of
from wardlife.release.revision.over_time import CHANGE_LIMITS, change_limits
from wardlife.release.revision.reasons import Reason
from wardlife.release.revision.row_counts import Members
from wardlife.release.revision.sides import VERDICTS, ComparedRelease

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
_COMPARED = [
    "change",
    "unit_changed",
    *(
        f"{side}_{name}"
        for side in ("old", "new")
        for name in ("row", "first_year", "last_year", "pooled_with")
    ),
]
"""The columns that are needed to split a change or to test it."""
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
        "from_population": Figure(
            "The part of the change that is due to the population, with the effect of any new pool or window that "
            "it made necessary. The parts are null where `reason` is given."
        ),
        "from_deaths": Figure("The part that is due to the deaths, likewise."),
        "from_method": Figure(
            "The part that is due to the method, which includes the rules for windows and pools. It is zero unless "
            "a setting or the software changed."
        ),
        BOUNDARY: Figure(
            "The part that is due to a change of boundary, with the effect of any new pool or window that it "
            "made necessary. The column is there only if one moved."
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
        POOLING: Figure(
            "How much of the change came through a new pool or window. It is not a further part: it is already in "
            "the part of whatever made that necessary."
        ),
        **{
            f"{side}_{name}": Verdict(f"`{name}` of `comparisons`, in the {word} release.")
            for name in VERDICTS
            for side, word in (("old", "earlier"), ("new", "later"))
        },
        "successors": Label(
            "For an area that was merged, split or redrawn, the codes that cover its ground in the later release, "
            "joined by `;`. Its own is among them if it remains. Otherwise empty."
        ),
        "predecessors": Label(
            "For each of those, the codes of the earlier release that its ground came from."
        ),
        "reason": Label(
            "Why the change is not split into parts, or is `not_comparable`: "
            f"{', '.join(f'`{each.label}`' for each in Reason)}. Otherwise empty."
        ),
        "reason_text": Label("That reason, as a sentence for the public."),
    },
    disclosure=RoundFigures(),
    basis=Basis.OTHER,
)
COMPARISON_TABLES = (REVISIONS, REVISION_COUNTS, LEADING_AGES, BY_AGE)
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
    """The reason that was recorded for the revision, or for each of the revisions between the two releases."""
    reformed_parents: tuple[str, ...] = ()
    """The codes of the parents in which a pool was formed, changed or dissolved."""
    leading_ages: Table | None = None
    """The public table `revision_ages`. None between two periods, and where the counts by age are not at hand."""
    counts: pd.DataFrame | None = None
    """The rows of `revision_counts`, from which every count of revisions is taken. None between two periods."""
    is_kept: bool = False
    """Whether the later release changed no figure itself, and shows the revision that its predecessor made."""
    revision_numbers: tuple[int | None, int | None] = (None, None)
    """The public revision number of the earlier and the later release, where it is known."""
    geography: Geography | None = None
    """The places of the later release."""

    def with_counts(self, counts: pd.DataFrame) -> Self:
        """Return the comparison with these rows of `revision_counts`, completed with how the main figures moved."""
        moves = count_moves(self.rows["level"], self.moves, self.left_interval)
        levels = counts["level"].where(counts["table"] == HEADLINE.name)
        columns = {name: levels.map(moves[name]).astype("Int64") for name in MOVE_COUNTS}
        return replace(self, counts=counts.assign(**columns))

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

        The full split by age band is confidential, and the others are public.
        """
        counts = None if self.counts is None else REVISION_COUNTS.of(self.counts)
        tables = (self.table, counts, self.leading_ages, self.by_age and self.by_age.table)
        return [table for table in tables if table]

    @cached_property
    def moves(self) -> pd.Series:
        """Each row's `status`, with `revised` divided into `rose`, `fell` and `doubted`."""
        return moves_of(self.rows, self.supports_findings)

    @cached_property
    def left_interval(self) -> pd.Series:
        """Whether a revision took each figure outside its old interval, on counts that are not in doubt."""
        return self.rows["outside_interval"] & self.supports_findings & (not self.periods)

    @cached_property
    def supports_findings(self) -> pd.Series:
        """Whether each row may be the subject of a finding, such as the largest change."""
        return supports_findings(self.rows)

    @property
    def unexplained(self) -> bool:
        """Whether some life expectancies differ between the releases, but the reasons could not be worked out."""
        not_split = self.by_age is None and self.rows["from_method"].isna().all()
        return self.rows["change"].notna().any() and not_split


def supports_findings(rows: pd.DataFrame) -> pd.Series:
    """Return whether each row of `revisions` may be the subject of a finding, such as the largest change.

    It may not if it is `not_comparable`, or the later figure's counts are in doubt. A revision that mends doubted
    counts may.
    """
    doubted = Flag.DOUBTFUL_INPUT.on(from_labels(rows["new_flags"].fillna("")))
    return (rows["status"] != "not_comparable") & ~doubted


def in_order(first: Release, second: Release) -> tuple[Release, Release]:
    """Return two releases with the earlier first: by their years, and then by when they were made."""

    def position(release: Release) -> tuple[object, ...]:
        manifest = release.manifest
        return manifest.year, manifest.created, manifest.release == DRAFT, manifest.release

    if any(each.manifest_sha256 == second.manifest_sha256 for each in _revised_by(first)):
        return second, first
    if any(each.manifest_sha256 == first.manifest_sha256 for each in _revised_by(second)):
        return first, second
    return (second, first) if position(second) < position(first) else (first, second)


def _revised_by(release: Release) -> Iterator[Release]:
    """Yield the release that this one revised, the one before that, and so on, while they are found beside it."""
    with suppress(InputError):
        while revision := release.manifest.revision:
            release = open_release(release.path.resolve().parent / revision.previous)
            if release.manifest_sha256 != revision.previous_manifest_sha256:
                return
            yield release


def _reasons_between(old: Release, new: Release) -> str:
    """Return the reason for each revision from `old` to `new`, the earliest first, and say if some are not at hand."""
    steps, found = [], False
    for release in (new, *_revised_by(new)):
        if (revision := release.manifest.revision) is None:
            return ""  # The two are not of one line of revisions.
        steps.append(release.manifest)
        if found := revision.previous_manifest_sha256 == old.manifest_sha256:
            break
    if found and len(steps) == 1:
        return new.manifest.reason
    # A release that keeps the revision before it repeats that release's reason.
    kept = {each.revision.previous for each in steps if each.revision and each.revision.kept}
    reasons = [
        f"{each.release}: {each.reason}"
        for each in reversed(steps)
        if each.reason and each.release not in kept
    ]
    # Translators: This ends a list of the reasons for several revisions, after a semicolon.
    missing = _("the reasons for any earlier revisions are not at hand")
    return joined(reasons + [missing] * (not found), "; ")


def compare_releases(old: Release, new: Release) -> Comparison:
    """Compare the life expectancies of two releases on disk, of which `old` is the earlier.

    The result includes the reason that was recorded for each revision between them. If `new` is the direct revision of
    `old`, and the changes cannot be split into causes, as with public copies, what `new` published is used.
    """
    comparison = compare(ComparedRelease.published(old), ComparedRelease.published(new))
    if comparison.periods:
        return comparison
    reason = _reasons_between(old, new) if old.manifest_sha256 != new.manifest_sha256 else ""
    counts = count_revisions(find_changes(old, stored_tables(new)))
    comparison = replace(comparison, reason=reason).with_counts(counts)
    revision = new.manifest.revision
    if revision is None or revision.shown.previous_manifest_sha256 != old.manifest_sha256:
        return comparison
    if comparison.unexplained:  # The revision was made with both in full, and publishes what it found.
        return as_recorded_in(new, comparison)
    return replace(
        comparison,
        reformed_parents=_with_changed_pools(comparison.rows, revision.shown.reformed_parents),
    ).with_counts(new.tables.get(REVISION_COUNTS.name, counts))


def _with_changed_pools(rows: pd.DataFrame, parents: list[str]) -> tuple[str, ...]:
    """Return those of `parents` that have a pool that changed. Early versions also listed parents with no pool."""
    changed = rows[rows["old_pooled_with"].fillna("") != rows["new_pooled_with"].fillna("")]
    holding = set(changed["parent_code"])
    return tuple(code for code in parents if code in holding)


def as_recorded_in(release: Release, comparison: Comparison) -> Comparison:
    """Return a comparison with what a revised release published of its own revision, in place of what was computed."""
    assert release.manifest.revision is not None
    revision, tables = release.manifest.revision.shown, release.tables
    published, ages = tables[REVISIONS.name], tables.get(LEADING_AGES.name)
    # A release of an earlier version lacks the later columns.
    computed = comparison.rows.set_index(list(KEY)).reindex(pd.MultiIndex.from_frame(published[list(KEY)]))
    texts = {name: computed[name].fillna("").array for name in ("successors", "predecessors")}
    unsplit = published["from_method"].isna().to_numpy()
    texts |= {name: computed[name].where(unsplit).fillna("").array for name in ("reason", "reason_text")}
    rows = REVISIONS.of_columns_present(computed.reset_index().assign(**texts | dict(published))).frame
    old = f"{release.manifest.year}/{revision.previous}"
    if old != comparison.old:  # The earlier release is not at hand, and is known only by how it differed.
        settings = {each.name: each.old for each in revision.differences if each.kind == "setting"}
        configurations = release.manifest.with_settings(settings).configuration, comparison.configurations[1]
        comparison = replace(comparison, configurations=configurations, revision_numbers=(None, None))
    counts = tables.get(REVISION_COUNTS.name, comparison.counts)
    assert counts is not None
    return replace(
        comparison,
        old=old,
        differences=revision.differences,
        reformed_parents=_with_changed_pools(rows, revision.reformed_parents),
        rows=rows,
        leading_ages=None if ages is None else LEADING_AGES.of(ages.astype({"end_age": "Int64"})),
        by_age=None,
    ).with_counts(counts)


def compare(old: ComparedRelease, new: ComparedRelease) -> Comparison:
    """Compare two releases' life expectancies at birth, for each place and sex.

    If the releases are for the same year, each change is split into its causes, such as revised deaths or population.
    If they are for different years, each change is tested for statistical significance.
    """
    release_freed_memory()
    over_time, protected = old.year != new.year, old.protected or new.protected
    rows = _join_headlines(*(side.headline.assign(life_expectancy=side.figures) for side in (old, new)))
    rows["change"] = rows["new_life_expectancy"] - rows["old_life_expectancy"]
    rows["unit_changed"] = _unit_changed(rows, over_time, old.skipped, new.skipped)
    shown = rows.loc[rows["change"].notna(), [*KEY, *_COMPARED]]
    positions = shown[["old_row", "new_row"]].to_numpy(np.int64).T
    members = Members.of(old), Members.of(new)
    boundaries = BoundaryChanges.between(old, new, members[0])
    found = (change_limits if over_time else attribute_change)(old, new, members, boundaries, shown)
    rows = rows.assign(**dict.fromkeys((*PARTS, POOLING), np.nan)).assign(**found)
    rows = _with_context(_with_verdicts(rows, over_time), old, new, boundaries.successions)
    by_age = leading = None
    if old.detail and new.detail and old.detail.ages_shared_with(new.detail):
        by_age = AgeSplit.of(old.detail, new.detail, positions[0], positions[1], shown[list(KEY)])
    if by_age and not over_time:
        listed = (rows["status"][shown.index] == "revised").to_numpy()
        if protected:
            listed = listed & ~(
                shown["unit_changed"].to_numpy()
                | (boundaries.moved | (boundaries.unknown != ""))[positions[0]]
            )
        leading = leading_ages((old, new), members, by_age, positions, np.flatnonzero(listed))
    rows = REVISIONS.of_columns_present(rows).frame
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
        leading_ages=leading,
        revision_numbers=(old.revision_number, new.revision_number),
        geography=new.geography,
    )


def _as_published(rows: pd.DataFrame) -> pd.DataFrame:
    """Round a table of revisions for publication, making each change the difference of the rounded figures.

    An exact change would reveal digits that the rounding is meant to hide. Each change is also split by cause, and
    the largest of those parts is adjusted so that they still sum to it.
    """
    parts = [name for name in (*PARTS, BOUNDARY) if name in rows]
    largest, rows = rows[parts].abs().fillna(0).to_numpy().argmax(axis=1), round_columns(REVISIONS, rows)
    rows["change"] = rows["new_life_expectancy"] - rows["old_life_expectancy"]
    rows["outside_interval"] = _outside_old_interval(rows)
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


def _unit_changed(
    rows: pd.DataFrame, over_time: bool, old_skipped: frozenset[int], new_skipped: frozenset[int]
) -> pd.Series:
    """Return whether each row's pooled areas or years differ. Between two periods, it is the number of years."""

    def years(side: str, skipped: frozenset[int]) -> pd.Series:
        return count_years(rows[f"{side}_first_year"], rows[f"{side}_last_year"], skipped)

    other_years = years("old", old_skipped) != years("new", new_skipped)
    if not over_time:
        other_years |= rows["old_first_year"] != rows["new_first_year"]
        other_years |= years("new", old_skipped | new_skipped) != years("new", new_skipped)
    other_unit = other_years.fillna(False) | (rows["old_pooled_with"] != rows["new_pooled_with"])
    return (rows["old_row"].notna() & rows["new_row"].notna() & other_unit).astype(bool)


def _with_context(
    rows: pd.DataFrame, old: ComparedRelease, new: ComparedRelease, successions: pd.DataFrame
) -> pd.DataFrame:
    """Add each release's verdicts, the areas' successors and predecessors, and the sentence for each reason."""
    columns: dict[str, Any] = {}
    for side, verdicts in (("old", old.verdicts), ("new", new.verdicts)):
        verdicts = pd.DataFrame(columns=[*KEY, *VERDICTS]) if verdicts is None else verdicts
        position = positions_in(verdicts[list(KEY)], rows)
        columns |= {
            f"{side}_{name}": verdicts[name].astype(TEXT).array.take(position, allow_fill=True)
            for name in VERDICTS
        }
    areas = rows["area_code"].where(rows["level"] == AREA)
    for name, own, other in (
        ("successors", "old_code", "new_code"),
        ("predecessors", "new_code", "old_code"),
    ):
        joined = successions.groupby(own)[other].agg(";".join)
        columns[name] = areas.map(joined[joined != joined.index]).astype(TEXT).fillna("").array
    reason = rows["reason"].astype(TEXT).fillna("")
    sentences = {"": ""} | {each.label: each.description for each in Reason}
    return rows.assign(**columns, reason=reason, reason_text=reason.map(sentences).astype(TEXT))


def _with_verdicts(rows: pd.DataFrame, over_time: bool) -> pd.DataFrame:
    """Add columns that classify how each life expectancy changed between two releases.

    They give a status, such as `revised` or `newly_withheld`, and say whether the flags differ, and whether the new
    figure is outside the old confidence interval. `over_time` means that the releases are for different years.
    """
    old, new = rows["old_life_expectancy"].to_numpy(), rows["new_life_expectancy"].to_numpy()
    statuses = {
        "added": rows["old_row"].isna(),
        "removed": rows["new_row"].isna(),
        "withheld": np.isnan(old) & np.isnan(new),
        "newly_shown": np.isnan(old),
        "newly_withheld": np.isnan(new),
    }
    otherwise = np.where(differ_as_published(old, new), "revised", "unchanged")
    if over_time:
        otherwise = verdicts_of(*(rows[name].to_numpy() for name in CHANGE_LIMITS))
        statuses["not_comparable"] = pd.isna(otherwise)
    in_both = ~(statuses["added"] | statuses["removed"])
    return rows.assign(
        status=np.select(list(statuses.values()), list(statuses), otherwise).astype(str),
        outside_interval=_outside_old_interval(rows),
        flags_changed=in_both & (lasting_flags(rows["old_flags"]) != lasting_flags(rows["new_flags"])),
    )


def _outside_old_interval(rows: pd.DataFrame) -> pd.Series:
    figure = rows["new_life_expectancy"]
    return (figure < rows["old_lower"]) | (figure > rows["old_upper"])


def with_revised_figure(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `revisions` whose figure differs at one decimal place, or is shown in only one release."""
    return rows[rows["status"].isin(["revised", "newly_shown", "newly_withheld"])]


def lasting_flags(flags: pd.Series) -> pd.Series:
    """Remove the flag `revised` from a column of semicolon-separated flags, so that two releases can be compared.

    That flag says only that a figure has changed since an earlier release, and nothing about the figure itself.
    """
    return flags.str.replace(rf"(^|;){Flag.REVISED.label}\b", "", regex=True).str.lstrip(";")
