"""Work out, from a year's releases and their log, the state of each release and what the public has had.

A release becomes public when it is made or, under `[publish] approval`, when it is approved. Its own manifest says
which, so turning that key on or off changes the state of no release.
"""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import Self

from wardlife.core.errors import Code, InputError, Problem, refuse_if_any
from wardlife.core.shell import shell_quoted
from wardlife.release.approval_log import LOG, Action, LogEntry, highest_number_in, read_log
from wardlife.release.manifest import MANIFEST
from wardlife.release.opening import Release, open_release
from wardlife.release.store import ReleaseStore, release_number


class State(StrEnum):
    """The stage that a release has reached."""

    AWAITING_APPROVAL = "awaiting approval"
    CURRENT = "current"
    SUPERSEDED = "superseded"
    WITHDRAWN = "withdrawn"


@dataclass(frozen=True)
class History:
    """One year's releases and their log, as they were when they were read. Releases go by names such as `r002`."""

    folder: Path
    found: Mapping[str, Release | Problem]
    """Each release, oldest first, or why it cannot be opened. Such a release is assumed to have been public."""
    log: tuple[LogEntry, ...]

    @classmethod
    def read(cls, folder: Path, year: int | None = None) -> Self:
        """Read the folder of a year's releases, which need not exist. Raises `InputError` if its log is damaged.

        A release cannot be opened if it is in the folder of another number, or is not of the given `year`.
        """
        log = read_log(folder)
        return cls(folder, {path.name: _open(path, year) for path in ReleaseStore(folder).releases()}, log)

    @classmethod
    def around(cls, release: Release) -> Self:
        """Read the history that an opened release belongs to.

        A release that is not in a folder of its own name has a history of itself alone, with the entries for its
        manifest in any log beside it.
        """
        if home := folder_of_year(release):
            return cls.read(home, release.manifest.year)
        beside = release.path.resolve().parent
        log = tuple(entry for entry in read_log(beside) if entry.manifest_sha256 == release.manifest_sha256)
        return cls(beside, {release.manifest.release: release}, log)

    def open(self, name: str) -> Release:
        """Return a release. Raises `InputError` if it cannot be opened, or is not the one that the log names."""
        found = self.found[name]
        if isinstance(found, Problem):
            raise InputError(found)
        refuse_if_any(self.disagreements(found))
        return found

    def disagreements(self, release: Release) -> Iterator[Problem]:
        """Yield a problem if the log has an entry for a release of this name with another manifest."""
        for entry in self.entries(release.manifest.release):
            if entry.manifest_sha256 != release.manifest_sha256:
                fault, remedy = f"is not the manifest that was {entry}", "Restore the release from a copy"
                yield Problem(str(release.path / MANIFEST), fault, code=Code.DAMAGED_RELEASE, remedy=remedy)
                return

    def entries(self, name: str, action: Action | None = None) -> list[LogEntry]:
        """Return the log's entries for one release, oldest first, or only those of one action."""
        return [entry for entry in self.log if entry.release == name and action in (None, entry.action)]

    def state(self, name: str) -> State:
        """Return the state of a release."""
        if self.entries(name, "withdrawn"):
            return State.WITHDRAWN
        if name not in self.publications:
            return State.AWAITING_APPROVAL
        return State.CURRENT if name == self.last_public else State.SUPERSEDED

    @cached_property
    def publications(self) -> list[str]:
        """The names of the releases in the order in which the public got them. One that was restored is repeated."""
        made = [
            (release_number(name), name)
            for name, found in self.found.items()
            if isinstance(found, Problem) or not found.manifest.needs_approval
        ]
        approved = [
            (entry.releases_made, entry.release)
            for entry in self.log
            if entry.action == "approved" and entry.release in self.found
        ]
        return [name for _, name in sorted([*made, *approved], key=lambda event: event[0])]

    @property
    def latest(self) -> str | None:
        """The name of the release with the highest number, whatever its state."""
        return next(reversed(list(self.found)), None)

    @property
    def last_public(self) -> str | None:
        """The name of the release that the public last had, even if it has since been withdrawn."""
        return next(reversed(self.publications), None)

    @property
    def current(self) -> str | None:
        """The name of the current release. There is none if the last public one was withdrawn."""
        name = self.last_public
        return name if name and self.state(name) is State.CURRENT else None

    @property
    def releases_made(self) -> int:
        """The highest number that a release has had."""
        return max([highest_number_in(self.log), *map(release_number, self.found)])

    def ever_public(self) -> list[Release]:
        """Return every release that was ever public, superseded and withdrawn ones included, oldest first.

        Raises `InputError` if one cannot be opened.
        """
        return [self.open(name) for name in self.found if name in self.publications]

    @property
    def next_revision_number(self) -> int:
        """The number by which the public will know its next release: 0 for a first release, then 1, 2 and so on."""
        public = ((name, self.found[name]) for name in self.publications)
        numbers = (
            release_number(name) - 1 if isinstance(found, Problem) else found.manifest.public_revision_number
            for name, found in public
        )
        return max(numbers, default=-1) + 1

    def is_overtaken(self, release: Release) -> bool:
        """Return whether a release awaits approval, but what the public has had has changed since it was made.

        Its marks of revision would then be untrue, so it cannot be approved.
        """
        manifest = release.manifest
        if self.state(manifest.release) is not State.AWAITING_APPROVAL:
            return False
        revised = manifest.revision.previous if manifest.revision else None
        return (revised, manifest.public_revision_number) != (self.last_public, self.next_revision_number)

    def refuse_if_approvals_are_lost(self) -> None:
        """Raise `InputError` if a release is a revision of one whose approval is not in the log.

        Only a public release is ever revised, so the log was lost or cut short. A run would then take the wrong
        release for the last public one.
        """
        known = max(map(release_number, self.publications), default=0)
        for found in self.found.values():
            revised = found.manifest.revision if isinstance(found, Release) else None
            if revised and revised.previous in self.found and release_number(revised.previous) > known:
                fault = f"lacks the approval of {revised.previous}, which was public, since a later release revises it"
                remedy = "Restore the log from a copy, or repeat the approvals and withdrawals in order"
                raise InputError(
                    Problem(str(self.folder / LOG), fault, code=Code.DAMAGED_RELEASE, remedy=remedy)
                )


def approval_command(release: Release) -> str:
    """Return the command that approves a release, for a message to quote."""
    return f"wardlife approve {shell_quoted(release.path)} --by NAME"


def folder_of_year(release: Release) -> Path | None:
    """Return the folder that holds a release among those of its year, or None for a draft or a renamed copy.

    The path is tried as given and with symbolic links followed. A parent named after the year is preferred.
    """
    paths = (Path(os.path.normpath(release.path)), release.path.resolve())
    folders = [
        path.parent
        for path in paths
        if path.name == release.manifest.release and path in ReleaseStore(path.parent).releases()
    ]
    return min(folders, key=lambda folder: folder.name != str(release.manifest.year), default=None)


def _open(folder: Path, year: int | None) -> Release | Problem:
    try:
        release = open_release(folder)
    except InputError as error:
        return error.problems[0]
    if release.name != f"{year or release.manifest.year}/{folder.name}":
        fault, remedy = f"holds release {release.name}", "Move it back to its own folder"
        return Problem(str(folder), fault, code=Code.DAMAGED_RELEASE, remedy=remedy)
    return release
