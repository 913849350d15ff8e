"""Read a file as text, working out its character encoding where none is stated."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wardlife.core.disk_faults import unreadable_file
from wardlife.core.unpacking import open_unpacked

BLOCK = 1 << 22
"""The number of bytes, or of characters, that are read at a time."""
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
FALLBACK_ENCODING = "windows-1252"
"""The encoding that is assumed for text that is not valid UTF-8 and gives no sign of another encoding."""
_LEGACY_ENCODINGS = (
    "cp1250 cp1251 cp1253 cp1254 cp1255 cp1256 cp1257 iso8859_2 cp850 cp932 cp949 gb18030 big5"
)


def detect_encoding(file: Path, source: str, stated: str | None = None) -> str:
    """Return the name of the character encoding of a text file, which may be compressed.

    A byte-order mark decides first, and then the encoding that the user `stated`. Otherwise the text is taken as
    UTF-16 if about every second byte is zero, as UTF-8 if it is valid UTF-8, and else as Windows-1252. A file that
    seems to mix UTF-8 with another encoding raises `InputError`. `source` is the file's name in messages.
    """
    with open_unpacked(file, source) as stream:
        start = stream.read(BLOCK)
        if marked := next((name for mark, name in _BYTE_ORDER_MARKS if start.startswith(mark)), stated):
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
                fault = "mixes UTF-8 with another encoding, or is cut off"
                remedy = "Save it again, all in UTF-8"
                raise unreadable_file(source, fault, remedy) from None
            return FALLBACK_ENCODING
    return "utf-8"


@contextmanager
def open_text(file: Path, source: str, encoding: str) -> Iterator[io.TextIOWrapper]:
    """Open a file, which may be compressed, as text in which every line ends with a line feed.

    Bytes that are not valid in `encoding` raise an `InputError` that suggests another encoding.
    """
    with open_unpacked(file, source) as stream:
        try:
            yield io.TextIOWrapper(stream, encoding)
        except UnicodeError:
            fault = f"is not text in {encoding}, or is cut off"
            remedy = f'Name its encoding, as in encoding = "{guess_encoding(file, source) or "cp1250"}"'
            raise unreadable_file(source, fault, remedy, setting="encoding") from None


def guess_encoding(file: Path, source: str) -> str | None:
    """Guess the encoding of a file that is in neither UTF-8 nor Windows-1252. Returns None if there is no guess.

    The guess rests on the few cells that are not ASCII, so it is uncertain and must be shown to the user.
    """
    from charset_normalizer import from_bytes

    with open_unpacked(file, source) as stream:
        cells = re.split(rb'[\r\n\t,;"]+', stream.read(BLOCK))
    sample = b" ".join(dict.fromkeys(cell for cell in cells if not cell.isascii()))
    best = from_bytes(sample, cp_isolation=_LEGACY_ENCODINGS.split()).best()
    return best.encoding if best and sample else None


def read_text(file: Path, source: str) -> str:
    """Return the whole text of a file, without any byte-order mark or end-of-file padding.

    The encoding is detected, and a compressed file is unpacked. `source` is the file's name in messages.
    """
    with open_text(file, source, detect_encoding(file, source)) as text:
        return text.read().lstrip("\ufeff").rstrip("\x1a\x00")
