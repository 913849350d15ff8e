"""Write the workbook's file completely or not at all, and never into a release or over somebody's work."""

import hashlib
import io
import os
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

from wardlife.core.errors import Code, InputError, Problem
from wardlife.publish.explanation.layout import DIGEST_PLACEHOLDER
from wardlife.release.checksums import Checksum
from wardlife.release.copies import refuse_if_inside_release
from wardlife.release.staging import commit, staging_in
from wardlife.release.store import refuse_if_named_like_a_release, refuse_unusable_folder

_PROPERTIES = "docProps/custom.xml"


def check_destination(path: Path) -> None:
    """Raise `InputError` unless a workbook may be written to this path.

    It may not go inside a release, a draft or a public copy, nor replace any file but an earlier workbook.
    """
    if path.suffix.lower() != ".xlsx":
        fault, remedy = "is not the name of a workbook", "Give --out a name that ends in .xlsx"
        raise InputError(Problem(str(path), fault, code=Code.INVALID_SETTING, remedy=remedy))
    real = Path(os.path.realpath(path))
    refuse_unusable_folder(real.parent)
    refuse_if_named_like_a_release(real.parent, "workbook")
    refuse_if_inside_release(path)
    if os.path.lexists(real) and not _is_unedited_workbook(real):
        fault = "exists, and is not a workbook as `wardlife explain` wrote it, so it was kept"
        raise InputError(
            Problem(str(path), fault, code=Code.UNUSABLE_FOLDER, remedy="Give --out another name")
        )


def save(content: bytes, path: Path) -> None:
    """Write a workbook's file, in place of any earlier one. After an error the destination is as it was."""
    real = Path(os.path.realpath(path))
    with staging_in(real.parent) as staging:
        check_destination(path)  # A file may have been saved there while the workbook was built.
        earlier = {real.name: Checksum.of(real)} if real.exists() else {}
        (staging / real.name).write_bytes(_with_digest(content))
        commit(staging, replacing=earlier)


def _is_unedited_workbook(path: Path) -> bool:
    """Return whether a file is a workbook from this command that no program has saved since."""
    with suppress(OSError, KeyError, zipfile.BadZipFile, zlib.error, RuntimeError):
        if path.is_file():
            with zipfile.ZipFile(path) as archive:
                return _digest(archive) in archive.read(_PROPERTIES)
    return False


def _with_digest(content: bytes) -> bytes:
    """Return a workbook's file with the digest of its contents in its properties, by which it is known again."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(result, "w") as new:
        for member in old.infolist():
            data = old.read(member)
            if member.filename == _PROPERTIES:
                data = data.replace(DIGEST_PLACEHOLDER.encode(), _digest(old))
            new.writestr(member, data)
    return result.getvalue()


def _digest(archive: zipfile.ZipFile) -> bytes:
    """Return a digest, in hexadecimal, of the checksums of all the parts of a workbook but its properties."""
    parts = [(each.filename, each.CRC) for each in archive.infolist() if each.filename != _PROPERTIES]
    return hashlib.sha256(ascii(parts).encode()).hexdigest().encode()
