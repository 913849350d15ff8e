"""Resolve the paths, folders and globs in a configuration to the files that are read."""

import glob
import os
from collections import defaultdict
from collections.abc import Hashable
from itertools import takewhile
from pathlib import Path

from wardlife.config.inputs import Source
from wardlife.core.disk_faults import raise_if_disk_fault
from wardlife.core.errors import Code, InputError, Problem
from wardlife.inputs.files.listing import WILDCARD, FolderSearch, Listing
from wardlife.inputs.files.partitions import partition_labels


def files_of(source: Source, folder: Path) -> tuple[Path, ...]:
    """Return exactly the files that are read for one configured input, whose paths are relative to `folder`."""
    return tuple(listing_of(source, folder).files)


def listing_of(source: Source, folder: Path) -> Listing:
    """List the files to read, and those skipped or unreachable, for one entry in the configuration.

    A path that matches nothing is listed as a file to read, so that the attempt to read it reports the problem.
    """
    whole = Listing()
    for path in source.path:
        place, listing = resolve_input_path(folder, path), Listing()
        root, pattern = _root_and_pattern(place, folder)
        if os.path.isdir(root):  # noqa: PTH112
            FolderSearch(root, listing).run(pattern)
        if not listing.files and not listing.unreachable:
            listing.files[place] = place.parent
        whole.files |= dict(sorted(listing.files.items()))
        whole.passed_over |= listing.passed_over
        whole.tables |= listing.tables
        whole.unreachable |= listing.unreachable
    _drop_repeats(whole)
    return whole


def resolve_input_path(folder: Path, path: str) -> Path:
    """Resolve a path from the configuration against `folder`, expanding a leading `~/`.

    Backslashes separate folders, unless a file really has one in its name.
    """
    written = path if glob.glob(glob.escape(path), root_dir=folder) else path.replace("\\", "/")  # noqa: PTH207
    return folder / (Path(written).expanduser() if written.startswith("~/") else written)


def _root_and_pattern(place: Path, folder: Path) -> tuple[Path, tuple[str, ...]]:
    """Split a path into the part before its first wildcard and the parts of the glob from there on.

    A name that exists exactly as it is written is not treated as a wildcard.
    """
    root = next((each for each in (place, *place.parents) if os.path.lexists(each)), folder)
    pattern = place.parts[len(root.parts) :]
    plain = len(list(takewhile(lambda part: not WILDCARD.search(part), pattern)))
    return root.joinpath(*pattern[:plain]), pattern[plain:]


def identity(file: Path) -> Hashable:
    """Return a value that identifies a file on disk, and is the same for every link to that file."""
    try:
        found = file.stat()
    except OSError as error:
        raise_if_disk_fault(error, file)
        return file
    return (found.st_dev, found.st_ino) if found.st_ino else file.resolve()


def _drop_repeats(listing: Listing) -> None:
    """Remove duplicates from a list of files, where links make several paths lead to the same file.

    The paths are all kept if their `key=value` folders, such as `year=2001`, give the file different values.
    """
    ways: dict[Hashable, list[Path]] = defaultdict(list)
    for file in listing.files:
        ways[identity(file)].append(file)
    for files in (each for each in ways.values() if len(each) > 1):
        labels = {file: partition_labels(file.parent.parts).items() for file in files}
        files.sort(key=lambda file: (-len(labels[file]), file.resolve() != file))
        for position, file in enumerate(files):
            if any(labels[file] <= labels[each] for each in files[:position]):
                del listing.files[file]
                listing.pass_over(file, "another way to a file that is read")


def shown_path(file: Path, folder: Path) -> str:
    """Return a file's path as messages show it, which is relative to `folder` if the file is inside that folder."""
    return str(file.relative_to(folder) if file.is_relative_to(folder) else file)


def first_bytes(file: Path, name: str) -> bytes:
    """Return the first 512 bytes of a file. Raises `InputError` if the file is missing, unreadable or empty."""
    try:
        with file.open("rb") as stream:
            start = stream.read(512)
    except FileNotFoundError:
        fault = f"file not found: nothing matches {file}"
        if file.is_symlink():
            fault = f"is a broken link, to {file.readlink()}"
        raise InputError(Problem(name, fault, code=Code.MISSING_FILE)) from None
    except IsADirectoryError:
        fault = "is a folder with no file that can be read in it"
        raise InputError(Problem(name, fault, code=Code.MISSING_FILE)) from None
    except OSError as error:
        raise_if_disk_fault(error, file)
        fault = f"cannot be read: {error.strerror}"
        raise InputError(Problem(name, fault, code=Code.UNREADABLE_FILE)) from None
    if not start:
        raise InputError(Problem(name, "is empty"))
    return start
