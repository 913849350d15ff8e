"""Approve and withdraw releases, by adding to the log beside them. A release's own files never change."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

from wardlife.core.disk import check_file_locks
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.text import is_valid_unicode
from wardlife.production.verification import find_damage
from wardlife.release.approval_log import LOG, Action, LogEntry, append_to_log
from wardlife.release.history import History, State, folder_of_year
from wardlife.release.manifest import DRAFT
from wardlife.release.opening import Release, has_internal
from wardlife.release.staging import staging_in


@dataclass(frozen=True)
class Decision:
    """An approval or a withdrawal, with the year's history before and after it."""

    entry: LogEntry
    before: History
    after: History

    @property
    def is_repeat(self) -> bool:
        """Whether the log already had the same entry, so that nothing was added."""
        return self.after.log == self.before.log


def approve(release: Release, by: str, note: str = "") -> Decision:
    """Record that a person has signed off a release, which makes it the current one.

    A current release may be approved by several people. A superseded one may be approved only while the year has no
    current release, which restores it. Raises `InputError`, having recorded nothing, for any other.
    """

    def check(history: History) -> None:
        name = release.manifest.release
        if not has_internal(release):
            raise _public_copy(release)
        if damage := find_damage(release):
            fault = "is damaged, so cannot be approved"
            raise InputError(Problem(str(release.path), fault, code=Code.DAMAGED_RELEASE), *damage)
        if withdrawals := history.entries(name, "withdrawn"):
            remedy = "Correct the input or the settings, and run again to make another release"
            raise _refusal(release, f"was {withdrawals[0]}, so cannot be approved", remedy)
        if history.state(name) is State.SUPERSEDED and history.current:
            remedy = f"To go back to {name}, withdraw {history.current} first"
            raise _refusal(release, f"is superseded by {history.current}, which is current", remedy)
        if history.is_overtaken(release):
            raise _refusal(release, _why_overtaken(release, history), "Run again, and approve that release")

    return _record(release, "approved", _checked_name(by), _checked_text(note, "--note"), check)


def withdraw(release: Release, by: str, reason: str) -> Decision:
    """Record that a release is withdrawn, for good. It may be in any state, and its files may be damaged."""

    def check(history: History) -> None:
        if not has_internal(release) and not history.log:
            raise _public_copy(release)

    if not (reason := _checked_text(reason, "--reason")):
        raise InputError(Problem("--reason", "is blank", code=Code.INVALID_SETTING))
    return _record(release, "withdrawn", _checked_name(by), reason, check)


def _record(
    release: Release, action: Action, by: str, reason: str, check: Callable[[History], None]
) -> Decision:
    """Add an entry to a release's log, unless `check` raises or the release's last entry says the same.

    The year's folder is locked from the check to the entry, so no other decision or new release comes between.
    """
    name, year = release.manifest.release, release.manifest.year
    if name == DRAFT:
        raise _refusal(release, f"is a draft, so cannot be {action}", "Run without --draft to make a release")
    if (folder := folder_of_year(release)) is None:
        if not has_internal(release):
            raise _public_copy(release)
        remedy = f"Give the release in the output folder, such as output/{release.name}, where {LOG} is kept"
        raise _refusal(release, f"holds release {release.name} under another name", remedy)
    check_file_locks(folder)
    with staging_in(folder) as staging:
        before = History.read(folder, year)
        check(before)
        for last in before.entries(name)[-1:]:
            if (last.action, last.by, last.reason) == (action, by, reason) and (
                action == "withdrawn" or before.current == name
            ):
                return Decision(last, before, before)
        entry = LogEntry(
            action=action,
            release=name,
            by=by,
            at=datetime.now(UTC).isoformat(timespec="seconds"),
            reason=reason,
            manifest_sha256=release.manifest_sha256,
            releases_made=before.releases_made,
        )
        append_to_log(entry, staging)
    return Decision(entry, before, History(folder, before.found, (*before.log, entry)))


def _why_overtaken(release: Release, history: History) -> str:
    revision = release.manifest.revision
    made_as = f"a revision of {revision.previous}" if revision else "a first release"
    if revision and revision.previous not in history.publications:
        return f"was made as {made_as}, which is missing or has no approval in {history.folder / LOG}"
    since = f"the public has since had {max(history.publications, key=list(history.found).index)}"
    if revision and revision.previous != history.last_public:
        since = f"the public last had {history.last_public}"
    return f"was made as {made_as}, but {since}, so what it says of revisions would be untrue"


def _checked_text(text: str, argument: str) -> str:
    """Return text for the log, without the space around it. It may have several lines, but no terminal codes."""
    controls = {character for character in text if unicodedata.category(character) == "Cc"} - set("\t\r\n")
    if controls or not is_valid_unicode(text):
        fault = "holds a control character, or is not valid text in the terminal's encoding"
        raise InputError(Problem(argument, fault, code=Code.INVALID_SETTING))
    return text.strip()


def _checked_name(name: str) -> str:
    name = _checked_text(name, "--by")
    if len(name.splitlines()) > 1 or not any(map(str.isalnum, name)):
        fault = "should be the name of a person or a team, on one line"
        raise InputError(Problem("--by", fault, code=Code.INVALID_SETTING))
    return name


def _public_copy(release: Release) -> InputError:
    remedy = f"Give the release in the output folder, such as output/{release.name}"
    return _refusal(release, "is a public copy, with no internal/", remedy)


def _refusal(release: Release, fault: str, remedy: str) -> InputError:
    return InputError(Problem(str(release.path), fault, code=Code.INVALID_SETTING, remedy=remedy))
