"""Bytes to text: compression, encoding and line ends."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from wardlife.core.errors import InputError, Problem

BLOCK = 1 << 22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
FALLBACK = "windows-1252"


def is_gzipped(file: Path) -> bool:
    with file.open("rb") as stream:
        return stream.read(2) == b"\x1f\x8b"


@contextmanager
def _bytes(file: Path, source: str) -> Iterator[IO[bytes]]:
    try:
        with gzip.open(file) if is_gzipped(file) else file.open("rb") as stream:
            yield stream  # type: ignore[misc]
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(Problem(source, "is damaged or cut off, and cannot be unpacked")) from None


def encoding_of(file: Path, source: str, stated: str | None = None) -> str:
    """A byte-order mark outranks what is stated. Text that is not UTF-8 is taken as Windows-1252."""
    with _bytes(file, source) as stream:
        start = stream.read(BLOCK)
        if marked := next((name for mark, name in _MARKS if start.startswith(mark)), stated):
            return marked
        even, odd = start[:2000:2].count(0), start[1:2000:2].count(0)
        if max(even, odd) > len(start[:2000]) / 4 > 10 * min(even, odd):
            return "utf-16-be" if even > odd else "utf-16-le"
        first_block = start
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while start:
                decoder.decode(start)
                start = stream.read(BLOCK)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            if re.search(rb"[a-z]\xc3[\xa0-\xbf]", first_block):
                message = "mixes UTF-8 with another encoding, or is cut off. Save it again, all in UTF-8"
                raise InputError(Problem(source, message)) from None
            return FALLBACK
    return "utf-8"


@contextmanager
def opened(file: Path, source: str, encoding: str) -> Iterator[io.TextIOWrapper]:
    """Every line end reads as a line feed."""
    with _bytes(file, source) as stream:
        try:
            yield io.TextIOWrapper(stream, encoding)
        except UnicodeError:
            message = (
                f'is not text in {encoding}, or is cut off. Name its encoding, as in encoding = "cp1250"'
            )
            raise InputError(Problem(source, message)) from None


def read_text(file: Path, source: str) -> str:
    with opened(file, source, encoding_of(file, source)) as text:
        return text.read().lstrip("\ufeff").rstrip("\x1a\x00")
