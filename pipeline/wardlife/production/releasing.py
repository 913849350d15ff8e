"""Turn a request into a release: keep the latest one if nothing that it used has changed, or else write the next."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from wardlife.config import Config
from wardlife.core.counts import Inputs
from wardlife.core.disk import check_file_locks
from wardlife.core.doubts import DataWarning
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.runner import Runner
from wardlife.core.text import NOT_RELEASED
from wardlife.production.compute import compute, read
from wardlife.production.previous import PreviousRelease, keeps_units, refuse_unless_related, years_used
from wardlife.publish.files import write_files
from wardlife.publish.revision_files import write_revision_page
from wardlife.release.copies import prepare_draft_folder, write_draft
from wardlife.release.manifest import DRAFT, Revision
from wardlife.release.opening import Release, damaged_files, open_release
from wardlife.release.results import Results
from wardlife.release.snapshot import Snapshot
from wardlife.release.store import ReleaseStore, refuse_unusable_folder
from wardlife.release.stored_warnings import stored_warnings
from wardlife.release.writing import write_manifest


@dataclass(frozen=True)
class Request:
    """A user's request for a release or a draft: its configuration, its year and where to write it."""

    config: Config
    year: int
    root: Path
    """The output folder. Releases go in `root/year/r001`, `r002` and so on."""
    reason: str = ""
    draft: Path | None = None
    """A folder in which to write what the next release would be, without making that release."""


@dataclass(frozen=True)
class Outcome:
    """The result of asking for a release: either a newly written one, or the existing one if nothing had changed."""

    release: Release
    added: Results | None
    """The results that were written, or None if nothing had changed and no release was added."""

    @property
    def warnings(self) -> tuple[DataWarning, ...]:
        """The release's data-quality warnings, from this run or as the release stored them."""
        return self.added.warnings if self.added else stored_warnings(self.release.path)


def produce(request: Request, runner: Runner) -> Outcome:
    """Make the year's next release or a draft, unless a new release would equal the latest one."""
    store = ReleaseStore(request.root / str(request.year))
    refuse_unusable_folder(store.folder)
    if request.draft:
        prepare_draft_folder(request.draft)
    else:
        check_file_locks(store.folder)
    snapshot = runner.stage("identify the input", partial(Snapshot.take, request.config), retry=True)
    store.remove_leftovers()
    # No lock is held during the work, so that bad input leaves no trace. A run that another one overtakes starts
    # again from the release that overtook it.
    while True:
        latest = store.latest()
        previous = (
            runner.stage("open the latest release", partial(_open, latest, request.year), retry=True)
            if latest
            else None
        )
        folder = request.draft or store.next_release_path(latest)
        results = compute_if_changed(
            request, snapshot, previous, DRAFT if request.draft else folder.name, runner
        )
        snapshot.refuse_if_changed()
        if results is None:
            assert previous is not None
            runner.stage("check the release that stands", partial(_refuse_if_damaged, previous), retry=True)
            return Outcome(previous, None)
        write = partial(_write, results, snapshot, previous)
        if request.draft:
            runner.stage("write the release", partial(write_draft, folder, write), retry=True)
        elif not runner.stage(
            "write the release", partial(store.add_release_after, latest, write), retry=True
        ):
            continue
        return Outcome(open_release(folder), results)


def compute_if_changed(
    request: Request, snapshot: Snapshot, previous: Release | None, name: str, runner: Runner
) -> Results | None:
    """Compute the tables of the release called `name`, unless they would be the same as those of `previous`.

    Returns None if they would be the same. A draft is always computed.
    """
    may_stand = None if request.draft else previous
    if may_stand and snapshot.is_same_request_as(may_stand.manifest):
        return None
    revised = None
    if previous:
        reading = partial(PreviousRelease.of, previous, snapshot, name, request.reason)
        revised = runner.stage("read the previous release", reading, retry=True)
    results = compute(_read(request, snapshot, previous, runner), request.config, revised, runner)
    if may_stand and snapshot.provenance_of(results).gives_same_release_as(may_stand.manifest):
        return None
    return replace(results, release=name, reason=request.reason, made=datetime.now(UTC).date())


def standing(request: Request) -> Outcome | None:
    """Return the year's latest release if it was made from the very same files and settings, and otherwise None.

    This needs no calculation, so a command can ask before it starts a Prefect server.
    """
    latest = None if request.draft else ReleaseStore(request.root / str(request.year)).latest()
    if latest is None:
        return None
    previous = _open(latest, request.year)
    if not Snapshot.take(request.config).is_same_request_as(previous.manifest) or damaged_files(previous):
        return None
    return Outcome(previous, None)


def _read(request: Request, snapshot: Snapshot, previous: Release | None, runner: Runner) -> Inputs:
    """Read and check the input files for a request, and refuse to revise a release of unrelated data.

    A revision that combines small areas as the previous release did also keeps to the years that it used, even if the
    files now hold more. A draft gets a note that it has not been released.
    """
    within = years_used(previous) if previous and keeps_units(previous, snapshot) else None
    inputs = read(request.config, request.year, runner, within)
    if previous:
        refuse_unless_related(previous, inputs, request.config)
    return replace(inputs, notes=(NOT_RELEASED,) * bool(request.draft) + inputs.notes)


def _write(results: Results, snapshot: Snapshot, previous: Release | None, folder: Path) -> None:
    """Fill an empty folder with a release's files, and check once more that no input has changed."""
    write_files(results, folder)
    revision = None
    if previous and results.comparison:
        write_revision_page(results.comparison, folder, results.config.publish.formats, results.made)
        revision = Revision(
            previous=previous.manifest.release,
            previous_manifest_sha256=previous.manifest_sha256,
            differences=results.comparison.differences,
            units_kept=keeps_units(previous, snapshot),
            reformed_parents=list(results.reformed_parents),
        )
    write_manifest(folder, results, snapshot.provenance_of(results), revision)
    snapshot.refuse_if_changed()


def _open(folder: Path, year: int) -> Release:
    """Open a release of the output folder, and refuse one that has been moved there from another year or number."""
    release = open_release(folder)
    if release.name != f"{year}/{folder.name}":
        fault, remedy = f"holds release {release.name}", "Move it back to its own folder"
        raise InputError(Problem(str(folder), fault, code=Code.DAMAGED_RELEASE, remedy=remedy))
    return release


def _refuse_if_damaged(release: Release) -> None:
    if damage := damaged_files(release):
        fault, remedy = (
            "stands for these inputs, but is damaged",
            "Restore it from a copy, or move it away and run again",
        )
        raise InputError(Problem(str(release.path), fault, code=Code.DAMAGED_RELEASE, remedy=remedy), *damage)
