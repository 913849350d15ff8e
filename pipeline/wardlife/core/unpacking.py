"""The bytes of a file, which may be compressed or be the one file of a zip archive."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from wardlife.core.errors import InputError, Problem

_SIGNATURES = {
    "gzipped": rb"\x1f\x8b",
    "bzipped": rb"BZh\d1AY&SY",
    "xz-compressed": rb"\xfd7zXZ",
    "zipped": rb"PK\x03\x04",
}
_OPENERS: dict[str, Any] = {"": open, "gzipped": gzip.open, "bzipped": bz2.open, "xz-compressed": lzma.open}
_ABOUT_THE_DATA = re.compile(r"meta_?data|read[ _-]?me|licen[cs]e|\.(pdf|html?|docx?|xml|json|md)$", re.I)


def packing_of(file: Path) -> str:
    """Empty for a plain file."""
    with file.open("rb") as stream:
        start = stream.read(10)
    return next((name for name, signature in _SIGNATURES.items() if re.match(signature, start)), "")


@contextmanager
def unpacked(file: Path, source: str) -> Iterator[IO[bytes]]:
    packing = packing_of(file)
    try:
        with ExitStack() as stack:
            if packing == "zipped":
                archive = stack.enter_context(zipfile.ZipFile(file))
                yield stack.enter_context(open_member(archive, _only_member(archive, source), source))
            else:
                yield stack.enter_context(_OPENERS[packing](file, "rb"))
    except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        if isinstance(error, OSError) and error.errno:
            raise
        raise InputError(Problem(source, "is damaged or cut off, and cannot be unpacked")) from None


def members_of(archive: zipfile.ZipFile) -> list[str]:
    """Without folders, and what an operating system adds."""
    return [
        name for name in archive.namelist() if not re.search(r"(^|/)(\.[^/]|__MACOSX|Thumbs\.db|$)", name)
    ]


def open_member(archive: zipfile.ZipFile, name: str, source: str) -> IO[bytes]:
    try:
        return archive.open(name)
    except RuntimeError:
        message = "is a zip archive with a password or an unusual compression. Unpack it"
        raise InputError(Problem(source, message)) from None


def _only_member(archive: zipfile.ZipFile, source: str) -> str:
    members = members_of(archive)
    tables = [name for name in members if not _ABOUT_THE_DATA.search(name.rpartition("/")[2])] or members
    if len(tables) != 1:
        message = f"is a zip archive of {len(tables)} files. Unpack it, and name those to read"
        raise InputError(Problem(source, message, len(tables), tuple(tables[:5]), "file"))
    return tables[0]
