"""The list of file formats for input tables. To add a format, write its module and name it here."""

from wardlife.core.disk_faults import unreadable_file
from wardlife.core.unpacking import open_unpacked
from wardlife.inputs.formats.delimited import DELIMITED_TEXT
from wardlife.inputs.formats.eurostat import EUROSTAT
from wardlife.inputs.formats.format import FileFormat, TableFile
from wardlife.inputs.formats.parquet import PARQUET
from wardlife.inputs.formats.pc_axis import PC_AXIS
from wardlife.inputs.formats.r_data import R_DATA
from wardlife.inputs.formats.readstat import READSTAT
from wardlife.inputs.formats.sdmx import SDMX
from wardlife.inputs.formats.spaced import SPACED_TEXT
from wardlife.inputs.formats.unread import detect_kind
from wardlife.inputs.formats.wonder import WONDER
from wardlife.inputs.formats.workbook import WORKBOOK

_NEVER_COMPRESSED = (PARQUET, WORKBOOK, READSTAT)
_OTHERS = (R_DATA, PC_AXIS, EUROSTAT, SDMX, WONDER, SPACED_TEXT, DELIMITED_TEXT)
"""The formats that may be compressed, in the order in which they are tried. Delimited text accepts any file."""
TABLE_ENDINGS = frozenset(ending for each in (*_NEVER_COMPRESSED, *_OTHERS) for ending in each.endings)
"""The extensions of the files that are read when an input names a whole folder."""
START = 8192
"""The number of bytes, at the start of a decompressed file, from which its format is recognised."""


def detect_format(file: TableFile, start: bytes) -> FileFormat:
    """Return the format of a file, given its first bytes.

    Raises `InputError` for a recognisable kind of file that is not read as a table, such as a PDF.
    """
    if form := next((each for each in _NEVER_COMPRESSED if each.recognises(file, start)), None):
        return form
    with open_unpacked(file.path, file.name) as stream:
        start = stream.read(START)
    if kind := detect_kind(start):
        is_map = kind.endswith(("shapefile", "GeoPackage", "GeoJSON"))
        remedy = "It can serve as `boundaries`" if is_map else "Give the table as CSV, Parquet or a workbook"
        raise unreadable_file(file.name, f"is {kind}, which is not read as a table", remedy)
    return next(each for each in _OTHERS if each.recognises(file, start))
