"""List the files under a folder or a glob, as those to read, those to skip, and those that cannot be reached."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path

from wardlife.core.disk_faults import raise_if_disk_fault
from wardlife.inputs.files.file_kinds import housekeeping_kind, looks_like_table, why_not_read

WILDCARD = re.compile(r"[*?[]")


@dataclass
class Listing:
    """The files that a folder or glob turned up, sorted into those to read, those skipped and those unreachable.

    Python's own `glob` and `rglob` are not used, because they silently ignore a folder that they cannot enter or a
    link that they do not follow.
    """

    files: dict[Path, Path] = field(default_factory=dict)
    """Each file to read, mapped to the folder that the configured path names, where the search for it began."""
    passed_over: dict[Path, str] = field(default_factory=dict)
    """Each file or folder that was skipped, mapped to the reason."""
    tables: set[Path] = field(default_factory=set)
    """The skipped files that look as if they hold tables of data."""
    unreachable: dict[Path, str] = field(default_factory=dict)
    """Each folder that cannot be read and each broken link, mapped to a message that says why."""

    def pass_over(self, path: Path, reason: str, *, suspect: bool = False) -> None:
        """Record that a path is skipped, and why. If it is `suspect`, also check whether it looks like a table."""
        self.passed_over.setdefault(path, reason)
        if suspect and looks_like_table(path):
            self.tables.add(path)


@dataclass(frozen=True)
class FolderSearch:
    """A search of the folder `root` and those below it, which adds what it finds to `listing`."""

    root: Path
    listing: Listing

    def run(self, pattern: Sequence[str]) -> None:
        """Search for the files that match a glob, given as one part for each level of folders below the root.

        With an empty `pattern`, the whole folder is taken.
        """
        self._enter(self.root, [*pattern, "*"] if pattern and pattern[-1] == "**" else pattern, (), False)

    def _enter(self, folder: Path, pattern: Sequence[str], trail: tuple[Path, ...], hidden: bool) -> None:
        """Search one folder, unless it is a link back to a folder above it.

        `trail` holds the resolved path of each folder on the way here. No file in a `hidden` folder is read.
        """
        real = folder.resolve()
        if folder.is_symlink() and any(earlier.is_relative_to(real) for earlier in trail):
            self.listing.pass_over(folder, "a link back to a folder above it")
        else:
            self._match(folder, pattern, (*trail, real), hidden)

    def _match(self, folder: Path, pattern: Sequence[str], trail: tuple[Path, ...], hidden: bool) -> None:
        """Visit each entry of `folder` that matches the first item of `pattern`, a glob split at its slashes."""
        part, rest = (pattern[0], pattern[1:]) if pattern else (None, pattern)
        if part == "**":
            self._match(folder, rest, trail, hidden)
            rest = pattern
        try:
            is_literal = part and not WILDCARD.search(part)
            entries = [folder / part] if part and is_literal else sorted(folder.iterdir())
            for entry in entries:
                if (not part or fnmatch(entry.name, part)) and (entry.is_symlink() or entry.exists()):
                    self._visit(entry, part, rest, trail, hidden)
            if part and not rest and not hidden:
                self._near_misses(sorted(folder.iterdir()), part)
        except OSError as error:
            raise_if_disk_fault(error, folder)
            if hidden:
                self.listing.pass_over(folder, "hidden")
            else:
                self.listing.unreachable[folder] = f"is a folder that cannot be read: {error.strerror}"

    def _visit(
        self, entry: Path, part: str | None, rest: Sequence[str], trail: tuple[Path, ...], hidden: bool
    ) -> None:
        """Enter a subfolder, or record a file as read, skipped or unreachable."""
        hidden |= entry.name.startswith((".", "_") if part is None else "." if part[0] != "." else ())
        if kind := housekeeping_kind(entry.name):
            if not rest or entry.is_dir():
                self.listing.pass_over(entry, kind)
        elif broken := _why_broken(entry):
            (self.listing.passed_over if hidden else self.listing.unreachable)[entry] = broken
        elif entry.is_dir():
            self._enter(entry, rest, trail, hidden)
        elif rest:
            return
        elif not entry.is_file():
            self.listing.pass_over(entry, "not an ordinary file")
        elif reason := "hidden" if hidden else why_not_read(entry, part):
            self.listing.pass_over(entry, reason, suspect=True)
        else:
            self.listing.files.setdefault(entry, self.root)

    def _near_misses(self, entries: Sequence[Path], part: str) -> None:
        """Record as skipped the files that would match the glob `part` but for their extension or their letter case.

        A file that seems to belong with those being read, as `2020.xlsx` does with `2019.csv`, is marked as suspect
        so that the user can be warned.
        """
        stem, dot, ending = part.lower().partition(".")
        read = {_stem(entry) for entry in entries if entry in self.listing.files}
        series = {re.sub(r"\d+", "0", each) for each in read}
        for entry in entries if dot and stem else ():
            name = entry.name.lower()
            if not fnmatch(entry.name, part) and fnmatch(name, f"{stem}.*"):
                alike = f".{ending}" in name or re.sub(r"\d+", "0", _stem(entry)) in series
                suspect = alike and _stem(entry) not in read and not housekeeping_kind(name)
                self.listing.pass_over(entry, f"does not match {part}", suspect=suspect)


def _stem(file: Path) -> str:
    return file.name.lower().partition(".")[0]


def _why_broken(entry: Path) -> str | None:
    """Return a message if the path is a link that leads nowhere, and otherwise None."""
    try:
        entry.stat()
    except OSError as error:
        raise_if_disk_fault(error, entry)
        if not entry.is_symlink():
            raise
        return f"is a broken link, to {entry.readlink()}: {error.strerror}"
    return None
