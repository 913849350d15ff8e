"""Write a release, a draft, an export or a time series completely or not at all.

Every such output is written in the same way:

    with staging_in(folder) as staging:    # Lock the folder, and make a hidden folder inside it.
        write_the_files(staging)
        commit(staging)                    # Flush the files to the disk, and rename them into view.

A release appears by a single rename. Other outputs need a rename for each file, so `commit` first lists the files in
a journal, and deletes the journal after the last rename. A journal that still exists therefore marks an unfinished
commit, which is rolled back: at once after an error or Ctrl-C, and by the next writer after a kill or a power cut.

The operating system frees the lock of a process that dies, so any staging folder that the holder of the lock finds
was abandoned. Everything happens inside the output folder, which may therefore be the current directory, a symbolic
link or a mount point, or have a parent that cannot be written to.
"""

import json
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from wardlife.core.disk import flush, move, naming_folder_in_errors, remove_empty_folders
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.stopping import raise_if_stopped
from wardlife.release.checksums import Checksum, files_under
from wardlife.release.manifest import MANIFEST
from wardlife.release.old_leftovers import remove_half_moved_files

WORKING_PREFIX = ".wardlife-"
"""The start of the name of the lock file, and of each hidden file or folder that this module makes."""
_LOCK = f"{WORKING_PREFIX}lock"
_STAGING = f"{WORKING_PREFIX}staging-"
_NEW, _OLD, _JOURNAL = ".new", ".old", ".journal"
"""The name endings of a staging folder, the folder that holds the files being replaced, and the journal."""


@contextmanager
def staging_in(folder: Path) -> Iterator[Path]:
    """Lock an output folder, and yield an empty hidden folder inside it in which to write the output.

    Waits for any other writer to finish. Unless `commit` completes inside the block, the output folder is left as it
    was, and is removed again if it had to be created.
    """
    created = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    try:
        with naming_folder_in_errors(folder), _locked(folder, wait=True):
            _remove_unfinished_output(folder)
            try:
                staging = folder / f"{_STAGING}{uuid.uuid4().hex}{_NEW}"
                staging.mkdir()  # `tempfile` would make a folder that other users cannot read.
                yield staging
            finally:
                _remove_unfinished_output(folder)
    finally:
        remove_empty_folders(created)


def commit(staging: Path, *, replacing: Mapping[str, Checksum] | None = None, as_subfolder: str = "") -> None:
    """Flush the files of a staging folder to the disk, and move them into the output folder that holds it.

    `replacing` gives the name and checksum of each file of an earlier output. Those files are deleted, and no others:
    `InputError` is raised if one has been altered, or if any other file has the name of a new one. With
    `as_subfolder`, the staging folder is instead renamed whole to that name, and nothing is replaced.
    """
    for path in (*staging.rglob("*"), staging):
        flush(path)
    if as_subfolder:
        raise_if_stopped()
        move(staging, staging.with_name(as_subfolder))
    else:
        _exchange_files(staging, replacing or {})
    flush(staging.parent)


def recover(folder: Path) -> bool:
    """Clear up after a writer that was killed, and return whether there was anything to clear up.

    A folder that is being written to, or is read-only, is left for another time.
    """
    if (folder / _LOCK).exists() or any(folder.glob(f"{_STAGING}*")):
        with suppress(OSError), _locked(folder, wait=False):
            _remove_unfinished_output(folder)
            return True
    return False


def _exchange_files(staging: Path, replacing: Mapping[str, Checksum]) -> None:
    """Replace the output folder's earlier files, named in `replacing`, with the new files in `staging`.

    The names are first listed in a journal file, so that an interrupted exchange can be undone.
    """
    folder, old, journal = staging.parent, staging.with_suffix(_OLD), staging.with_suffix(_JOURNAL)
    new = {name: Checksum.of(staging / name).model_dump() for name in files_under(staging)}
    journal.write_bytes(json.dumps(new).encode())
    flush(journal)
    flush(folder)
    raise_if_stopped()
    for name in reversed(_manifest_last(replacing)):
        _move_file(name, folder, old)
        if not replacing[name].matches(old / name):  # Checked after the move, when nobody can save over it.
            raise _in_the_way(folder / name)
    for name in _manifest_last(new):
        if os.path.lexists(folder / name):
            raise _in_the_way(folder / name)
        _move_file(name, staging, folder)
    remove_empty_folders(_subfolders(folder, replacing))
    for changed in {(folder / name).parent for name in new}:
        flush(changed)
    journal.unlink()


def _roll_back(journal: Path) -> None:
    """Put an output folder back as it was before an unfinished move of new files into it, using the `journal` file.

    This can itself be interrupted and begun again. A file that somebody has saved in the output folder since the move
    began is left where it is.
    """
    folder, staging, old = journal.parent, journal.with_suffix(_NEW), journal.with_suffix(_OLD)
    try:
        new = json.loads(journal.read_bytes())
    except ValueError:  # The journal was cut short, so no rename had begun.
        new = {}
    for name in reversed(_manifest_last(new)):
        if not (staging / name).exists() and Checksum(**new[name]).matches(folder / name):
            _move_file(name, folder, staging)
    for name in _manifest_last(files_under(old)):
        if not os.path.lexists(folder / name):
            _move_file(name, old, folder)
    remove_empty_folders(_subfolders(folder, new))
    journal.unlink()


def _remove_unfinished_output(folder: Path) -> None:
    """Undo any half-finished move of files into an output folder, and delete the temporary folders left in it.

    The caller must hold the folder's lock.
    """
    for journal in sorted(folder.glob(f"{_STAGING}*{_JOURNAL}")):
        _roll_back(journal)
    for hidden in sorted(folder.glob(f"{_STAGING}*")):
        if not hidden.suffix:  # Versions up to 1.3 gave a staging folder no name ending, and kept no journal.
            remove_half_moved_files(hidden)
        shutil.rmtree(hidden, ignore_errors=True)


@contextmanager
def _locked(folder: Path, *, wait: bool) -> Iterator[None]:
    """Create a folder if need be and hold its lock. Without `wait`, raise `TimeoutError` if the lock is taken."""
    with ExitStack() as stack:
        lock = FileLock(folder / _LOCK, blocking=wait)
        try:
            stack.enter_context(lock)
        except FileNotFoundError:
            # The writer that was waited for failed, and removed the folder that it had made.
            stack.enter_context(lock)
        try:
            yield
        finally:
            # Safe while the lock is held: a writer that was waiting sees that the file has gone, and locks a new one.
            with suppress(OSError):
                (folder / _LOCK).unlink()


def _move_file(name: str, source: Path, target: Path) -> None:
    """Move the file with a given relative name from one folder to another, creating subfolders as needed."""
    (target / name).parent.mkdir(parents=True, exist_ok=True)
    move(source / name, target / name)


def _manifest_last(names: Iterable[str]) -> list[str]:
    """Sort file names with the manifest last, so that a folder has its manifest only while it is complete."""
    return sorted(names, key=lambda name: (name == MANIFEST, name))


def _subfolders(folder: Path, names: Iterable[str]) -> set[Path]:
    """Return every subfolder of `folder` on the way to the files with these relative names."""
    return {folder / parent for name in names for parent in Path(name).parents[:-1]}


def _in_the_way(path: Path) -> InputError:
    """Return the error for a file that somebody else saved under a name that the output needs."""
    fault = "is not as wardlife wrote it, so it was kept and nothing was written"
    return InputError(
        Problem(str(path), fault, code=Code.UNUSABLE_FOLDER, remedy="Move it away and run again")
    )
