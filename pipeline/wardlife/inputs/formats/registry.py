"""Every format of file. To add one, write its module and name it here."""

from wardlife.core.errors import Code, InputError, Problem
from wardlife.core.unpacking import unpacked
from wardlife.inputs.formats.delimited import DELIMITED_TEXT
from wardlife.inputs.formats.eurostat import EUROSTAT
from wardlife.inputs.formats.format import File, Format
from wardlife.inputs.formats.parquet import PARQUET
from wardlife.inputs.formats.pc_axis import PC_AXIS
from wardlife.inputs.formats.r_data import R_DATA
from wardlife.inputs.formats.readstat import READSTAT
from wardlife.inputs.formats.sdmx import SDMX
from wardlife.inputs.formats.spaced import SPACED_TEXT
from wardlife.inputs.formats.unread import kind_of
from wardlife.inputs.formats.wonder import WONDER
from wardlife.inputs.formats.workbook import WORKBOOK

_NEVER_COMPRESSED = (PARQUET, WORKBOOK, READSTAT)
_OTHERS = (R_DATA, PC_AXIS, EUROSTAT, SDMX, WONDER, SPACED_TEXT, DELIMITED_TEXT)
"""The first that recognises a file reads it. Delimited text takes whatever is left."""
TABLE_ENDINGS = frozenset(ending for each in (*_NEVER_COMPRESSED, *_OTHERS) for ending in each.endings)
START = 8192
"""How many bytes a format is recognised by."""


def format_of(file: File, start: bytes) -> Format:
    """Raises `InputError` for a kind of file that is not read."""
    if form := next((each for each in _NEVER_COMPRESSED if each.recognises(file, start)), None):
        return form
    with unpacked(file.path, file.name) as stream:
        start = stream.read(START)
    if kind := kind_of(start):
        is_map = kind.endswith(("shapefile", "GeoPackage", "GeoJSON"))
        remedy = "It can serve as `boundaries`" if is_map else "Give the table as CSV, Parquet or a workbook"
        fault = f"is {kind}, which is not read as a table"
        raise InputError(Problem(file.name, fault, code=Code.UNREADABLE_FILE, remedy=remedy))
    return next(each for each in _OTHERS if each.recognises(file, start))
