"""The log of queries that lies beside one year's releases. It holds counts of deaths, and so is confidential."""

from wardlife.release.chained_log import ChainedLog
from wardlife.release.checksums import ManifestRecord


class LoggedPlace(ManifestRecord):
    """One place that was asked for."""

    name: str
    shares: dict[str, float]
    """Its share of each of its areas, by their codes."""
    first_year: int
    last_year: int
    deaths: dict[str, float]
    """Its true deaths in those years, for each sex."""
    is_published: bool
    """Whether it has the areas of a place that the release publishes, and so was given that place's rows."""
    withheld: str
    """Why it has no figure for any sex, or "" if it has one."""


class LoggedQuery(ManifestRecord):
    """One request, and what became of each of its places."""

    release: str
    """The name of the release, such as `2001/r001`."""
    manifest_sha256: str
    by: str
    """The login name of the user."""
    at: str
    """The date and time, in UTC and ISO 8601 format."""
    places: list[LoggedPlace]


QUERY_LOG = ChainedLog(
    "queries.jsonl",
    LoggedQuery,
    "which places have been given figures",
    "Restore it from a copy. Without it, an answer could differ from an earlier one by only a few deaths",
)
