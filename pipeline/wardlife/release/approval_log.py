"""The log of approvals and withdrawals that lies beside one year's releases."""

from collections.abc import Iterable
from typing import Literal

from pydantic import Field

from wardlife.release.chained_log import ChainedLog
from wardlife.release.checksums import ManifestRecord
from wardlife.release.manifest import RELEASE_NAME

LOG = "approvals.jsonl"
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


_APPROVALS = ChainedLog(
    LOG,
    LogEntry,
    "which releases are approved or withdrawn",
    f"Restore {LOG} from a copy, or else move it away and repeat its approvals and withdrawals in order",
)
read_log, append_to_log = _APPROVALS.read, _APPROVALS.append


def highest_number_in(entries: Iterable[LogEntry]) -> int:
    """Return the highest number of a release that the log knows to have existed, or 0."""
    return max((entry.releases_made for entry in entries), default=0)
