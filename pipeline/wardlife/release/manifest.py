"""Read and write `manifest.json`, the public record of what a release was made from and of its files' checksums."""

import json
from datetime import date, datetime
from pathlib import Path
from typing import Any

from pydantic import Field, SerializerFunctionWrapHandler, ValidationError, field_validator, model_serializer

from wardlife.core.errors import Code, InputError, Problem
from wardlife.release.checksums import Checksum, ManifestRecord
from wardlife.release.provenance import Difference, Provenance

MANIFEST = "manifest.json"
INTERNAL = "internal"
"""The subfolder of a release that holds the files which are not for publication."""
DRAFT = "draft"
"""The release name that the manifest of a draft gives, in place of a name such as `r002`."""
RELEASE_NAME = r"r[0-9]{3,}"
"""The pattern of the name of a numbered release."""
FORMAT_VERSION = 1
"""The version of the release format. Increase it only if an earlier wardlife would misread a new release."""


class Revision(ManifestRecord):
    """The part of a manifest that says which release this one revises, and what differs between the two."""

    previous: str
    """The name of the release that is revised, such as `r001`."""
    previous_manifest_sha256: str
    """The checksum of the previous release's manifest, which shows any later change to that release's files."""
    differences: list[Difference]
    """The inputs, settings and wardlife version that differ from those of the previous release."""
    units_kept: bool
    """Whether the previous release's pools of areas and windows of years were reused wherever still valid."""
    reformed_parents: list[str]
    """The parent areas whose areas had to be pooled afresh even though `units_kept` is true."""
    kept: "Revision | None" = None
    """An earlier revision that the release's marks and pages describe instead, because it changed no figure itself."""

    @property
    def shown(self) -> "Revision":
        """The revision that the release's marks and pages describe."""
        return self.kept or self


class WarningRecord(ManifestRecord):
    """The name of a data-quality warning that the run gave, and whether the configuration accepts it.

    The warning's text may quote counts, so it is kept under `internal/` and not in the manifest.
    """

    name: str
    accepted: bool
    acceptances: tuple[dict[str, str], ...] = ()
    """The `warning`, `reason` and `by` of each entry of `[checks] accept` that explains its acceptance."""

    @model_serializer(mode="wrap")
    def _without_empty_list(self, serialise: SerializerFunctionWrapHandler) -> Any:
        return {key: value for key, value in serialise(self).items() if key != "acceptances" or value}


class ReleaseDetails(ManifestRecord):
    """The opening fields of a manifest, which say which release it is, and when and why it was made."""

    format_version: int
    year: int
    release: str = Field(pattern=f"^({DRAFT}|{RELEASE_NAME})$")
    created: str
    """The date and time at which the release was made, in UTC and ISO 8601 format."""
    reason: str
    simulated: bool
    notes: list[str]
    warnings: list[WarningRecord] | None = None
    """The data-quality warnings that the run gave. None in a release made before warnings had names."""
    years_used: tuple[int, int] | None = None
    """The first and last year of the longest window that an area could use. None in early releases."""
    secret_fingerprint: str | None = None
    """The fingerprint of the secret behind the noise in the counts, or None if they have none."""
    revision: Revision | None
    revision_number: int | None = None
    """0 for a first release, 1 for the first revision that the public gets, and so on. None in early releases."""
    configuration_file: str
    """The path of the configuration file relative to the release, or only its name if the two share no folder."""

    @field_validator("created")
    @classmethod
    def _check_timestamp(cls, text: str) -> str:
        datetime.fromisoformat(text)
        return text

    @property
    def made(self) -> date:
        """The date, in UTC, on which the release was made."""
        return datetime.fromisoformat(self.created).date()


class Manifest(Provenance, ReleaseDetails):
    """The contents of `manifest.json`: a release's details, its inputs and settings, and its files' checksums."""

    outputs: dict[str, Checksum]
    """The checksum of every file of the release except the manifest, by its path within the release."""

    @property
    def needs_approval(self) -> bool:
        """Whether the release was made under `[publish] approval`, and so was not public when it was made."""
        return bool(self.configuration.get("publish", {}).get("approval"))

    @property
    def published(self) -> date:
        """The date that the release's pages carry: `[publish] date`, or else the day on which it was made."""
        stated = self.configuration.get("publish", {}).get("date")
        return date.fromisoformat(stated) if stated else self.made

    @property
    def public_revision_number(self) -> int:
        """`revision_number`, or for an early release the number of releases before it, all of which were public."""
        return int(self.release[1:]) - 1 if self.revision_number is None else self.revision_number

    def write(self, folder: Path) -> None:
        """Write this manifest to `manifest.json` in a folder."""
        text = json.dumps(self.model_dump(), indent=2, ensure_ascii=False) + "\n"
        # A file name or an argument may hold bytes that are not valid Unicode. Escaped, they are still valid JSON.
        (folder / MANIFEST).write_bytes(text.encode(errors="backslashreplace"))


def parse_manifest(content: bytes, source: str) -> Manifest:
    """Parse the bytes of a `manifest.json`. `source` names the file in any error.

    Raises `InputError` if the manifest is damaged, or has a newer format than this version of wardlife can read.
    """
    try:
        given = json.loads(content)
    except ValueError as error:
        fault = f"is damaged: it is not valid JSON ({error})"
        raise InputError(Problem(source, fault, code=Code.DAMAGED_RELEASE)) from None
    version = given.get("format_version") if isinstance(given, dict) else None
    if type(version) is not int or version < 1:
        fault = "is not the manifest of a release: it has no format_version"
        raise InputError(Problem(source, fault, code=Code.UNREADABLE_FILE))
    if version > FORMAT_VERSION:
        fault = (
            f"has format version {version}, which is newer than this wardlife knows (up to {FORMAT_VERSION})"
        )
        remedy = "Upgrade wardlife to read it"
        raise InputError(Problem(source, fault, code=Code.UNREADABLE_FILE, remedy=remedy))
    try:
        return Manifest.model_validate(given)
    except ValidationError as error:
        keys = tuple(f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors())
        problem = Problem(source, "is damaged", len(keys), keys, "key", Code.DAMAGED_RELEASE)
        raise InputError(problem) from None
