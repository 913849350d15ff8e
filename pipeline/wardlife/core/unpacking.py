"""Read the bytes of a file that may be compressed with gzip, bzip2 or xz, or be inside a zip archive."""

import bz2
import errno
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from wardlife.core.disk_faults import unreadable_file
from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.size_limits import DEFLATE_RATIO, STRONG_RATIO, refuse_if_inflated

_SIGNATURES = {
    "gzipped": rb"\x1f\x8b",
    "bzipped": rb"BZh\d1AY&SY",
    "xz-compressed": rb"\xfd7zXZ",
    "zipped": rb"PK\x03\x04",
}
_OPENERS: dict[str, Any] = {"gzipped": gzip.open, "bzipped": bz2.open, "xz-compressed": lzma.open}
_DOCUMENTATION = re.compile(r"meta_?data|read[ _-]?me|licen[cs]e|\.(pdf|html?|docx?|xml|json|md)$", re.I)


def detect_compression(file: Path) -> str:
    """Return how a file is compressed, as a word such as "gzipped" or "zipped". A plain file gives ""."""
    with file.open("rb") as stream:
        start = stream.read(10)
    return next((name for name, signature in _SIGNATURES.items() if re.match(signature, start)), "")


@contextmanager
def open_unpacked(file: Path, source: str) -> Iterator[IO[bytes]]:
    """Open a file as a stream of bytes, decompressing it if it is compressed.

    A zip archive must hold exactly one file apart from its documentation. Any other archive, damaged compressed
    data, or data that unpacks beyond the limits raises `InputError`. `source` is the file's name in messages.
    """
    packing = detect_compression(file)
    try:
        with ExitStack() as stack:
            if packing == "zipped":
                archive = stack.enter_context(zipfile.ZipFile(file))
                yield stack.enter_context(open_member(archive, _only_member(archive, source), source))
            elif packing:
                packed = stack.enter_context(file.open("rb"))
                unpacked = stack.enter_context(_OPENERS[packing](packed, "rb"))
                most_ratio = DEFLATE_RATIO if packing == "gzipped" else STRONG_RATIO
                yield io.BufferedReader(_LimitedStream(unpacked, packed, source, most_ratio))
            else:
                yield stack.enter_context(file.open("rb"))
    except Exception as error:
        if not is_unpacking_error(error):
            raise
        raise unreadable_file(source, "is damaged or cut off, and cannot be unpacked") from None


class _LimitedStream(io.RawIOBase):
    """A decompressed stream that raises `InputError` as soon as it has given too much for the bytes that it took."""

    def __init__(self, unpacked: io.BufferedIOBase, packed: IO[bytes], source: str, most_ratio: int) -> None:
        self._unpacked, self._packed, self._source, self._most_ratio = unpacked, packed, source, most_ratio

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._unpacked.readinto(buffer)
        refuse_if_inflated(self._source, self._unpacked.tell(), self._packed.tell(), self._most_ratio)
        return count


def check_archive_size(archive: zipfile.ZipFile, source: str) -> int:
    """Return the bytes to which a zip archive unpacks. Raises `InputError` if that is too many for its size."""
    members = archive.infolist()
    size = sum(member.file_size for member in members)
    is_strong = any(member.compress_type > zipfile.ZIP_DEFLATED for member in members)
    packed = sum(member.compress_size for member in members)
    refuse_if_inflated(source, size, packed, STRONG_RATIO if is_strong else DEFLATE_RATIO)
    return size


def is_unpacking_error(error: BaseException) -> bool:
    """Return whether an error is one that Python's decompressors raise for a damaged or truncated file."""
    if isinstance(error, OSError):
        # gzip and bz2 give no errno. A damaged offset makes zipfile seek before the file's start, which is EINVAL.
        return error.errno in (None, errno.EINVAL)
    return isinstance(error, EOFError | zlib.error | lzma.LZMAError | zipfile.BadZipFile)


def list_members(archive: zipfile.ZipFile) -> list[str]:
    """List the files in a zip archive, leaving out folders, hidden files and what macOS or Windows adds."""
    return [
        name for name in archive.namelist() if not re.search(r"(^|/)(\.[^/]|__MACOSX|Thumbs\.db|$)", name)
    ]


def open_member(archive: zipfile.ZipFile, name: str, source: str) -> IO[bytes]:
    """Open one file of a zip archive. A password, an unknown method or too large a size raises `InputError`."""
    check_archive_size(archive, source)
    try:
        return archive.open(name)
    except RuntimeError:
        fault = "is a zip archive with a password or an unusual compression"
        raise unreadable_file(source, fault, "Unpack it") from None


def _only_member(archive: zipfile.ZipFile, source: str) -> str:
    """Return the name of the one data file in a zip archive, ignoring documentation such as a README."""
    members = list_members(archive)
    tables = [name for name in members if not _DOCUMENTATION.search(name.rpartition("/")[2])] or members
    if len(tables) != 1:
        fault, remedy = f"is a zip archive of {len(tables)} files", "Unpack it, and name those to read"
        raise InputError(
            Problem(source, fault, len(tables), tuple(tables[:5]), "file", Code.UNREADABLE_FILE, remedy)
        )
    return tables[0]
