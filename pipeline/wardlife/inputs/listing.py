"""Every file under a folder or a glob: those to read, those passed over, and those that cannot be reached."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path

from wardlife.inputs.file_kinds import housekeeping, looks_like_table, why_not_read

WILDCARD = re.compile(r"[*?[]")


@dataclass
class Listing:
    """Python's own `glob` and `rglob` say nothing of a folder that they cannot enter, or do not follow."""

    files: dict[Path, Path] = field(default_factory=dict)
    """Each file to read, and the folder that the configuration names for it."""
    passed_over: dict[Path, str] = field(default_factory=dict)
    """With the reason."""
    tables: set[Path] = field(default_factory=set)
    """Those passed over that look like tables."""
    unreachable: dict[Path, str] = field(default_factory=dict)

    def pass_over(self, path: Path, reason: str, *, suspect: bool = False) -> None:
        self.passed_over.setdefault(path, reason)
        if suspect and looks_like_table(path):
            self.tables.add(path)


@dataclass(frozen=True)
class Search:
    root: Path
    listing: Listing

    def run(self, pattern: Sequence[str]) -> None:
        """`pattern` has a part for each level below the root. With none, the whole folder is taken."""
        self._enter(self.root, [*pattern, "*"] if pattern and pattern[-1] == "**" else pattern, (), False)

    def _enter(self, folder: Path, pattern: Sequence[str], trail: tuple[Path, ...], hidden: bool) -> None:
        """`trail` is where each folder on the way here really is. Nothing that is `hidden` is read."""
        real = folder.resolve()
        if folder.is_symlink() and any(earlier.is_relative_to(real) for earlier in trail):
            self.listing.pass_over(folder, "a link back to a folder above it")
        else:
            self._match(folder, pattern, (*trail, real), hidden)

    def _match(self, folder: Path, pattern: Sequence[str], trail: tuple[Path, ...], hidden: bool) -> None:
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
            if hidden:
                self.listing.pass_over(folder, "hidden")
            else:
                self.listing.unreachable[folder] = f"is a folder that cannot be read: {error.strerror}"

    def _visit(
        self, entry: Path, part: str | None, rest: Sequence[str], trail: tuple[Path, ...], hidden: bool
    ) -> None:
        hidden |= entry.name.startswith((".", "_") if part is None else "." if part[0] != "." else ())
        if kind := housekeeping(entry.name):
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
        """Files that a glob misses by their ending or case alone. One that carries on its series is suspect."""
        stem, dot, ending = part.lower().partition(".")
        read = {_stem(entry) for entry in entries if entry in self.listing.files}
        series = {re.sub(r"\d+", "0", each) for each in read}
        for entry in entries if dot and stem else ():
            name = entry.name.lower()
            if not fnmatch(entry.name, part) and fnmatch(name, f"{stem}.*"):
                alike = f".{ending}" in name or re.sub(r"\d+", "0", _stem(entry)) in series
                suspect = alike and _stem(entry) not in read and not housekeeping(name)
                self.listing.pass_over(entry, f"does not match {part}", suspect=suspect)


def _stem(file: Path) -> str:
    return file.name.lower().partition(".")[0]


def _why_broken(entry: Path) -> str | None:
    try:
        entry.stat()
    except OSError as error:
        if not entry.is_symlink():
            raise
        return f"is a broken link, to {entry.readlink()}: {error.strerror}"
    return None
