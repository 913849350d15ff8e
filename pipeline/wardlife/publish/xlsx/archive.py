"""Write a zip archive, as PKWARE's APPNOTE describes it.

Compressing takes nearly half the time of writing a workbook with `zipfile`, which cannot be given another compressor.
ISA-L's is about four times as fast as zlib's.
"""

import struct
from collections.abc import Iterable
from typing import BinaryIO

from isal import isal_zlib

LARGEST_PLAIN = 2**31 - 1
"""The largest size or position that is written without the ZIP64 extensions, which some older programs cannot read."""
_SEE_ZIP64 = 0xFFFFFFFF
_PLAIN_VERSION, _ZIP64_VERSION = 20, 45
_FIRST_OF_JANUARY_1980 = 0x21
_RAW_DEFLATE = -15


class Archive:
    """A zip archive of deflated members, with no time in it. It is complete once `finish` has been called."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._directory: list[bytes] = []

    def add(self, name: str, pieces: Iterable[bytes]) -> None:
        """Add a member with an ASCII name. Only one piece of it is held uncompressed at a time."""
        compressor = isal_zlib.compressobj(1, isal_zlib.DEFLATED, _RAW_DEFLATE)
        compressed, size, checksum = [], 0, 0
        for piece in pieces:
            compressed.append(compressor.compress(piece))
            size, checksum = size + len(piece), isal_zlib.crc32(piece, checksum)
        compressed.append(compressor.flush())

        stored, position, label = sum(map(len, compressed)), self._file.tell(), name.encode("ascii")
        version, local_extra, central_extra = _PLAIN_VERSION, b"", b""
        if max(size, stored, position) > LARGEST_PLAIN:
            version = _ZIP64_VERSION
            local_extra = struct.pack("<2H2Q", 1, 16, size, stored)
            central_extra = struct.pack("<2H3Q", 1, 24, size, stored, position)
            size = stored = position = _SEE_ZIP64
        method_and_time = (0, isal_zlib.DEFLATED, 0, _FIRST_OF_JANUARY_1980)
        header = struct.pack("<5H3IH", version, *method_and_time, checksum, stored, size, len(label))
        self._file.writelines([b"PK\3\4", header, struct.pack("<H", len(local_extra)), label, local_extra])
        self._file.writelines(compressed)
        ending = struct.pack("<4H2I", len(central_extra), 0, 0, 0, 0, position)
        self._directory.append(
            b"PK\1\2" + struct.pack("<H", version) + header + ending + label + central_extra
        )

    def finish(self) -> None:
        """Write the directory of members, and the records that say where it is."""
        position, count, size = self._file.tell(), len(self._directory), sum(map(len, self._directory))
        self._file.writelines(self._directory)
        if position > LARGEST_PLAIN:
            versions = (_ZIP64_VERSION, _ZIP64_VERSION)
            self._file.write(
                b"PK\6\6" + struct.pack("<Q2H2I4Q", 44, *versions, 0, 0, count, count, size, position)
            )
            self._file.write(b"PK\6\7" + struct.pack("<IQI", 0, position + size, 1))
            position = _SEE_ZIP64
        self._file.write(b"PK\5\6" + struct.pack("<4H2IH", 0, 0, count, count, size, position, 0))
