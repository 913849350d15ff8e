"""A zip file. `zipfile` can use only zlib, which takes six times as long as ISA-L to make a file of the same size."""

import struct
from collections.abc import Iterable
from typing import BinaryIO

from isal import isal_zlib

_VERSION, _DEFLATE, _NO_FLAGS = 20, 8, 0
_MIDNIGHT, _FIRST_DAY = 0, 33
"""1 January 1980. The real time would make two runs' files differ."""


def write_archive(file: BinaryIO, members: Iterable[tuple[str, Iterable[bytes]]]) -> None:
    """Each member has an ASCII name and comes in pieces. It, and the file, must be under 4 GB."""
    directory = [_write_member(file, name.encode("ascii"), pieces) for name, pieces in members]
    start, listing, count = file.tell(), b"".join(directory), len(directory)
    file.write(listing + struct.pack("<4s4H2LH", b"PK\5\6", 0, 0, count, count, len(listing), start, 0))


def _write_member(file: BinaryIO, name: bytes, pieces: Iterable[bytes]) -> bytes:
    """Returns its entry in the directory."""
    start = file.tell()
    file.write(b"PK\3\4" + _description(name, 0, 0, 0) + name)
    deflater, checksum, packed, size = isal_zlib.compressobj(1, wbits=-15), 0, 0, 0
    for piece in pieces:
        checksum, size = isal_zlib.crc32(piece, checksum), size + len(piece)
        packed += file.write(deflater.compress(piece))
    packed += file.write(deflater.flush())
    end, description = file.tell(), _description(name, checksum, packed, size)
    file.seek(start + 4)
    file.write(description)
    file.seek(end)
    return (
        struct.pack("<4sH", b"PK\1\2", _VERSION)
        + description
        + struct.pack("<3H2L", 0, 0, 0, 0, start)
        + name
    )


def _description(name: bytes, checksum: int, packed: int, size: int) -> bytes:
    method = struct.pack("<5H", _VERSION, _NO_FLAGS, _DEFLATE, _MIDNIGHT, _FIRST_DAY)
    return method + struct.pack("<3L2H", checksum, packed, size, len(name), 0)
