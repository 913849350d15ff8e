"""Every format of file. To add one, write its module and name it here."""

from pathlib import Path

from wardlife.inputs.formats.delimited import DELIMITED_TEXT
from wardlife.inputs.formats.format import Format
from wardlife.inputs.formats.parquet import PARQUET
from wardlife.inputs.formats.workbook import WORKBOOK

FORMATS = (PARQUET, WORKBOOK, DELIMITED_TEXT)
"""The first that recognises a file reads it. Text takes whatever is left."""
TABLE_ENDINGS = frozenset(ending for each in FORMATS for ending in each.endings)


def format_of(file: Path, first_bytes: bytes) -> Format:
    return next(each for each in FORMATS if each.recognises(file, first_bytes))
