"""From a configuration to a release: the one that stands if nothing has changed, otherwise the next."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from wardlife.config import Config
from wardlife.core.doubts import DataWarning
from wardlife.core.errors import InputError, Problem
from wardlife.core.runner import Runner
from wardlife.indicators.results import Results
from wardlife.production.revising import revise
from wardlife.production.stages import compute
from wardlife.publish.files import write_files
from wardlife.publish.revision_files import write_for_people
from wardlife.release.manifest import Revision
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


@dataclass(frozen=True)
class NewRelease:
    """One that is worked out and not yet written."""

    results: Results
    revision: Revision | None = None
    comparison: Comparison | None = None


@dataclass(frozen=True)
class Outcome:
    release: Release
    added: NewRelease | None
    """None if nothing had changed, and the release is the one that already stood."""

    @property
    def warnings(self) -> tuple[DataWarning, ...]:
        return self.added.results.warnings if self.added else stored_warnings(self.release.path)


def produce(request: Request, runner: Runner) -> Outcome:
    store = Store(request.root / str(request.year))
    refuse_unless_usable(store.folder)
    snapshot = runner.stage("identify the input", partial(Snapshot.take, request.config), retry=True)
    store.clear_up()
    # No lock is held during the work, so that bad input leaves no trace. A run that is overtaken starts again
    # from the release that overtook it.
    while True:
        latest = store.latest()
        previous = _open_latest(latest, request.year) if latest else None
        if previous and not snapshot.provenance.differences_from(previous.manifest):
            runner.stage("check the release that stands", partial(_refuse_if_damaged, previous), retry=True)
            return Outcome(previous, None)
        release = store.after(latest)
        added = work_out_release(
            snapshot, request.year, previous, runner, name=release.name, reason=request.reason
        )
        snapshot.refuse_if_changed()
        add = partial(store.add_after, latest, partial(_write, added, snapshot.provenance))
        if runner.stage("write the release", add, retry=True):
            return Outcome(open_release(release), added)


def work_out_release(
    snapshot: Snapshot, year: int, previous: Release | None, runner: Runner, *, name: str, reason: str
) -> NewRelease:
    if previous is None:
        return NewRelease(replace(compute(snapshot.config, year, runner), release=name, reason=reason))
    revised = revise(snapshot, previous, runner, name=name, reason=reason)
    return NewRelease(revised.results, revised.revision, revised.comparison)


def _write(added: NewRelease, provenance: Provenance, folder: Path) -> None:
    write_files(added.results, folder)
    if added.comparison:
        write_for_people(added.comparison, folder, added.results.config.publish.formats)
    seal(folder, added.results, provenance, added.revision)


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
