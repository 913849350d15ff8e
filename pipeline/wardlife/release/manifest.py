"""`manifest.json`: what a release was made from, and the checksum of each of its files. It is public."""

import json
from datetime import date, datetime
from pathlib import Path

from pydantic import ValidationError, field_validator

from wardlife.core.errors import InputError, Problem
from wardlife.release.checksums import Checksum, Record
from wardlife.release.provenance import Difference, Provenance

MANIFEST = "manifest.json"
INTERNAL = "internal"
DRAFT = "draft"
"""What a draft has in place of a name such as `r002`."""
FORMAT_VERSION = 1
"""Raised only when an earlier version of wardlife would misread a release."""


class Revision(Record):
    """How a release stands to the one before it."""

    previous: str
    previous_manifest_sha256: str
    """Each release vouches for the manifest of the one before, and so for all of its files."""
    differences: list[Difference]
    units_kept: bool
    reformed_parents: list[str]
    """Where units were kept, the parents that had to be formed again."""


class Warned(Record):
    """What it said is under `internal/`, since it may quote counts."""

    name: str
    accepted: bool


class Heading(Record):
    format_version: int
    year: int
    release: str
    created: str
    """In UTC, as in ISO 8601."""
    reason: str
    simulated: bool
    notes: list[str]
    warnings: list[Warned] | None = None
    """None in a release from before warnings had names."""
    years_used: tuple[int, int] | None = None
    """The first and last of the longest window."""
    revision: Revision | None
    configuration_file: str
    """Relative to the release."""

    @field_validator("created")
    @classmethod
    def _is_a_time(cls, text: str) -> str:
        datetime.fromisoformat(text)
        return text

    @property
    def made(self) -> date:
        return datetime.fromisoformat(self.created).date()


class Manifest(Provenance, Heading):
    outputs: dict[str, Checksum]
    """Every other file of the release."""

    def write(self, folder: Path) -> None:
        text = json.dumps(self.model_dump(), indent=2, ensure_ascii=False) + "\n"
        # A file name or an argument need not be valid Unicode. Its escape is valid JSON.
        (folder / MANIFEST).write_bytes(text.encode(errors="backslashreplace"))


def parse_manifest(content: bytes, source: str) -> Manifest:
    try:
        given = json.loads(content)
    except ValueError as error:
        raise InputError(Problem(source, f"is damaged: it is not valid JSON ({error})")) from None
    version = given.get("format_version") if isinstance(given, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(Problem(source, "is not the manifest of a release: it has no format_version"))
    if version > FORMAT_VERSION:
        message = (
            f"has format version {version}, which is newer than this wardlife knows (up to {FORMAT_VERSION}). "
            "Upgrade wardlife to read it"
        )
        raise InputError(Problem(source, message))
    try:
        return Manifest.model_validate(given)
    except ValidationError as error:
        faults = tuple(f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors())
        raise InputError(Problem(source, "is damaged", len(faults), faults, "key")) from None
