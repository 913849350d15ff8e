"""Read and add to the log of approvals and withdrawals that lies beside one year's releases.

The log has one line of JSON for each entry. A line's checksum covers the line before it too, so an entry that is
edited, torn, moved or taken from the middle is noticed. The checksums are no signature: they reveal accidents.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from pydantic import Field

from wardlife.core.disk import flush, move, naming_in_errors
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.stopping import raise_if_stopped
from wardlife.release.checksums import ManifestRecord
from wardlife.release.manifest import RELEASE_NAME

LOG = "approvals.jsonl"
_RESTORE_LOG = (
    f"Restore {LOG} from a copy, or else move it away and repeat its approvals and withdrawals in order"
)
Action = Literal["approved", "withdrawn"]


class LogEntry(ManifestRecord):
    """One approval or withdrawal."""

    action: Action
    release: str = Field(pattern=f"^{RELEASE_NAME}$")
    by: str
    at: str
    """The date and time, in UTC and ISO 8601 format."""
    reason: str
    """The note of an approval, or the reason for a withdrawal."""
    manifest_sha256: str
    """The checksum of the release's manifest, so that an approval cannot pass to other contents."""
    releases_made: int
    """The highest number that a release had at the time. It orders entries and releases without trusting a clock."""

    def __str__(self) -> str:
        return f"{self.action} by {self.by} on {self.at[:10]}" + (f" ({self.reason})" if self.reason else "")


def read_log(folder: Path) -> tuple[LogEntry, ...]:
    """Return the entries of the log in a year's folder, oldest first. Raises `InputError` if it is damaged."""
    return _read(folder / LOG)[0]


def append_to_log(entry: LogEntry, staging: Path) -> None:
    """Add an entry to the log in the folder that holds `staging`, which comes from `staging_in`.

    The longer log replaces the old by one rename, so that a kill or a full disk cannot leave half a line.
    """
    log = staging.parent / LOG
    _, lines, checksum = _read(log)
    fields = entry.model_dump()
    line = json.dumps(fields | {"checksum": _checksum(fields, checksum)}, ensure_ascii=False)
    (staging / LOG).write_bytes(b"".join(each + b"\n" for each in (*lines, line.encode())))
    flush(staging / LOG)
    raise_if_stopped()
    move(staging / LOG, log)
    flush(log.parent)


def highest_number_in(entries: Iterable[LogEntry]) -> int:
    """Return the highest number of a release that the log knows to have existed, or 0."""
    return max((entry.releases_made for entry in entries), default=0)


def _read(log: Path) -> tuple[tuple[LogEntry, ...], list[bytes], str]:
    """Return a log's entries, its lines, and the checksum of its last line. A missing log has none."""
    try:
        with naming_in_errors(log):
            lines = log.read_bytes().splitlines()
    except (FileNotFoundError, NotADirectoryError):
        return (), [], ""
    except (PermissionError, IsADirectoryError) as error:
        raise InputError(
            Problem(str(log), f"cannot be read: {error.strerror}", code=Code.UNREADABLE_FILE)
        ) from None
    entries, checksum = [], ""
    for number, line in enumerate(lines or [b""], 1):  # An empty log has lost its first line.
        try:
            fields = dict(json.loads(line))
            stated, checksum = fields.pop("checksum", None), _checksum(fields, checksum)
            if stated != checksum:
                raise ValueError("the checksum differs")
            entries.append(LogEntry.model_validate(fields))
        except (ValueError, TypeError):
            fault = (
                f"is damaged at line {number}, so it is not known which releases are approved or withdrawn"
            )
            raise InputError(
                Problem(str(log), fault, code=Code.DAMAGED_RELEASE, remedy=_RESTORE_LOG)
            ) from None
    return tuple(entries), lines, checksum


def _checksum(fields: dict[str, object], previous: str) -> str:
    return hashlib.sha256((previous + json.dumps(fields, sort_keys=True)).encode()).hexdigest()
