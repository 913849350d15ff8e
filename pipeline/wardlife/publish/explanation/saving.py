"""Write the workbook's file completely or not at all, and never into a release or over somebody's work."""

import os
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

from wardlife.core.errors import Code, InputError, Problem
from wardlife.publish.explanation.layout import AUTHOR
from wardlife.release.checksums import Checksum
from wardlife.release.opening import open_release
from wardlife.release.staging import commit, staging_in
from wardlife.release.store import refuse_if_named_like_a_release, refuse_unusable_folder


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
    if folder := next(filter(_holds_release, real.parents), None):
        fault, remedy = f"is inside the release in {folder}, which never changes", "Give --out another folder"
    elif os.path.lexists(real) and not _is_unedited_workbook(real):
        fault = "exists, and is not a workbook as `wardlife explain` wrote it, so it was kept"
        remedy = "Give --out another name"
    else:
        return
    raise InputError(Problem(str(path), fault, code=Code.UNUSABLE_FOLDER, remedy=remedy))


def save(content: bytes, path: Path) -> None:
    """Write a workbook's file, in place of any earlier one. After an error the destination is as it was."""
    real = Path(os.path.realpath(path))
    with staging_in(real.parent) as staging:
        check_destination(path)  # A file may have been saved there while the workbook was built.
        earlier = {real.name: Checksum.of(real)} if real.exists() else {}
        (staging / real.name).write_bytes(content)
        commit(staging, replacing=earlier)


def _holds_release(folder: Path) -> bool:
    """Return whether a folder of any name is a release, a draft or a public copy."""
    with suppress(InputError, IsADirectoryError):
        return bool(open_release(folder))
    return False


def _is_unedited_workbook(path: Path) -> bool:
    """Return whether this command was the last to save a file. A spreadsheet program records its own user instead."""
    with suppress(OSError, KeyError, zipfile.BadZipFile, zlib.error, RuntimeError):
        if path.is_file():
            with zipfile.ZipFile(path) as archive:
                return f"<cp:lastModifiedBy>{AUTHOR}<".encode() in archive.read("docProps/core.xml")
    return False
