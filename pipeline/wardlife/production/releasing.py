"""Turn a request into a release: keep an existing one if nothing that it used has changed, or else write the next.

A new release is a revision of the one that the public last had. Attempts that were never approved play no part.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Self

from wardlife.config import Config
from wardlife.core.counts import Inputs
from wardlife.core.disk import check_file_locks
from wardlife.core.doubts import DataWarning, with_acceptance
from wardlife.core.errors import Code, InputError, Problem, refuse_if_any
from wardlife.core.runner import Runner
from wardlife.core.text import NOT_RELEASED
from wardlife.disclosure.earlier import AlreadyPublished
from wardlife.production.compute import Calculation, compute, read
from wardlife.production.previous import PreviousRelease, keeps_units, refuse_unless_related, years_used
from wardlife.production.release_noise import secret_for
from wardlife.production.shared_input import SharedInput
from wardlife.publish.files import write_files
from wardlife.publish.revision_files import write_revision_page
from wardlife.publish.translation.languages import load_languages
from wardlife.release.commentary import read_commentary
from wardlife.release.copies import prepare_draft_folder, write_draft
from wardlife.release.history import History, State
from wardlife.release.manifest import DRAFT
from wardlife.release.opening import Release, damaged_files, open_release
from wardlife.release.results import Results
from wardlife.release.revision.past import past_revisions
from wardlife.release.revision.safeguards import revision_warnings
from wardlife.release.snapshot import Snapshot
from wardlife.release.store import ReleaseStore, refuse_unusable_folder
from wardlife.release.stored_warnings import stored_warnings
from wardlife.release.writing import write_manifest


@dataclass(frozen=True)
class SentYear:
    """A year's calculation that has been sent to a worker ahead of its turn, with what it rests on."""

    snapshot: Snapshot
    previous: Release | None
    receive: Callable[[], Calculation]
    """The function that waits for the result."""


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
    shared: SharedInput | None = None
    """In a back series, the input that its years share."""
    sent: SentYear | None = None
    """In a back series, the year's calculation if a worker has it already."""

    def snapshot(self) -> Snapshot:
        """Return the checksums of the input files as they are now."""
        return self.shared.snapshot(self.config) if self.shared else Snapshot.take(self.config)


@dataclass(frozen=True)
class Outcome:
    """The result of asking for a release: either a newly written one, or the existing one if nothing had changed."""

    release: Release
    added: Results | None
    """The results that were written, or None if nothing had changed and no release was added."""
    history: History
    """The year's releases and their states, as the run left them."""

    @property
    def state(self) -> State | None:
        """The state of the release, or None for a draft."""
        name = self.release.manifest.release
        return None if name == DRAFT else self.history.state(name)

    @property
    def warnings(self) -> tuple[DataWarning, ...]:
        """The release's data-quality warnings, from this run or as the release stored them."""
        return self.added.warnings if self.added else stored_warnings(self.release.path)


@dataclass(frozen=True)
class EarlierReleases:
    """The releases of a year that bear on a new run."""

    history: History
    previous: Release | None
    """The release that the public last had, which a new one revises."""
    reusable: tuple[Release, ...]
    """The releases that make a new one needless if it would equal them: the latest, and the current one."""

    @classmethod
    def read(cls, request: Request) -> Self:
        """Open them. Raises `InputError` if one cannot be opened, or if the log of approvals is damaged."""
        history = History.read(request.root / str(request.year), request.year)
        history.refuse_if_approvals_are_lost()
        candidates = [history.open(name) for name in dict.fromkeys((history.latest, history.current)) if name]
        reusable = (
            () if request.draft else tuple(each for each in candidates if not history.is_overtaken(each))
        )
        return cls(history, history.open(history.last_public) if history.last_public else None, reusable)

    def made_from(self, snapshot: Snapshot) -> Release | None:
        """Return the reusable release that was made from the very same files and settings, if there is one."""
        return next((each for each in self.reusable if snapshot.is_same_request_as(each.manifest)), None)

    def protected_like(self, config: Config) -> AlreadyPublished:
        """Return the tables of every release that was ever public and had the protection that `config` asks for."""
        public = self.history.ever_public() if config.publish.smallest_count else []
        return AlreadyPublished(
            [each.tables for each in public if each.manifest.protection == config.publish.protection]
        )

    def have_changed(self, request: Request) -> bool:
        """Return whether a release has been added, approved or withdrawn since these were read."""
        return History.read(self.history.folder, request.year) != self.history


def produce(request: Request, runner: Runner) -> Outcome:
    """Make the year's next release or a draft, unless a new release would equal the latest or the current one."""
    store = ReleaseStore(request.root / str(request.year))
    refuse_unusable_folder(store.folder)
    if request.draft:
        prepare_draft_folder(request.draft)
    else:
        check_file_locks(store.folder)
    snapshot = runner.stage("identify the input", request.snapshot, retry=True)
    store.remove_leftovers()
    # No lock is held during the work, so that bad input leaves no trace. A run that another run or an approval
    # overtakes starts again.
    while True:
        earlier = runner.stage("open the latest release", partial(EarlierReleases.read, request), retry=True)
        latest = store.folder / earlier.history.latest if earlier.history.latest else None
        folder = request.draft or store.next_release_path(latest)
        results = compute_if_changed(
            request, snapshot, earlier, DRAFT if request.draft else folder.name, runner
        )
        snapshot.refuse_if_changed()
        if isinstance(results, Release):
            runner.stage("check the release that stands", partial(_refuse_if_damaged, results), retry=True)
            return Outcome(results, None, earlier.history)
        write = partial(_write, results, snapshot, earlier.history)
        if request.draft:
            runner.stage("write the release", partial(write_draft, folder, write), retry=True)
            return Outcome(open_release(folder), results, earlier.history)
        add = partial(store.add_release_after, latest, write, unless=partial(earlier.have_changed, request))
        if runner.stage("write the release", add, retry=True):
            release = open_release(folder)
            found = {**earlier.history.found, folder.name: release}
            return Outcome(release, results, replace(earlier.history, found=found))


def compute_if_changed(
    request: Request, snapshot: Snapshot, earlier: EarlierReleases, name: str, runner: Runner
) -> Results | Release:
    """Compute the tables of the release called `name`, or return the existing release that has the same.

    A draft is always computed.
    """
    secret = secret_for(request.config, request.root)
    if same := earlier.made_from(snapshot):
        return same
    load_languages(request.config)  # A broken catalogue or commentary is refused before any work is done.
    read_commentary(request.config)
    previous, revised = earlier.previous, None
    if previous:
        reading = partial(PreviousRelease.of, previous, snapshot, name, request.reason)
        revised = runner.stage("read the previous release", reading, retry=True)
        revised = replace(revised, published=earlier.protected_like(request.config))
    if (sent := request.sent) and sent.snapshot is snapshot and sent.previous == previous:
        results = compute(sent.receive, request.config, revised, runner, secret)
    else:
        results = compute(
            read_for(request, snapshot, previous, runner), request.config, revised, runner, secret
        )
    provenance = snapshot.provenance_of(results)
    for release in earlier.reusable:
        if provenance.gives_same_release_as(release.manifest):
            return release
    if previous:
        safeguarding = partial(_with_safeguards, results, previous)
        results = runner.stage("check coverage and protection", safeguarding, retry=True)
    return replace(
        results,
        release=name,
        revision_number=earlier.history.next_revision_number,
        reason=results.comparison.reason if results.comparison else request.reason,
        made=datetime.now(UTC).date(),
    )


def standing(request: Request) -> Outcome | None:
    """Return the existing release that was made from the very same files and settings, or None if there is none.

    This needs no calculation, so a command can ask before it starts a Prefect server.
    """
    if request.draft or not (earlier := EarlierReleases.read(request)).reusable:
        return None
    secret_for(request.config, request.root)
    same = earlier.made_from(request.snapshot())
    return Outcome(same, None, earlier.history) if same and not damaged_files(same) else None


def _with_safeguards(results: Results, previous: Release) -> Results:
    """Add the warnings that come from comparing a revision with the release before, and refuse any that is fatal."""
    checks = results.config.checks
    added = with_acceptance(revision_warnings(previous, results), checks.accept, results.geography)
    refuse_if_any(checks.fatal_warnings(added))
    in_order = with_acceptance((*added, *results.warnings), (), results.geography)
    return replace(results, warnings=in_order)


def read_for(request: Request, snapshot: Snapshot, previous: Release | None, runner: Runner) -> Inputs:
    """Read and check the input files for a request, and refuse to revise a release of unrelated data.

    A revision that combines small areas as the previous release did also keeps to the years that it used, even if the
    files now hold more. A draft gets a note that it has not been released.
    """
    within = years_used(previous) if previous and keeps_units(previous, snapshot) else None
    inputs = read(
        request.config, request.year, runner, within, request.shared.cache if request.shared else None
    )
    if previous:
        refuse_unless_related(previous, inputs, request.config)
    return replace(inputs, notes=(NOT_RELEASED,) * bool(request.draft) + inputs.notes)


def _write(results: Results, snapshot: Snapshot, history: History, folder: Path) -> None:
    """Fill an empty folder with a release's files, and check once more that no input has changed."""
    if "html" in results.config.publish.formats:
        results = replace(results, past_revisions=past_revisions(history))
    write_files(results, folder)
    write_revision_page(results, folder)
    write_manifest(folder, results, snapshot.provenance_of(results))
    snapshot.refuse_if_changed()


def _refuse_if_damaged(release: Release) -> None:
    if damage := damaged_files(release):
        fault, remedy = (
            "stands for these inputs, but is damaged",
            "Restore it from a copy, or move it away and run again",
        )
        raise InputError(Problem(str(release.path), fault, code=Code.DAMAGED_RELEASE, remedy=remedy), *damage)
