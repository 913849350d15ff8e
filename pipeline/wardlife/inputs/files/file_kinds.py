"""Decide whether a file found in an input folder or by a glob is read and, if not, whether it may hold a table."""

import re
from collections import Counter
from pathlib import Path

from wardlife.core.disk_faults import raise_if_disk_fault
from wardlife.inputs.formats.registry import TABLE_ENDINGS

_HOUSEKEEPING = {
    "a lock file": r"~\$.*|\.~lock\..*|\.#.*",
    "a marker": r"_(success|(common_)?metadata|(started|committed)_.*)|.*\.(crc|md5|sha\d+)",
    "a description": r"_?(read[ _-]?me|licen[cs]e|changelog)(\.(txt|md|rst)|)",
    "kept by another program": r"\._.*|\.(ds_store|git|svn|hg|dvc|ipynb_checkpoints|snapshots?|trash.*)"
    r"|thumbs\.db|desktop\.ini|_delta_log|_spark_metadata|__macosx|__pycache__|lost\+found|\$recycle\.bin",
}
_BACKUPS = (".bak", ".old", ".orig", ".tmp", "~")
_DOCUMENTS = ".doc .docx .odt .ppt .pptx .odp .pdf .rtf .msg .md .rst .html .log .py .r .sql .ipynb"
_OTHER_TABLES = ".zip .tar .dbf .dta .sav .sas7bdat .rds .rdata .orc .avro .px .mdb .accdb .jsonl"
_SIGNATURES = re.compile(
    rb"PAR1|ARROW1|SQLite|PK\x03\x04|\xd0\xcf\x11\xe0|\x1f\x8b|BZh|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!"
    rb"|\s*\[\s*\{"
)


def housekeeping_kind(name: str) -> str | None:
    """Return the kind of a file whose name shows that it holds no data, such as `a lock file`, or else None."""
    return next((kind for kind, names in _HOUSEKEEPING.items() if re.fullmatch(names, name.lower())), None)


def why_not_read(file: Path, pattern: str | None) -> str | None:
    """Return the reason for skipping a file, or None if the file is to be read.

    `pattern` is the glob that the file's name matched, or None if the file was found by listing a whole folder.
    """
    if file.name.lower().endswith(_BACKUPS) and not (pattern or "").lower().endswith(_BACKUPS):
        return "a backup"
    if pattern or file.suffix.lower() in TABLE_ENDINGS or (not file.suffix and _start(file)[:4] == b"PAR1"):
        return None
    return "no known ending"


def looks_like_table(file: Path) -> bool:
    """Return whether a file's ending or first bytes suggest that it holds a table of data."""
    ending = file.suffix.lower()
    if ending in _DOCUMENTS.split() or not file.is_file() or not file.stat().st_size:
        return False
    if ending in {*TABLE_ENDINGS, *_OTHER_TABLES.split()} - {".txt"} or not (start := _start(file)):
        return True
    return bool(_SIGNATURES.match(start)) or _has_columns(start.replace(b"\0", b""))


def _has_columns(text: bytes) -> bool:
    """Return whether at least half the lines of some text hold a digit and split into the same number of cells."""
    lines = [line for line in text.splitlines() if line.strip()]
    widths = Counter(
        (delimiter, width)
        for line in lines
        for delimiter in (b",", b";", b"\t", b"|")
        if re.search(rb"\d", line) and (width := line.rstrip(delimiter).count(delimiter))
    )
    return len(lines) > 1 and 2 * max(widths.values(), default=0) >= len(lines)


def _start(file: Path) -> bytes:
    """Return the first 8 KiB of a file, or no bytes if the file cannot be read."""
    try:
        with file.open("rb") as stream:
            return stream.read(8192)
    except OSError as error:
        raise_if_disk_fault(error, file)
        return b""
