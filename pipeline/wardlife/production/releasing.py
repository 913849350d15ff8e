"""From a configuration to a release: the one that stands if nothing that it used has changed, otherwise the next."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from wardlife.config import Config
from wardlife.core.counts import Inputs
from wardlife.core.disk import check_file_locks
from wardlife.core.doubts import DataWarning
from wardlife.core.errors import InputError, Problem
from wardlife.core.runner import Runner
from wardlife.core.text import NOT_RELEASED
from wardlife.indicators.results import Results
from wardlife.production.revising import refuse_unless_related, rework, set_against, years_kept
from wardlife.production.stages import Unprotected, form, read, work_out
from wardlife.publish.files import write_files
from wardlife.publish.revision_files import write_for_people
from wardlife.release.copies import prepare_draft_folder, write_draft
from wardlife.release.manifest import DRAFT, Revision
from wardlife.release.opening import Release, damaged_files, open_release
from wardlife.release.provenance import Provenance, Snapshot
from wardlife.release.revision.comparison import Comparison
from wardlife.release.store import Store, refuse_unless_usable
from wardlife.release.stored_warnings import stored_warnings
from wardlife.release.writing import seal


@dataclass(frozen=True)
class Request:
    """What a run is asked for."""

    config: Config
    year: int
    root: Path
    reason: str = ""
    draft: Path | None = None
    """Where to put what the next release would be, in place of making it."""


@dataclass(frozen=True)
class NewRelease:
    """One that is worked out and not yet written."""

    results: Results
    provenance: Provenance
    revision: Revision | None = None
    comparison: Comparison | None = None


@dataclass(frozen=True)
class Begun:
    """The figures of one. Its inputs are let go before the release before it is read, as each is large."""

    snapshot: Snapshot
    new: Unprotected
    previous: Release | None

    def finish(self, runner: Runner) -> NewRelease:
        if self.previous is None:
            return NewRelease(self.new.protected(runner), self.snapshot.provenance)
        revised = set_against(self.previous, self.new, self.snapshot, runner)
        return NewRelease(revised.results, self.snapshot.provenance, revised.revision, revised.comparison)


@dataclass(frozen=True)
class Outcome:
    release: Release
    added: NewRelease | None
    """None if nothing had changed, and the release is the one that already stood."""

    @property
    def warnings(self) -> tuple[DataWarning, ...]:
        return self.added.results.warnings if self.added else stored_warnings(self.release.path)


def standing(request: Request) -> Outcome | None:
    """The year's latest release, if it was made from the very same files. None where there may be work to do."""
    latest = None if request.draft else Store(request.root / str(request.year)).latest()
    if latest is None:
        return None
    previous = _open_latest(latest, request.year)
    if Snapshot.take(request.config).provenance.differences_from(previous.manifest):
        return None
    return None if damaged_files(previous) else Outcome(previous, None)


def produce(request: Request, runner: Runner) -> Outcome:
    store = Store(request.root / str(request.year))
    refuse_unless_usable(store.folder)
    if request.draft:
        prepare_draft_folder(request.draft)
    else:
        check_file_locks(store.folder)
    snapshot = runner.stage("identify the input", partial(Snapshot.take, request.config), retry=True)
    store.clear_up()
    # No lock is held during the work, so that bad input leaves no trace. A run that is overtaken starts again
    # from the release that overtook it.
    while True:
        latest = store.latest()
        previous = _open_latest(latest, request.year) if latest else None
        folder = request.draft or store.after(latest)
        begun = _unless_it_stands(
            request, snapshot, previous, DRAFT if request.draft else folder.name, runner
        )
        if begun is None:
            assert previous is not None
            runner.stage("check the release that stands", partial(_refuse_if_damaged, previous), retry=True)
            return Outcome(previous, None)
        added = begun.finish(runner)
        snapshot.refuse_if_changed()
        add = partial(write_draft, folder) if request.draft else partial(store.add_after, latest)
        if (
            runner.stage("write the release", partial(add, partial(_write, added)), retry=True)
            or request.draft
        ):
            return Outcome(open_release(folder), added)


def _unless_it_stands(
    request: Request, snapshot: Snapshot, previous: Release | None, name: str, runner: Runner
) -> Begun | None:
    """Files that are the same need not be read to know. A draft is made whatever stands."""

    def stands(snapshot: Snapshot) -> bool:
        return bool(
            previous and not request.draft and not snapshot.provenance.differences_from(previous.manifest)
        )

    if stands(snapshot):
        return None
    inputs = read(request.config, request.year, runner, years_kept(previous, snapshot) if previous else None)
    snapshot = snapshot.having_read(inputs)
    if stands(snapshot):
        return None
    if previous:
        refuse_unless_related(previous, inputs, request.config)
    inputs = replace(inputs, notes=(NOT_RELEASED,) * bool(request.draft) + inputs.notes)
    return begin(snapshot, request.year, inputs, previous, runner, name=name, reason=request.reason)


def begin(
    snapshot: Snapshot,
    year: int,
    inputs: Inputs,
    previous: Release | None,
    runner: Runner,
    *,
    name: str,
    reason: str,
) -> Begun:
    config = snapshot.config
    new = (
        rework(snapshot, inputs, previous, runner)
        if previous
        else work_out(config, year, form(inputs, config, runner), runner)
    )
    named = replace(new.results, release=name, reason=reason, made=datetime.now(UTC).date())
    return Begun(snapshot, replace(new, results=named), previous)


def _write(added: NewRelease, folder: Path) -> None:
    write_files(added.results, folder)
    if added.comparison:
        write_for_people(added.comparison, folder, added.results.config.publish.formats, added.results.made)
    seal(folder, added.results, added.provenance, added.revision)


def _open_latest(folder: Path, year: int) -> Release:
    release = open_release(folder)
    if release.name != f"{year}/{folder.name}":
        raise InputError(
            Problem(str(folder), f"holds release {release.name}. Move it back to its own folder")
        )
    return release


def _refuse_if_damaged(release: Release) -> None:
    if damage := damaged_files(release):
        message = (
            "stands for these inputs, but is damaged. Restore it from a copy, or move it away and run again"
        )
        raise InputError(Problem(str(release.path), message), *damage)
