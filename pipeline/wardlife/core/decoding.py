"""Bytes to text: encoding and line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wardlife.core.errors import InputError, Problem
from wardlife.core.unpacking import unpacked

BLOCK = 1 << 22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
FALLBACK = "windows-1252"
_IN_USE = [
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp1257",
    "iso8859_2",
    "cp850",
    "cp932",
    "cp949",
    "gb18030",
    "big5",
]


def encoding_of(file: Path, source: str, stated: str | None = None) -> str:
    """A byte-order mark outranks what is stated. Text that is not UTF-8 is taken as Windows-1252."""
    with unpacked(file, source) as stream:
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
    with unpacked(file, source) as stream:
        try:
            yield io.TextIOWrapper(stream, encoding)
        except UnicodeError:
            likely = likely_encoding(file, source) or "cp1250"
            message = (
                f'is not text in {encoding}, or is cut off. Name its encoding, as in encoding = "{likely}"'
            )
            raise InputError(Problem(source, message)) from None


def likely_encoding(file: Path, source: str) -> str | None:
    """A guess for text that is neither UTF-8 nor Western. A few names are too little to be sure, so show it."""
    from charset_normalizer import from_bytes

    with unpacked(file, source) as stream:
        cells = re.split(rb'[\r\n\t,;"]+', stream.read(BLOCK))
    sample = b" ".join(dict.fromkeys(cell for cell in cells if not cell.isascii()))
    best = from_bytes(sample, cp_isolation=_IN_USE).best()
    return best.encoding if best and sample else None


def read_text(file: Path, source: str) -> str:
    with opened(file, source, encoding_of(file, source)) as text:
        return text.read().lstrip("\ufeff").rstrip("\x1a\x00")
