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
from wardlife.release.provenance import Difference
from wardlife.release.results import Results
from wardlife.release.revision.comparison import Comparison, as_recorded_in, compare
from wardlife.release.revision.marks import Changes, count_revisions, find_changes
from wardlife.release.revision.sides import ComparedRelease
from wardlife.release.snapshot import Snapshot

Protect = Callable[[Iterable[Table]], Iterable[Table]]
"""A function that applies the run's disclosure control, if it has any, to further tables."""


@dataclass(frozen=True)
class Reviser:
    """The step of a run that makes its results a revision of the previous release."""

    previous: Release
    snapshot: Snapshot
    name: str
    """The name of the new release, such as `r002`."""
    reason: str
    units_kept: bool

    def __call__(self, results: Results, protect: Protect) -> Results:
        """Return results, already protected, with their revised rows marked and the tables that explain the changes."""
        previous, manifest = self.previous, self.previous.manifest
        changes, kept = find_changes(previous, results.tables.values()), None
        if manifest.revision and not _changes_what_is_public(changes):
            changes, comparison = self._measure_as_before(results, manifest.revision.shown)
            comparison = replace(comparison, reason=_joined(manifest.reason, self.reason), is_kept=True)
            kept = manifest.revision.shown.model_copy(update={"differences": comparison.differences})
            differences = self.snapshot.provenance_of(results).differences_from(manifest)
        else:
            comparison = self._compare(previous, results, changes)
            comparison = replace(comparison, reason=self.reason, reformed_parents=results.reformed_parents)
            differences = comparison.differences
        revision = Revision(
            previous=manifest.release,
            previous_manifest_sha256=previous.manifest_sha256,
            differences=differences,
            units_kept=self.units_kept,
            reformed_parents=list(results.reformed_parents),
            kept=kept,
        )
        results = _marked(results, changes).with_tables(protect(comparison.tables))
        return replace(results, comparison=comparison, revision=revision)

    def _measure_as_before(self, results: Results, kept: Revision) -> tuple[Changes, Comparison]:
        """Measure results against the release that their predecessor revised.

        If that release is gone or damaged, what the predecessor published of the revision is repeated.
        """
        if earlier := open_revised_release(self.previous, kept):
            changes = find_changes(earlier, results.tables.values())
            comparison = self._compare(earlier, results, changes)
            return changes, replace(comparison, reformed_parents=tuple(kept.reformed_parents))
        changes = find_changes(self.previous, results.tables.values(), repeat_marks=True)
        own = self._compare(self.previous, results, changes)
        differences = _with_later_presentation(kept.differences, own.differences)
        return changes, replace(as_recorded_in(self.previous, own), differences=differences)

    def _compare(self, earlier: Release, results: Results, changes: Changes) -> Comparison:
        provenance = self.snapshot.provenance_of(results)
        new = ComparedRelease.computed(results.year, self.name, provenance, _marked(results, changes).tables)
        return compare(ComparedRelease.published(earlier), new).with_counts(count_revisions(changes))


def repeat_marks(release: Release, results: Results, protect: Protect) -> Results:
    """Return recomputed results with those rows marked as revised that `release` itself has marked."""
    return _marked(results, find_changes(release, results.tables.values(), repeat_marks=True))


def _marked(results: Results, changes: Changes) -> Results:
    marked = results.with_tables(each.mark(results.tables[name]) for name, each in changes.items())
    return replace(marked, new_verdicts={name: each.has_new_verdict for name, each in changes.items()})


def _changes_what_is_public(changes: Changes) -> bool:
    """Return whether a figure, flag or verdict that the public had is different or gone, or a place or sex is new."""
    counts = count_revisions(changes)
    is_new = counts.loc[counts["table"] == HEADLINE.name, "added"].any()
    return bool(is_new or counts[["marked", "flags_changed", "removed"]].any(axis=None))


def _with_later_presentation(earlier: list[Difference], later: list[Difference]) -> list[Difference]:
    """Bring the differences of a kept revision up to date with the changes of presentation that came after it."""
    by_name = {each.name: each for each in earlier}
    for each in filter(lambda each: each.is_presentation, later):
        old = by_name.pop(each.name, each).old
        if old != each.new:
            by_name[each.name] = each.model_copy(update={"old": old})
    return list(by_name.values())


def _joined(earlier: str, own: str) -> str:
    """Join the reason for a revision that is kept and the new release's own reason, unless that only repeats it."""
    return earlier if own in earlier else f"{earlier.removesuffix('.')}. {own}" if earlier else own
