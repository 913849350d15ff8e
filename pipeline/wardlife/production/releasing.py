"""From a configuration to a release: the one that stands if nothing has changed, otherwise the next."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from wardlife.config import Config
from wardlife.core.errors import InputError, Problem
from wardlife.core.runner import Runner
from wardlife.production.revising import Draft, draft_release
from wardlife.publish.files import write_files
from wardlife.publish.revision_files import write_for_people
from wardlife.release.opening import Release, damaged_files, open_release
from wardlife.release.provenance import Recipe, Snapshot
from wardlife.release.store import Shelf, refuse_unless_usable
from wardlife.release.writing import seal


@dataclass(frozen=True)
class Order:
    """What a run is asked for."""

    config: Config
    year: int
    root: Path
    reason: str = ""


@dataclass(frozen=True)
class Outcome:
    release: Release
    draft: Draft | None
    """None if nothing had changed, and the release is the one that already stood."""


def produce(order: Order, runner: Runner) -> Outcome:
    shelf = Shelf(order.root / str(order.year))
    refuse_unless_usable(shelf.folder)
    snapshot = runner.stage("identify the input", partial(Snapshot.take, order.config), retry=True)
    shelf.clear_up()
    # No lock is held during the work, so that bad input leaves no trace. A run that is overtaken starts again
    # from the release that overtook it.
    while True:
        latest = shelf.latest()
        previous = _open_latest(latest, order.year) if latest else None
        if previous and not snapshot.recipe.differences_from(previous.manifest):
            runner.stage("check the release that stands", partial(_refuse_if_damaged, previous), retry=True)
            return Outcome(previous, None)
        release = shelf.after(latest)
        draft = draft_release(snapshot, order.year, previous, runner, name=release.name, reason=order.reason)
        snapshot.refuse_if_changed()
        add = partial(shelf.add_after, latest, partial(_write, draft, snapshot.recipe))
        if runner.stage("write the release", add, retry=True):
            return Outcome(open_release(release), draft)


def _write(draft: Draft, recipe: Recipe, folder: Path) -> None:
    write_files(draft.results, folder)
    if draft.comparison:
        write_for_people(draft.comparison, folder, draft.results.config.publish.formats)
    seal(folder, draft.results, recipe, draft.revision)


def _open_latest(folder: Path, year: int) -> Release:
    release = open_release(folder)
    if release.name != f"{year}/{folder.name}":
        raise InputError(
            Problem(str(folder), f"holds release {release.name}. Move it back to its own folder")
        )
    return release


def _refuse_if_damaged(release: Release) -> None:
    if damage := damaged_files(release):
        cause = (
            "stands for these inputs, but is damaged. Restore it from a copy, or move it away and run again"
        )
        raise InputError(Problem(str(release.path), cause), *damage)
