"""Set a new release's tables against what the public last had: mark the revised rows, and explain the changes.

A release that changes no figure, flag or verdict, such as one that corrects a date, keeps the revision before it. It
is measured against the same release as its predecessor was, so that the marks and their explanation stay in public.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from wardlife.core.tables import Table
from wardlife.indicators.life_expectancy import HEADLINE
from wardlife.release.manifest import Revision
from wardlife.release.opening import Release, open_revised_release
from wardlife.release.results import Results
from wardlife.release.revision.comparison import Comparison, compare
from wardlife.release.revision.marks import REVISION_COUNTS, TableChanges, count_revisions, find_changes
from wardlife.release.revision.sides import ComparedRelease
from wardlife.release.snapshot import Snapshot

Protect = Callable[[Iterable[Table]], Iterable[Table]]
"""A function that applies the run's disclosure control, if any, to some tables."""
Changes = list[tuple[Table, TableChanges]]


@dataclass(frozen=True)
class Reviser:
    """The step of a run that turns its results into a revision of the previous release."""

    previous: Release
    snapshot: Snapshot
    name: str
    """The name of the new release, such as `r002`."""
    reason: str
    units_kept: bool

    def __call__(self, results: Results, protect: Protect) -> Results:
        """Return protected results with their revised rows marked, and with the tables that explain the changes."""
        previous, new = self.previous, self._as_compared(results)
        changes = list(find_changes(previous, results.tables.values()))
        if previous.manifest.revision is None or self._changes_something(changes, results):
            comparison = replace(self._compare(previous, new), reformed_parents=results.reformed_parents)
            revision, reason = self._record(previous, comparison), self.reason
        else:
            kept = previous.manifest.revision.shown
            changes, comparison = self._measure_as_before(kept, results, new)
            revision = Revision(
                previous=previous.manifest.release,
                previous_manifest_sha256=previous.manifest_sha256,
                differences=new.provenance.differences_from(previous.manifest),
                units_kept=self.units_kept,
                reformed_parents=[],
                kept=kept.model_copy(update={"differences": comparison.differences}),
            )
            reason = _joined(previous.manifest.reason, self.reason)
        comparison = replace(comparison, reason=reason)
        results = results.with_tables(change.mark(table) for table, change in changes)
        results = results.with_tables(protect([*comparison.tables, count_revisions(changes)]))
        return replace(results, comparison=comparison, revision=revision, reason=reason)

    def _changes_something(self, changes: Changes, results: Results) -> bool:
        """Return whether a figure, flag or verdict that the public had is different or gone, or a place is new."""
        counts = count_revisions(changes).frame
        new_places = counts.loc[counts["table"] == HEADLINE.name, "added"]
        return bool(counts[["marked", "flags_changed", "removed"]].any(axis=None) or new_places.any())


def repeat_marks(release: Release, results: Results, protect: Protect) -> Results:
    """Return recomputed results with the rows marked as revised that `release` itself has marked."""
    changes = find_changes(release, results.tables.values(), repeat_marks=True)
    return results.with_tables(change.mark(table) for table, change in changes)
