"""Write draft releases, and copies of a release's public files, to folders outside the numbered releases."""

import os
import shutil
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from wardlife.core.disk import check_file_locks
from wardlife.core.errors import Code, InputError, Problem
from wardlife.disclosure.protection import UNPROTECTED
from wardlife.release.approval_log import LOG
from wardlife.release.checksums import Checksum, files_under
from wardlife.release.history import History, State, approval_command
from wardlife.release.manifest import DRAFT, INTERNAL, MANIFEST
from wardlife.release.opening import DESKTOP_FILE_PREFIXES, Release, damaged_files, open_release
from wardlife.release.staging import WORKING_PREFIX, commit, recover, staging_in
from wardlife.release.store import ReleaseStore, refuse_if_named_like_a_release, refuse_unusable_folder

_IGNORED_PREFIXES = (WORKING_PREFIX, "lost+found", *DESKTOP_FILE_PREFIXES)
"""A folder counts as empty if it holds only names that start with these. A newly mounted disk has `lost+found`."""


def prepare_draft_folder(folder: Path) -> None:
    """Clear up after any killed run, and check that a draft can be written to a folder, before the work starts.

    Raises `InputError` unless the folder is new or empty, or holds only the unaltered files of an earlier draft.
    Raises `OSError` if its disk has no file locks.
    """
    recover(folder)
    refuse_unusable_folder(folder)
    refuse_if_named_like_a_release(folder, "draft")
    refuse_unless_empty(folder, apart_from=_files_of_draft(folder))
    check_file_locks(folder)


def write_draft(folder: Path, write: Callable[[Path], None]) -> None:
    """Write a draft in place of any earlier one, by calling `write` to fill an empty folder with its files.

    Any other file in the folder stays. If such a file has a name that the draft needs, `InputError` is raised. After
    any error, including one from `write`, the folder is as it was.
    """
    with staging_in(folder) as staging:
        write(staging)
        commit(staging, replacing=_files_of_draft(folder))


def export(release: Release, folder: Path) -> list[str]:
    """Copy the public files of a release to a new or empty folder, and return their names.

    Raises `InputError` for a draft, for a release that is damaged, withdrawn or not yet approved, and for an
    unsuitable folder.
    """
    history = public_history(release, "was not copied")
    if damage := [*damaged_files(release), *history.disagreements(release)]:
        fault = "is damaged, so was not copied"
        raise InputError(Problem(str(release.path), fault, code=Code.DAMAGED_RELEASE), *damage)
    names = [MANIFEST, *(name for name in release.manifest.outputs if not name.startswith(f"{INTERNAL}/"))]
    if nested := [name for name in names if Path(name).name != name]:
        fault = f"is damaged: it lists {nested[0]!r}"
        raise InputError(Problem(str(release.path / MANIFEST), fault, code=Code.DAMAGED_RELEASE))
    if recover(folder) and all(Checksum.of(release.path / name).matches(folder / name) for name in names):
        refuse_unless_empty(folder, apart_from=names)
        return names  # The same export was killed after its last rename, so only the clearing up remained.
    refuse_unusable_folder(folder)
    if folder.resolve().is_relative_to(release.path.resolve()):
        fault = "is inside the release, which never changes"
        raise InputError(Problem(str(folder), fault, code=Code.UNUSABLE_FOLDER))
    if not _is_public_mirror(release, folder):
        refuse_if_named_like_a_release(folder, "export")
    refuse_unless_empty(folder)
    check_file_locks(folder)
    with staging_in(folder) as staging:
        refuse_unless_empty(folder)  # Another export may have filled it while this one waited for the lock.
        for name in names:
            shutil.copyfile(release.path / name, staging / name)
        commit(staging)
    return names


def protects_counts_alone(release: Release) -> bool:
    """Return whether a release withholds small counts of deaths but publishes figures that could reveal them.

    Before version 1.2, the setting `smallest_count` withheld the counts and left the figures as they were. Such a
    release is recognised by having no unprotected copy of any table under `internal/`.
    """
    kept = any(name.startswith(UNPROTECTED) for name in release.manifest.outputs)
    return bool(release.manifest.settings.get("publish.smallest_count")) and not kept


def public_history(release: Release, outcome: str) -> History:
    """Return the history of a release that the public may have: one that is current or superseded.

    Raises `InputError` for a draft, and for a release that is withdrawn or awaits approval. `outcome` ends the
    message, as in "was not copied".
    """
    if (name := release.manifest.release) == DRAFT:
        raise InputError(Problem(str(release.path), "is a draft, which is not for publication"))
    history = History.around(release)
    if withdrawals := history.entries(name, "withdrawn"):
        fault = f"was {withdrawals[0]}, so {outcome}"
        remedy = f"The current release is {history.current}" if history.current else ""
    elif history.is_overtaken(release) and history.last_public:
        fault = f"was never approved, so {outcome}"
        remedy = f"The public last had {history.last_public}"
    elif history.state(name) is State.AWAITING_APPROVAL:
        fault = f"is awaiting approval, so {outcome}"
        remedy = (
            f"Approve it with `{approval_command(release)}`. If it was approved in another folder, "
            f"use it from there, where {LOG} is"
        )
    else:
        return history
    raise InputError(Problem(str(release.path), fault, code=Code.INVALID_SETTING, remedy=remedy))


def superseded_warnings(release: Release, history: History) -> Iterator[str]:
    """Yield a sentence if a release is superseded."""
    if history.state(release.manifest.release) is State.SUPERSEDED:
        instead = f"{history.current} is current" if history.current else "the year has no current release"
        yield f"Warning: release {release.name} is superseded, and {instead}."


def refuse_if_inside_release(path: Path) -> None:
    """Raise `InputError` if a path is inside a release, a draft or a public copy, whatever its folder's name."""
    for folder in Path(os.path.realpath(path)).parents:
        try:
            open_release(folder)
        except (InputError, IsADirectoryError):
            continue
        fault, remedy = f"is inside the release in {folder}, which never changes", "Give --out another folder"
        raise InputError(Problem(str(path), fault, code=Code.UNUSABLE_FOLDER, remedy=remedy))


def _is_public_mirror(release: Release, folder: Path) -> bool:
    """Return whether `folder` is named after the release, and is in a tree that holds only public copies of releases.

    For release `2001/r001`, `public/2001/r001` qualifies unless a release in `public/2001` has a confidential
    `internal/` folder. This is the one case in which an export may be named like a release.
    """
    place = folder.resolve()
    among_releases = any((each / INTERNAL).exists() for each in ReleaseStore(place.parent).releases())
    return f"{place.parent.name}/{place.name}" == release.name and not among_releases


def _files_of_draft(folder: Path) -> dict[str, Checksum]:
    """Return the checksums, by file name, of the unaltered files of the draft release in a folder.

    The result is empty if the folder holds no draft.
    """
    try:
        manifest = open_release(folder).manifest
    except InputError:
        return {}
    if manifest.release != DRAFT:
        return {}
    listed = manifest.outputs | {MANIFEST: Checksum.of(folder / MANIFEST)}
    present = listed.keys() & files_under(folder)
    return {name: listed[name] for name in present if listed[name].matches(folder / name)}


def refuse_unless_empty(folder: Path, *, apart_from: Collection[str] = ()) -> None:
    """Raise `InputError`, naming what is there, if a folder holds anything but the files named in `apart_from`."""
    subfolders = {Path(), *(parent for name in apart_from for parent in Path(name).parents)}
    entries = {subfolder / path.name for subfolder in subfolders for path in (folder / subfolder).glob("*")}
    others = entries - subfolders - set(map(Path, apart_from))
    if names := sorted(path.as_posix() for path in others if not path.name.startswith(_IGNORED_PREFIXES)):
        fault, remedy = "is not empty", "Give a new or an empty folder"
        problem = Problem(str(folder), fault, len(names), tuple(names), "file", Code.UNUSABLE_FOLDER, remedy)
        raise InputError(problem)
