"""Find the cells of an xls worksheet that hold an error or an uncalculated formula, from its binary (BIFF) records."""

import struct
from collections.abc import Iterator

import numpy as np

from wardlife.inputs.layout.faults import UNCALCULATED, CellFault

_FORMULA, _END, _SHEET, _BOOL_OR_ERROR, _START = 0x0006, 0x000A, 0x0085, 0x0205, 0x0809
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


def xls_faults(file: bytes, position: int) -> Iterator[CellFault]:
    """Yield each cell of an xls worksheet that holds an error or an uncalculated formula.

    `file` is the content of the whole workbook, and `position` is the index of the worksheet among all its sheets.
    """
    stream = _workbook_stream(file)
    starts = [struct.unpack_from("<I", stream, at)[0] for kind, at in _records(stream, 0) if kind == _SHEET]
    empty, calculated = [], False
    for kind, at in _records(stream, starts[position]):
        if kind not in (_BOOL_OR_ERROR, _FORMULA):
            continue
        row, column, result = struct.unpack_from("<HH2x8s" if kind == _FORMULA else "<HH2x2s", stream, at)
        if kind == _BOOL_OR_ERROR:
            if result[1]:
                yield row, column, _ERRORS.get(result[0], "an error")
        elif result[6:] != b"\xff\xff" or result[0] < 2:
            calculated = True
        elif result[0] == 2:
            yield row, column, _ERRORS.get(result[2], "an error")
        else:
            empty.append((row, column, UNCALCULATED))
    # A program that cannot calculate saves empty text as the result of every formula.
    yield from () if calculated else empty


def xls_records(file: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the type and the content of each binary record in the content of an xls file, for all its sheets."""
    stream, at = _workbook_stream(file), 0
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, at)
        yield kind, stream[at + 4 : at + 4 + length]
        at += 4 + length


def _records(stream: bytes, at: int) -> Iterator[tuple[int, int]]:
    """Yield the type and the data offset of each binary record of an xls worksheet that starts at the offset `at`.

    The records of any charts on the sheet are included.
    """
    depth = 0
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, at)
        depth += (kind == _START) - (kind == _END)
        if not depth:
            return
        yield kind, at + 4
        at += 4 + length


def _workbook_stream(file: bytes) -> bytes:
    """Extract the bytes that hold the workbook's records (in Excel's BIFF format) from the content of an xls file.

    An xls file is an OLE compound file, a container of inner files called streams. Each is stored as a linked list of
    fixed-size sectors, and the small ones are stored inside another stream.
    """
    shift, directory_start, small_below, small_links, more = struct.unpack_from("<30xH16xI4xII4xI", file)
    if shift not in (9, 12):
        raise ValueError("its sectors have no valid size")
    size = 1 << shift
    sectors = [file[at : at + size] for at in range(size, len(file), size)]
    link_sectors = _sector_numbers(file[76:512])
    for _ in sectors:
        if more >= len(sectors):
            break
        *listed, more = _sector_numbers(sectors[more])
        link_sectors += listed
    links = _sector_numbers(b"".join(sectors[each] for each in link_sectors if each < len(sectors)))
    directory = _read_chain(sectors, links, directory_start)
    entries = [struct.unpack_from("<64sH50xII4x", directory, at) for at in range(0, len(directory), 128)]
    streams = {name[:used].decode("utf-16-le", "replace").lower(): rest for name, used, *rest in entries}
    start, length = streams.get("workbook\0") or streams["book\0"]
    if length < small_below:
        holder = _read_chain(sectors, links, entries[0][2])
        links = _sector_numbers(_read_chain(sectors, links, small_links))
        sectors = [holder[at : at + 64] for at in range(0, len(holder), 64)]
    return _read_chain(sectors, links, start)[:length]


def _sector_numbers(content: bytes) -> list[int]:
    """Unpack bytes into the 32-bit sector numbers that they hold."""
    return np.frombuffer(content, "<u4", len(content) // 4).tolist()


def _read_chain(sectors: list[bytes], links: list[int], at: int) -> bytes:
    """Concatenate a linked list of an xls file's sectors (fixed-size blocks), starting at sector number `at`.

    `links[n]` is the number of the sector that follows sector `n`.
    """
    pieces: list[bytes] = []
    while at < min(len(sectors), len(links)) and len(pieces) < len(sectors):
        pieces.append(sectors[at])
        at = links[at]
    return b"".join(pieces)
